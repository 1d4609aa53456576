"""Finding a table in a sheet: its dates, its rows and its heading."""
