"""Tables with a column for each vintage: ALFRED's and the Philadelphia Fed's."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar, check_span, infer_calendar, series_calendar
from ...errors import InputError, listing, warn
from ..tables.cells import dates_in, numbers_in
from ..tables.dialect import Dialect
from ..tables.sheets import HEADING_LINES, Sheet, check_cells, text_of
from ..vintage_names import VintageDate, date_in_heading, series_in_heading
from .revisions import set_of_changes
from .sets import VintageSet

_LEAST_FILLED = 0.1  # the share of a series' periods that its typical vintage must have


class Column(NamedTuple):
    """One vintage of one series."""

    series: str
    date: VintageDate
    name: str  # as messages have it
    calendar: Calendar  # of its table
    days: Array  # on which it has a value
    values: Array


def heading_row(sheet: Sheet) -> int | None:
    """The row in which most cells after the first are named as vintages."""
    for i, row in enumerate(sheet.rows[:HEADING_LINES]):
        texts = [text for cell in row[1:] if (text := text_of(cell))]
        is_last = i + 1 == len(sheet.rows)
        if not is_last and 2 * sum(series_in_heading(t) is not None for t in texts) > len(texts):
            return i
    return None


def columns_of(sheet: Sheet, top: int, dialect: Dialect) -> list[Column]:
    """The dates are in the first column, below the headings in row `top`."""
    headings = {j: text for j, cell in enumerate(sheet.rows[top]) if j and (text := text_of(cell))}
    if others := [text for text in headings.values() if series_in_heading(text) is None]:
        raise InputError(
            f"{sheet.where}: the columns {listing(others)} are not named as vintages, like "
            "GDPC1_19911204 or ROUTPUT65M11. Rename or remove them."
        )
    rows = [i for i in range(top + 1, len(sheet.rows)) if any(c != "" for c in sheet.rows[i][1:])]
    if len(rows) < 2:
        raise InputError(f"{sheet.where} needs at least two dated rows under its headings.")
    check_cells(len(rows) * len(headings), sheet.where)
    days, kinds = dates_in(sheet, rows, 0, dialect)
    calendar = infer_calendar(days) if kinds[0] == "D" else Calendar(str(kinds[0]))
    _refuse_repeats(sheet, rows, calendar.ordinals(days))

    columns, empty = [], []
    for j, values in numbers_in(sheet, rows, headings, dialect).items():
        seen, heading = ~np.isnan(values), headings[j]
        if not seen.any():
            empty.append(heading)
            continue
        date = date_in_heading(heading, days[seen].max().item().year)
        if date is None:
            raise InputError(f"{sheet.where}: the column {heading} names no real day. Correct it.")
        series, name = str(series_in_heading(heading)), f"{sheet.where}, column {heading}"
        columns.append(Column(series, date, name, calendar, days[seen], values[seen]))
    if empty:
        warn(f"{sheet.where}: passed over the vintages {listing(empty, 5)}, which are empty.")
    return columns


def _refuse_repeats(sheet: Sheet, rows: list[int], periods: Array) -> None:
    order = periods.argsort(kind="stable")
    for i in np.flatnonzero(np.diff(periods[order]) == 0):
        lines = " and ".join(sheet.line(rows[k]) for k in order[i : i + 2])
        raise InputError(f"{sheet.where}: {lines} are the same period. Keep one.")


def _set_of(columns: list[Column], record: dict[str, str]) -> VintageSet:
    columns = sorted(columns, key=lambda column: column.date.day)
    series, days = columns[0].series, np.unique(np.concatenate([c.days for c in columns]))
    if np.median([len(column.days) for column in columns]) < _LEAST_FILLED * len(days):
        raise InputError(
            f"{record['name']}: most vintages of {series} have only a few values, as if they held "
            "only the new and revised ones. Download all observations of each vintage."
        )
    calendar = series_calendar(days, columns[0].calendar)
    first, last = calendar.ordinals(days[[0, -1]])
    check_span(first, last, calendar, record["name"])

    changes, before = [], np.full(last - first + 1, np.nan)
    for column in columns:
        now = np.full(len(before), np.nan)
        now[calendar.ordinals(column.days) - first] = column.values
        changed = np.flatnonzero((now != before) & ~(np.isnan(now) & np.isnan(before)))
        changes.append((first + changed, np.full(len(changed), column.date.day), now[changed]))
        before = now
    periods, since, values = map(np.concatenate, zip(*changes, strict=True))
    dates = [(column.date, column.name) for column in columns]
    return set_of_changes(series, calendar, record, (periods, since, values), dates)


def sets_of(columns: Sequence[Column], record: dict[str, str]) -> list[VintageSet]:
    """One for each series. A long download comes in several files, each with some columns."""
    by_series = defaultdict(list)
    for column in columns:
        by_series[column.series].append(column)
    return [_set_of(own, record) for own in by_series.values()]
