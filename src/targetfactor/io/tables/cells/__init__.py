"""A sheet's cells, and the dates, numbers and words in them."""
