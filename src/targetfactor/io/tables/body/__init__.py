"""Reading the series of a table that has been found."""
