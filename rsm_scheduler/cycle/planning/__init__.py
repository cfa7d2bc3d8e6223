"""The scheduler's half of the cycle: from the filter's report to the next activation."""
