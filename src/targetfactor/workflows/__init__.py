"""Forecasts, backtests, nowcasts and indices from dated data."""
