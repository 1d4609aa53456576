"""The jobs. Each has a folder for its settings, its work and its result."""
