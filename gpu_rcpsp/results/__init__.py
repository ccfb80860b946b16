"""The results file, and the tables, exports and pages that are made from it alone."""
