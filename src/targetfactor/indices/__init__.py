"""Targeted indices."""
