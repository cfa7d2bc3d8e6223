"""The filter's half of the cycle: from one cycle's inputs to its report."""
