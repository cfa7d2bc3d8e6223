"""The navigation filter. docs/theory.md has its equations, whose numbers the code cites."""
