"""The linear system of the states' posterior, and the compiled kernels that solve it."""
