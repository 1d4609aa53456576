"""From a DataFrame in any layout to its series."""

import pandas as pd

from ...data.calendars import days_of
from ...data.panel import from_pandas
from ...data.series import Series
from ...errors import InputError, listing, warn
from ..tables.dialect import Dialect
from .columns import Column, columns_of
from .dates import find_dates, of_one_kind
from .long import find_keys, read_long


def _is_plain(frame: pd.DataFrame) -> bool:
    """Whether it has only numbers, on an index of distinct dates."""
    has_only_numbers = all(dtype.kind in "iufb" for dtype in frame.dtypes)
    return has_only_numbers and days_of(frame.index) is not None and frame.index.is_unique


def _refuse_nested(columns: list[Column], source: str) -> None:
    for column in (column for column in columns if column.cells.dtype.kind in "OV"):
        try:
            pd.factorize(column.cells)
        except (TypeError, NotImplementedError):  # lists and the like cannot be hashed
            raise InputError(
                f"{source}, {column.title} has cells that are no date, name or number. Take it out "
                "of the table."
            ) from None


def _read_wide(columns: list[Column], dates: pd.Index, source: str, as_dated: bool) -> list[Series]:
    if 2 * dates.nunique() <= len(dates):
        raise InputError(
            f"{source}: its dates repeat, as {dates[dates.duplicated()][0]} does, and no column "
            "says whose each row is. Keep one row for each date, or name that column series."
        )
    if unused := [column.title for column in columns if column.is_index and column.heading]:
        warn(f"{source}: did not use {listing(unused)}.")
    values = [column.cells for column in columns if not column.is_index]
    if not values:
        raise InputError(f"{source} has dates and no values. Add a column of numbers.")
    frame = pd.DataFrame({n: cells.array for n, cells in enumerate(values)})
    frame.index = of_one_kind(dates, source)
    frame.columns = pd.Index([cells.name for cells in values], dtype=object, tupleize_cols=False)
    return from_pandas(frame, source, as_dated=as_dated)


def _read_layout(frame: pd.DataFrame, source: str, dialect: Dialect) -> list[Series]:
    if not len(frame):
        raise InputError(f"{source} has no rows. It needs dates, and values beside them.")
    if _is_plain(frame) and dialect.for_file(source).date_column is None:
        return from_pandas(frame, source, as_dated=dialect.as_dated)
    columns = columns_of(frame)
    _refuse_nested(columns, source)
    dates = find_dates(columns, source, dialect)
    others = [column for column in columns if column not in dates.columns]
    keys = find_keys(others, dates.labels, dialect.as_dated)
    if keys:
        return read_long(others, keys, dates.labels, source, dialect.as_dated)
    return _read_wide(others, dates.labels, source, dialect.as_dated)


def read_frame(frame: pd.DataFrame, source: str, dialect: Dialect) -> list[Series]:
    """`source` is its name in messages."""
    series = _read_layout(frame, source, dialect)
    if not dialect.missing:
        return series
    marks = pd.to_numeric(pd.Series(dialect.missing, dtype=object), errors="coerce").dropna()
    if marked := [item.name for item in series if marks.isin(item.values).any()]:
        warn(
            f"{source}: missing= is for files, so its marks stay numbers in {listing(marked)}. Set "
            "them to NaN in the table."
        )
    return series
