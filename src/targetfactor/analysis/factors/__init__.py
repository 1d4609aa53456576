"""A factor model for a paper: the number of factors, the loadings and the responses."""
