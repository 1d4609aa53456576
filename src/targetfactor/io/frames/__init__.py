"""Tables that are passed from Python: those of pandas, polars and Arrow, wide or long."""

from .conversion import as_csv, as_frame, is_table
from .layout import read_frame

__all__ = ["as_csv", "as_frame", "is_table", "read_frame"]
