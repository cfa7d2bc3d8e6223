"""Reading and checking the YAML file and its sensor table."""
