"""Writing, reading and checking model files."""
