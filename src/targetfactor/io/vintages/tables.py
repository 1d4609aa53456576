"""Tables of vintages, as ALFRED and the Philadelphia Fed publish them.

A wide one has a column for each vintage. A long one has a row for each value, with the days on
which it held. Both are stored as the values that were new or changed in each vintage.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar, check_span, infer_calendar, series_calendar
from ...data.panel import Reading
from ...data.series import Series
from ...errors import InputError, listing, warn
from ..tables.cells.dates import FISCAL_YEAR
from ..tables.cells.numbers import is_missing
from ..tables.cells.sheets import HEADING_LINES, Sheet, check_cells, text_of
from ..tables.dialect import Dialect
from ..tables.formats import sheets_of
from ..tables.headed import columns_by_role, dates_in, numbers_in, rows_below
from ..vintage_names import VintageDate, date_in_heading, series_in_heading
from .sets import Vintage, VintageSet

_ROLES = {
    "since": "realtimestart|realtimestartdate",
    "until": "realtimeend|realtimeenddate",
    "period": "observationdate|periodstartdate|date|period",
}
_LEAST_FILLED = 0.1  # the share of a series' periods that its typical vintage must have
_OPEN_END = np.datetime64("9999-12-31")  # ALFRED's last day for a value that still holds
_A_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class _TableVintage(Vintage):
    """One vintage of one series. The vintages of a set share the arrays of all its changes."""

    blank: Series  # the series without its values
    record: dict[str, str]
    changes: list[Array]  # periods, days and values, in that order; NaN withdraws a value

    def read(self, only: Collection[str] | None = None) -> Reading:
        periods, days, values = self.changes
        periods, values = periods[days <= self.date.day], values[days <= self.date.day]
        is_kept = (np.diff(periods, append=periods[-1:] + 1) > 0) & ~np.isnan(values)
        blank, source, series = self.blank, self.record["name"], {}
        if is_kept.any():
            item = Series.at(blank.name, blank.calendar, periods[is_kept], values[is_kept], source)
            series[blank.name] = item.described_as(blank)
        return Reading(series, (source,), (self.record,))


def _set_of_changes(
    blank: Series,
    record: dict[str, str],
    changes: Iterable[Array],
    dates: Iterable[tuple[VintageDate, str]],
) -> VintageSet:
    """Make a set from `changes` (periods, days and values) and each vintage's date and name."""
    periods, days, values = changes
    check_span(periods.min(), periods.max(), blank.calendar, record["name"])
    order = np.lexsort((days, periods))
    ordered = [periods[order], days[order], values[order]]
    entries = [_TableVintage(date, name, blank, record, ordered) for date, name in dates]
    return VintageSet.of(record, entries, blank.name)


def _periods(sheet: Sheet, rows: list[int], column: int, dialect: Dialect) -> tuple[Array, Series]:
    """Return the rows' days, and a series with no name or values that has their calendar."""
    days, kinds = dates_in(sheet, rows, column, dialect)
    kind, is_fiscal = str(kinds[0]), bool(kinds[0] == FISCAL_YEAR)
    calendar = infer_calendar(days) if kind == "D" else Calendar("Y" if is_fiscal else kind)
    blank = Series("", calendar, 0, np.empty(0), sheet.where, lacks_year_end=is_fiscal)
    return days, blank.but(month_dated=days.max().item().month)


def _refuse_repeats(sheet: Sheet, rows: list[int], order: Array, repeats: Array, what: str) -> None:
    for i in np.flatnonzero(repeats):
        lines = " and ".join(sheet.line(rows[k]) for k in order[i : i + 2])
        raise InputError(f"{sheet.where}: {lines} {what}. Keep one.")


class _VintageColumn(NamedTuple):
    """One vintage of one series, in a wide table."""

    blank: Series  # has the series' name, and its table's calendar
    date: VintageDate
    name: str  # for messages
    days: Array  # on which it has a value
    values: Array


def _wide_columns(sheet: Sheet, top: int, dialect: Dialect) -> list[_VintageColumn]:
    """Read a table with its dates in the first column and its headings in row `top`."""
    headings = {j: text for j, cell in enumerate(sheet.rows[top]) if j and (text := text_of(cell))}
    if others := [text for text in headings.values() if series_in_heading(text) is None]:
        raise InputError(
            f"{sheet.where}: the columns {listing(others)} are not named as vintages, like "
            "GDPC1_19911204 or ROUTPUT65M11. Rename or remove them."
        )
    rows = rows_below(sheet, top, first_column=1)
    if len(rows) < 2:
        raise InputError(f"{sheet.where} needs at least two dated rows under its headings.")
    check_cells(len(rows) * len(headings), sheet.where)
    days, blank = _periods(sheet, rows, 0, dialect)
    periods = blank.calendar.ordinals(days)
    order = periods.argsort(kind="stable")
    _refuse_repeats(sheet, rows, order, np.diff(periods[order]) == 0, "are the same period")

    columns, empty = [], []
    for j, values in numbers_in(sheet, rows, headings, dialect).items():
        seen, heading = ~np.isnan(values), headings[j]
        if not seen.any():
            empty.append(heading)
            continue
        date = date_in_heading(heading, days[seen].max().item().year)
        if date is None:
            raise InputError(f"{sheet.where}: the column {heading} names no real day. Correct it.")
        own, name = blank.but(name=series_in_heading(heading)), f"{sheet.where}, column {heading}"
        columns.append(_VintageColumn(own, date, name, days[seen], values[seen]))
    if empty:
        message = f"{sheet.where}: passed over the vintages {listing(empty, 5)}, which are empty."
        warn(message, code="empty-vintages")
    return columns


