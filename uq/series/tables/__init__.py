"""Finding the table in a grid, and laying it out with one row for each time."""
