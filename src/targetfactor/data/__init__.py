"""Dated series: calendars, transformations, what was known when, and the prepared dataset."""
