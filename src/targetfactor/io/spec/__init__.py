"""Specifications: each series' transformation, frequency, group, lag, bounds and more."""
