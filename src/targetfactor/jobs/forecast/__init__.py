"""Forecasts from the latest origin."""
