"""Finding the dates of a DataFrame, and making an index of them."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arguments import as_name
from ...errors import InputError, listing, require_known, warn
from ..tables.cells import dates_in
from ..tables.dates import parse_date
from ..tables.dialect import Dialect
from ..tables.fiscal_years import calendar_years
from ..tables.sheets import Sheet
from ..tables.split_dates import within_year
from ..tables.words import DATE_PARTS, DATE_WORDS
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


def _headed(columns: list[Column], part: str) -> Column | None:
    words = DATE_PARTS[part]
    return next((each for each in columns if re.fullmatch(words, each.heading, re.I)), None)


def _part_of_year(column: Column, part: str) -> list[tuple[str, int] | None]:
    """Of each cell, as ("M", 3). `part` says what its numbers count."""

    def parsed(cell: Any) -> tuple[str, int] | None:
        text, count = _text_of(cell), _PARTS_OF_A_YEAR.get(part, 0)
        if text.isascii() and text.isdigit():
            return (part[0].upper(), int(text)) if 1 <= int(text) <= count else None
        return within_year(text)

    by_cell = {cell: parsed(cell) for cell in column.cells.dropna().unique()}
    return [by_cell.get(cell) for cell in column.cells]


def _with_part(years: pd.Index, column: Column, part: str, source: str) -> pd.PeriodIndex:
    """The periods of a column of years and one of their months or quarters."""
    parts = _part_of_year(column, part)
    kind = parts[0][0] if parts[0] else ""
    for row, each in enumerate(parts):
        if each is None or each[0] != kind:
            allowed = f"from 1 to {_PARTS_OF_A_YEAR[part]}, or " if part != "period" else ""
            raise InputError(
                f"{source}, {column.title}: each cell must be {allowed}like Mar or Q1, and all of "
                f"one frequency. Correct or remove row {row}."
            )
    counts = [each[1] for each in parts if each]
    written = list(zip(years.year.tolist(), counts, strict=True))
    shifts = np.array(calendar_years(written, kind, source)) - years.year.to_numpy()
    return (years + shifts).asfreq(kind, how="start") + (np.array(counts) - 1)


def _with_days(months: pd.Index, column: Column, source: str) -> pd.DatetimeIndex:
    days = pd.to_numeric(column.cells, errors="coerce").to_numpy(float, na_value=np.nan)
    is_real = np.isin(days, range(1, 32)) & (days <= months.days_in_month)
    if not is_real.all():
        raise InputError(
            f"{source}, {column.title}: row {is_real.argmin()} has no day of its month. Correct it."
        )
    return months.to_timestamp() + pd.to_timedelta(days - 1, unit="D")


def _within_years(years: pd.Index, others: list[Column], source: str) -> Dates:
    """With the quarters, months and days that the other columns hold, if any."""
    found = {part: _headed(others, part) for part in ("month", "quarter", "period")}
    # Under Q, or period, numbers may be a series.
    parts = {
        part: column
        for part, column in found.items()
        if column and (column.heading.lower() in _PARTS_OF_A_YEAR or within_year(str(column.first)))
    }
    if not parts:
        return Dates(years, [])
    finest = next(iter(parts))
    labels, used = _with_part(years, parts[finest], finest, source), list(parts.values())
    if finest == "month" and (day := _headed(others, "day")):
        return Dates(_with_days(labels, day, source), [*used, day])
    return Dates(labels, used)


def find_dates(columns: list[Column], source: str, dialect: Dialect) -> Dates:
    wanted = dialect.for_file(source).date_column
    column = _chosen(columns, source) if wanted is None else _named(columns, wanted, source)
    labels, used = _labels(column, source, dialect), [column]

    if isinstance(labels, pd.PeriodIndex) and labels.freqstr == "Y-DEC":
        labels, parts = _within_years(labels, [c for c in columns if c is not column], source)
        used += parts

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
