"""The tables that repeat_tables.py makes. Each is a function that yields pieces of Markdown."""
