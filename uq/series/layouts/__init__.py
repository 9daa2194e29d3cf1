"""Tables of other shapes, laid out with a row for each time and a column for each series."""
