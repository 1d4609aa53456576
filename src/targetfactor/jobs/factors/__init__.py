"""Factors and their loadings, as a paper reports them."""
