"""The reader: from a file as its publisher wrote it to dated series. `table.py` leads."""
