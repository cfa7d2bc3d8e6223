"""Finds the sensors that disagree with the rest, and learns how noisy each really is."""
