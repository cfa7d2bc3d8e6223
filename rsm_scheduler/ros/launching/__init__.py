"""The graphs, described once, and the two ways to start them."""
