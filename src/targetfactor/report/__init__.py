"""Results as text, pages, charts and files. It knows no job: each describes its own content."""
