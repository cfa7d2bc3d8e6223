"""Text, numbers, tables and YAML, as people and their programs save them."""