def _wide_set(columns: list[_VintageColumn], record: dict[str, str]) -> VintageSet:
    columns = sorted(columns, key=lambda column: column.date.day)
    blank, days = columns[0].blank, np.unique(np.concatenate([c.days for c in columns]))
    if np.median([len(column.days) for column in columns]) < _LEAST_FILLED * len(days):
        raise InputError(
            f"{record['name']}: most vintages of {blank.name} have only a few values, as if they "
            "held only the new and revised ones. Download all observations of each vintage."
        )
    calendar = series_calendar(days, blank.calendar)
    first, last = calendar.ordinals(days[[0, -1]])
    check_span(first, last, calendar, record["name"])

    changes, before = [], np.full(last - first + 1, np.nan)
    for column in columns:
        now = np.full(len(before), np.nan)
        now[calendar.ordinals(column.days) - first] = column.values
        changed = np.flatnonzero((now != before) & ~(np.isnan(now) & np.isnan(before)))
        changes.append((first + changed, np.full(len(changed), column.date.day), now[changed]))
        before = now
    joined = map(np.concatenate, zip(*changes, strict=True))
    dates = [(column.date, column.name) for column in columns]
    return _set_of_changes(blank.but(calendar=calendar), record, joined, dates)


def _last_days(sheet: Sheet, rows: list[int], column: int, dialect: Dialect) -> Array:
    """Read the last day on which each value held, which is empty or in 9999 if it still does."""
    days = np.full(len(rows), _OPEN_END)
    texts = [text_of(sheet.cell(i, column)) for i in rows]
    if ended := [k for k, text in enumerate(texts) if not is_missing(text) and "9999" not in text]:
        days[ended], _ = dates_in(sheet, [rows[k] for k in ended], column, dialect)
    return days


def _long_set(
    sheet: Sheet, top: int, stem: str, record: dict[str, str], dialect: Dialect
) -> VintageSet:
    """Read a table by real-time period. `stem` names its series if the heading does not."""
    at, rows = columns_by_role(sheet.rows[top], _ROLES), rows_below(sheet, top)
    if "until" not in at:
        raise InputError(
            f"{sheet.where} has no column realtime_end, so it may hold first releases only. "
            "Download the observations by real-time period."
        )
    others = {j: text_of(c) for j, c in enumerate(sheet.rows[top]) if c and j not in at.values()}
    if len(others) != 1 or not rows:
        raise InputError(
            f"{sheet.where} needs one column of values beside its dates, and has "
            f"{listing(others.values()) if others and rows else 'none'}. Give one series a file."
        )
    [(column, heading)] = others.items()
    series = stem if heading.lower() == "value" else heading

    days, blank = _periods(sheet, rows, at["period"], dialect)
    since, _ = dates_in(sheet, rows, at["since"], dialect)
    order = np.lexsort((since, days))
    periods, since = blank.calendar.ordinals(days)[order], since[order]
    until = _last_days(sheet, rows, at["until"], dialect)[order]
    values = numbers_in(sheet, rows, [column], dialect)[column][order]
    is_revised = np.diff(periods) == 0
    repeats = is_revised & (since[1:] == since[:-1])
    _refuse_repeats(sheet, rows, order, repeats, "give one period on one day")

    # A value was withdrawn if none follows it at once, unless the whole download stops there.
    gone = ~np.r_[is_revised & (since[1:] <= until[:-1] + _A_DAY), False] & (until < since.max())
    periods, since = np.r_[periods, periods[gone]], np.r_[since, until[gone] + _A_DAY]
    values = np.r_[values, np.full(gone.sum(), np.nan)]
    dates = [(VintageDate(day, str(day)), f"{sheet.where} on {day}") for day in np.unique(since)]
    return _set_of_changes(blank.but(name=series), record, (periods, since, values), dates)


class VintageTable(NamedTuple):
    """A sheet that holds vintages."""

    sheet: Sheet
    top: int  # the row of its headings
    is_long: bool
    stem: str  # of its file's name


def tables_in(content: bytes, name: str, dialect: Dialect) -> list[VintageTable]:
    """Find the sheets of a file that hold vintages. An ordinary table has none."""
    tables = []
    for sheet in sheets_of(content, name, dialect.for_file(name).sheet, dialect.encoding):
        for i, row in enumerate(sheet.rows[:HEADING_LINES]):
            is_long = {"since", "period"} <= columns_by_role(row, _ROLES).keys()
            texts = [text for cell in row[1:] if (text := text_of(cell))]
            is_wide = 2 * sum(series_in_heading(text) is not None for text in texts) > len(texts)
            if is_long or (is_wide and i + 1 < len(sheet.rows)):
                tables.append(VintageTable(sheet, i, is_long, PurePath(name).stem))
                break
    return tables


def sets_in(
    tables: Iterable[VintageTable], record: dict[str, str], dialect: Dialect
) -> list[VintageSet]:
    """Make a set for each series. A wide download may come in parts, each with some columns."""
    by_series, long_sets = defaultdict(list), []
    for sheet, top, is_long, stem in tables:
        if is_long:
            long_sets.append(_long_set(sheet, top, stem, record, dialect))
        for column in () if is_long else _wide_columns(sheet, top, dialect):
            by_series[column.blank.name].append(column)
    return [*(_wide_set(own, record) for own in by_series.values()), *long_sets]
