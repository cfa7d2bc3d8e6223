"""The configuration's keys, and their checks."""
