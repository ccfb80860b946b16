"""Tables, exports, comparisons and the HTML page, all from a results file alone."""
