"""A table's resources: finding their columns, and turning their amounts into whole numbers."""
