"""Other libraries' tables as DataFrames. Polars is recognised without being imported."""

from typing import Any

import pandas as pd

from ...errors import InputError


def _is_polars(item: Any) -> bool:
    classes = [(kind.__module__.partition(".")[0], kind.__name__) for kind in type(item).__mro__]
    return ("polars", "DataFrame") in classes or ("polars", "LazyFrame") in classes


def is_table(item: Any) -> bool:
    is_pandas = isinstance(item, pd.DataFrame | pd.Series)
    return is_pandas or _is_polars(item) or hasattr(item, "__arrow_c_stream__")


def as_frame(table: Any) -> pd.DataFrame:
    """Of anything that `is_table`."""
    if isinstance(table, pd.DataFrame | pd.Series):
        return table.to_frame() if isinstance(table, pd.Series) else table
    import pyarrow as pa

    if _is_polars(table):
        table = table.lazy().collect().to_arrow()
    try:
        arrow = pa.table(table)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(
            f"Cannot read a {type(table).__name__} as a table ({error}). Pass one that has a "
            "column of dates beside the values."
        ) from None
    return arrow.to_pandas(date_as_object=False, use_threads=False)


def as_csv(frame: pd.DataFrame) -> bytes:
    """For a DataFrame that is laid out as a file would be. Mere row numbers are left out."""
    has_labels = frame.index.dtype.kind not in "iu" or frame.index.name is not None
    frame = frame.copy(deep=False)
    if frame.columns.nlevels > 1:
        frame.columns = [" ".join(map(str, levels)).strip() for levels in frame.columns]
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "f":  # the shortest text of a float32 is another number as a float64
            frame.isetitem(position, frame.iloc[:, position].astype(float))
    return frame.to_csv(index=has_labels).encode(errors="backslashreplace")
