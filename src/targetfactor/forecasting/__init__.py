"""Direct forecasts from the latest origin, and backtests of them from every earlier one."""
