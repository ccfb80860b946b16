"""A user's own table: its cells, headings, links and resources."""
