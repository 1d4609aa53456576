"""A description of the data as it was read."""
