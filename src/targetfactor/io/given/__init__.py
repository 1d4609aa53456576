"""The numbers that a user gives a forecast: assumed paths, judgement and elasticities."""
