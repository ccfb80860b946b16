"""The tables, curves and page that are made of a results file."""
