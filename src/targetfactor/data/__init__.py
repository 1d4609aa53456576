"""Dated series: calendars, transformations, the panel, and simulated designs."""
