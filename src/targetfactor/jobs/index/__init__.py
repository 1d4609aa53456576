"""Indices of the predictors that are aimed at a target."""
