"""The `rsm` command: one module per verb."""
