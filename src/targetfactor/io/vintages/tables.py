"""Finding tables of vintages, and reading the wide ones, which have a column for each vintage."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.calendars import check_span, series_calendar
from ...data.series import Series
from ...errors import InputError, listing, warn
from ..tables.cells.sheets import HEADING_LINES, Sheet, check_cells, text_of
from ..tables.columnar import ColumnTable, Preview, preview_of_frame, previews_of
from ..tables.dialect import Dialect
from ..tables.frames import as_csv
from ..tables.headed import dates_in, numbers_in, rows_below
from ..tables.vintage_rows import heading_row, roles_in
from ..vintage_names import VintageDate, date_in_heading, series_in_heading
from .changes import Changes, set_of_changes
from .long_tables import blank_series, long_set
from .sets import VintageSet

_LEAST_FILLED = 0.1  # the share of a series' periods that its typical vintage must have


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
    days, kinds = dates_in(sheet, rows, 0, dialect)
    blank = blank_series(days, str(kinds[0]), sheet.where)
    periods = blank.calendar.ordinals(days)
    order = periods.argsort(kind="stable")
    for i in np.flatnonzero(np.diff(periods[order]) == 0):
        lines = " and ".join(sheet.line(rows[k]) for k in order[i : i + 2])
        raise InputError(f"{sheet.where}: {lines} are the same period. Keep one.")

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
    return set_of_changes([Changes.of(blank.but(calendar=calendar), *joined)], record, dates)


class VintageTable(NamedTuple):
    """A sheet that holds vintages."""

    preview: Preview
    top: int  # the row of its headings
    is_long: bool
    stem: str  # names a series that has no other name


def tables_in(content: bytes, name: str, dialect: Dialect) -> list[VintageTable]:
    """Find the sheets of a file that hold vintages. An ordinary table has none."""
    tables, dialect = [], dialect.for_file(name)
    for preview in previews_of(content, name, dialect.sheet, dialect.encoding):
        rows = preview.head.rows
        for i, row in enumerate(rows[:HEADING_LINES]):
            texts = [text for cell in row[1:] if (text := text_of(cell))]
            is_wide = 2 * sum(series_in_heading(text) is not None for text in texts) > len(texts)
            if (is_long := bool(roles_in(row))) or (is_wide and (i == 0 or i + 1 < len(rows))):
                tables.append(VintageTable(preview, i, is_long, PurePath(name).stem))
                break
    if len(tables) > 1:
        return [table._replace(stem=table.preview.head.name) for table in tables]
    return tables


def tables_in_frame(frame: pd.DataFrame, name: str) -> list[VintageTable]:
    """Find the vintages in a DataFrame. A long one stays in its columns."""
    preview = preview_of_frame(frame, name)
    if heading_row(preview.head) is None:
        return tables_in(as_csv(frame), name, Dialect())
    return [VintageTable(preview, 0, True, name)]


def sets_in(
    tables: Iterable[VintageTable], record: dict[str, str], dialect: Dialect
) -> list[VintageSet]:
    """Make a set of each long table, and of each series of the wide ones, which may be in parts."""
    by_series, long_sets = defaultdict(list), []
    for preview, top, is_long, stem in tables:
        if is_long:
            long_sets.append(long_set(ColumnTable.under(preview, top), stem, record, dialect))
        for column in () if is_long else _wide_columns(preview.whole(), top, dialect):
            by_series[column.blank.name].append(column)
    return [*(_wide_set(own, record) for own in by_series.values()), *long_sets]
