"""From drivers' messages to a cycle's inputs, the same for live topics and recordings."""
