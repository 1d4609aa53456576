"""Renders a result's `Section` as text, as a page and as files. It knows no job."""
