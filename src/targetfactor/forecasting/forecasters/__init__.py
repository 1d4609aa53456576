"""The forecasters: each is a function from a `PathProblem` to a `Path`."""
