"""Finding the dates of a DataFrame, and making an index of them."""

import datetime
import numbers
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arguments import as_name
from ...errors import InputError, listing, require_known, warn
from ..tables.cells import dates_in
from ..tables.dates import parse_date
from ..tables.dialect import Dialect
from ..tables.sheets import Sheet
from ..tables.words import DATE_WORDS
from .columns import Column

_DATE_TYPES = (datetime.date, pd.Period, np.datetime64)
_PACKED = re.compile(r"[12]\d{3}(?:[1-4]|\d\d|\d{4})?")  # 2020, 20201, 202003 or 20200331
_PARTS_OF_A_YEAR = {"month": 12, "quarter": 4}


class Dates(NamedTuple):
    labels: pd.Index  # for each row; of objects if their frequencies differ
    columns: list[Column]  # that they came from, and any others that hold dates


class _DistinctCells(Sheet):
    """Its rows are not those of the frame, so messages name none."""

    def place(self, row: int, column: int) -> str:
        return self.where


def _text_of(cell: Any) -> str:
    return str(cell).strip().removesuffix(".0")


def _holds_dates(column: Column) -> bool:
    """Whether its first cell could be nothing else."""
    if column.cells.dtype.kind in "iufb":
        return False
    first = column.first
    is_written = isinstance(first, str) and column.is_text and parse_date(first.strip())
    return isinstance(first, _DATE_TYPES) or bool(is_written)


def _is_headed_as_dates(column: Column) -> bool:
    return DATE_WORDS.fullmatch(column.heading.strip()) is not None


def _holds_numbered_dates(column: Column) -> bool:
    """Years and the like look like values, so it takes a heading or an index to tell."""
    is_likely = _is_headed_as_dates(column) or (column.is_index and not column.heading)
    return is_likely and _PACKED.fullmatch(_text_of(column.first)) is not None


def _named(columns: list[Column], wanted: Any, source: str) -> Column:
    """By heading, or else by its letter or its number from 1."""
    by_name = {column.heading: column for column in reversed(columns) if column.heading}
    own = [column for column in columns if not column.is_index]
    by_place = {str(n): column for n, column in enumerate(own, 1)}
    by_place |= dict(zip("ABCDEFGHIJKLMNOPQRSTUVWXYZ", own, strict=False))
    if found := (by_place | by_name).get(as_name(wanted)):
        return found
    dated = [column for column in columns if _holds_dates(column)]
    if len(dated) == 1 and dated[0].is_index:  # the option is for another table of the list
        return dated[0]
    require_known(f"date_column of {source}:", as_name(wanted), list(reversed(by_name)))
    return by_name[as_name(wanted)]


def _chosen(columns: list[Column], source: str) -> Column:
    candidates = [column for column in columns if _holds_dates(column)]
    candidates = candidates or [column for column in columns if _holds_numbered_dates(column)]
    if not candidates:
        raise InputError(
            f"{source} needs dates, as its index or in a column: datetimes, periods, or text such "
            "as 2020Q1. If it has such a column, name it with date_column= of read."
        )
    headed = [column for column in candidates if _is_headed_as_dates(column)]
    headed = [column for column in candidates if column.is_index and not column.heading] + headed
    likeliest = headed or candidates
    first = likeliest[0]
    if not all(np.array_equal(first.cells, other.cells) for other in likeliest[1:]):
        raise InputError(
            f"{source} has dates in {listing(column.title for column in likeliest)}. Say which "
            "dates the values, with date_column= of read."
        )
    return first


def _from_text(texts: list[str], where: str, dialect: Dialect) -> list[Any]:
    """A period for each, or a timestamp if it names a day."""
    sheet = _DistinctCells(where, [[text] for text in texts])
    days, kinds = dates_in(sheet, range(len(texts)), 0, dialect)
    stamps = pd.DatetimeIndex(days.astype("datetime64[s]"))
    pairs = zip(stamps, kinds.tolist(), strict=True)
    return [stamp if kind == "D" else stamp.to_period(kind) for stamp, kind in pairs]


def _labels(column: Column, source: str, dialect: Dialect) -> pd.Index:
    where = f"{source}, {column.title}"
    codes, distinct = pd.factorize(column.cells)
    if (codes < 0).any():
        raise InputError(f"{where}: row {codes.argmin()} has no date. Date it or remove it.")
    if isinstance(distinct, pd.DatetimeIndex | pd.PeriodIndex):
        return distinct[codes]
    cells = list(distinct)
    written = [i for i, cell in enumerate(cells) if not isinstance(cell, _DATE_TYPES)]
    if written:
        parsed = _from_text([_text_of(cells[i]) for i in written], where, dialect)
        for i, date in zip(written, parsed, strict=True):
            cells[i] = date
    dates = [c if isinstance(c, pd.Period) else pd.Timestamp(c).tz_localize(None) for c in cells]
    return pd.Index(dates)[codes]


def _with_part(years: pd.Index, part: Column, source: str) -> pd.PeriodIndex:
    """The periods of a column of years and one of their months or quarters."""
    count = _PARTS_OF_A_YEAR[part.heading.lower()]
    if not part.cells.isin(range(1, count + 1)).all():
        raise InputError(
            f"{source}, {part.title}: each cell must be from 1 to {count}. Correct it."
        )
    return years.asfreq(part.heading[0].upper(), how="start") + (part.cells.to_numpy(int) - 1)


def find_dates(columns: list[Column], source: str, dialect: Dialect) -> Dates:
    wanted = dialect.for_file(source).date_column
    column = _chosen(columns, source) if wanted is None else _named(columns, wanted, source)
    labels, used = _labels(column, source, dialect), [column]

    parts = [each for each in columns if each.heading.lower() in _PARTS_OF_A_YEAR]
    parts = [each for each in parts if isinstance(each.first, numbers.Real) and each is not column]
    if parts and isinstance(labels, pd.PeriodIndex) and labels.freqstr == "Y-DEC":
        finest = max(parts, key=lambda part: _PARTS_OF_A_YEAR[part.heading.lower()])
        labels, used = _with_part(labels, finest, source), [column, *parts]

    others = [each for each in columns if each not in used and _holds_dates(each)]
    if others and wanted is None:
        warn(
            f"{source} was dated by {column.title}, and not by "
            f"{listing(each.title for each in others)}; date_column= of read overrides that."
        )
    return Dates(labels, used + others)


def of_one_kind(labels: pd.Index, where: str) -> pd.Index:
    """As periods of one frequency, or as timestamps."""
    if labels.dtype != object:
        return labels
    alike = pd.Index(list(labels))
    if alike.dtype == object:
        by_kind = {getattr(label, "freqstr", "day"): label for label in labels}
        raise InputError(
            f"{where} has dates of several frequencies: {listing(by_kind.values())}. Give each "
            "frequency a series of its own."
        )
    return alike
