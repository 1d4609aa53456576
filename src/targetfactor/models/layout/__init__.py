"""Checking a model's data, and laying it out on one grid of periods."""
