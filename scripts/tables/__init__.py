"""The published tables. Each is a function that yields pieces of Markdown."""
