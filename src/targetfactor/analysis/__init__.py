"""Jobs that describe the data."""
