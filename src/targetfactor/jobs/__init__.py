"""The public functions, each in a folder with its settings, work, result and charts."""
