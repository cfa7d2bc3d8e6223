"""Run folders, figures and the run report."""
