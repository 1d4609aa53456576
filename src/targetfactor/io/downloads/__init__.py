"""Downloads from the St. Louis Fed, through a cache."""
