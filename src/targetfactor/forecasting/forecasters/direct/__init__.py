"""Forecasters that run one regression for each horizon."""
