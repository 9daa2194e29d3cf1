"""Finding the table in a grid, among titles, units, totals and remarks."""
