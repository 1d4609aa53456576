"""Declaring an option once, for the function, the command and the project file.

The command's help loads this package and every `settings.py`. They therefore import NumPy, pandas
and whatever needs them only inside functions.
"""
