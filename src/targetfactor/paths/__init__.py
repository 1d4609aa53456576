"""The joint distribution of the targets' future values, and the operations on it."""
