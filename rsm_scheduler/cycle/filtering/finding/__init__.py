"""Finds the vehicle from its sensors alone: at the start, after an outage, and when it is lost."""
