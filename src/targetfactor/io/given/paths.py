"""Reading assumed paths, whose periods may mix months, quarters and years."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ...data.panel import UNREAD_TABLES, Panel
from ...data.series import Series
from ...errors import InputError, listing, warn
from ...notes import collecting, emit, recording
from ..named import is_named
from ..sources import read_one
from ..tables.cells.sheets import HEADING_LINES, Sheet, text_of, transposed
from ..tables.dialect import Dialect
from ..tables.headed import stamp_of
from ..tables.table import read_sheet
from .values import GivenValue, Record, checked_sheets, note_other_sheets, periods_in

_FIRST_STAND_IN = np.datetime64("1801-01-01")
_PROJECTED = re.compile(r"(?<=\d) ?[ef]$", re.IGNORECASE)  # as in 2025e and 2026F


def _mixed_periods(sheet: Sheet) -> tuple[Sheet, int, list[int]] | None:
    """Find a column whose periods differ in length or are marked as projected, as 2026F is.

    The sheet that is returned may be transposed, and is without those marks.
    """
    for turned in (sheet, replace(sheet, rows=transposed(sheet.rows), transposed=True)):
        columns = transposed(turned.rows)
        for j, column in enumerate(columns[:HEADING_LINES]):
            texts = [_PROJECTED.sub("", text_of(cell)) for cell in column]
            stamps = {i: stamp for i, text in enumerate(texts) if (stamp := stamp_of(text))}
            marked = {i for i in stamps if texts[i] != text_of(column[i])}
            is_mixed = len({stamp.kind.replace("?", "D") for stamp in stamps.values()}) > 1
            if 2 * len(stamps) > sum(cell != "" for cell in column) and (marked or is_mixed):
                columns[j] = [texts[i] if i in marked else cell for i, cell in enumerate(column)]
                return replace(turned, rows=transposed(columns)), j, list(stamps)
    return None


def _of_mixed_periods(sheet: Sheet, j: int, rows: list[int], dialect: Dialect) -> list[GivenValue]:
    """Read a sheet whose column j has periods of mixed lengths in these rows.

    The usual reader takes any layout but only one frequency, so a day stands in for each period.
    """
    periods = periods_in(sheet, rows, j, dialect)
    distinct = list(dict.fromkeys(periods))
    cells, written = [list(row) for row in sheet.rows], {}
    for i, period in zip(rows, periods, strict=True):
        day = str(_FIRST_STAND_IN + np.timedelta64(distinct.index(period), "D"))
        cells[i][j], written[day] = day, text_of(cells[i][j])
    by_day = replace(sheet, rows=transposed(cells) if sheet.transposed else cells, transposed=False)

    def reworded(message: str) -> str:
        return re.sub(r"180\d-\d\d-\d\d", lambda day: written.get(day[0], day[0]), message)

    try:
        with collecting() as notes:
            series = read_sheet(by_day, PurePath(sheet.where).stem, dialect)
    except InputError as error:
        raise InputError(reworded(str(error))) from None
    for note in notes:
        emit(replace(note, message=reworded(note.message)))
    note_other_sheets(sheet)
    values = []
    for given in (each for item in series for each in _of_series(item)):
        if (day := str(given.days[1])) in written:
            period = distinct[int((given.days[1] - _FIRST_STAND_IN).astype(int))]
            values.append(replace(period, series=given.series, value=given.value))
        elif not np.isnan(given.value):
            raise InputError(f"{sheet.where}: cannot place {day}. Write 2026-03, 2026Q1 or 2026.")
    return values


def _of_series(item: Series) -> Iterator[GivenValue]:
    for period, value in zip(item.ordinals.tolist(), item.values.tolist(), strict=True):
        yield GivenValue(
            item.name, item.calendar, period, value, lacks_year_end=item.lacks_year_end
        )


def _tables(given: Any, argument: str) -> Iterator[Any]:
    """Yield the files and tables in a list, and a table for each series of a mapping."""
    if isinstance(given, list | tuple):
        yield from (table for item in given for table in _tables(item, argument))
    elif isinstance(given, Mapping):
        for name, path in given.items():
            if isinstance(path, Mapping):
                path = pd.Series(path.values(), pd.Index(map(str, path), name="date"))
            if not isinstance(path, pd.Series):
                raise InputError(f'{argument}: give {name} numbers by period, as {{"2026Q1": 90}}.')
            yield from _tables(path.rename(name), argument)
    elif isinstance(given, pd.Series | pd.DataFrame) and given.index.dtype.kind in "iu":
        is_by_year = all(stamp_of(str(label)) for label in given.index)
        yield given.set_axis(given.index.astype(str).rename("date")) if is_by_year else given
    elif given is not None:
        yield given


def _read(table: Any, argument: str, dialect: Dialect) -> tuple[list[GivenValue], list[Record]]:
    sheets: list[Sheet] = []
    if not (isinstance(table, Panel) or is_named(table)):
        with collecting():  # The reader below repeats these notes.
            sheets, record, own_dialect = checked_sheets(table, argument, dialect)
    with recording() as notes:
        if mixed := next(filter(None, map(_mixed_periods, sheets)), None):
            values, records = _of_mixed_periods(*mixed, own_dialect), [record]
        else:
            reading = read_one(table, argument, replace(dialect, as_dated=True))
            values = [value for item in reading.series.values() for value in _of_series(item)]
            records = list(reading.inputs)
    if len(sheets) == 1 and any(note.code == UNREAD_TABLES for note in notes):
        raise InputError(
            f"{records[0]['name']} has several tables of paths. Join them in one, and write each "
            "period whole in one cell, as 2026-03, 2026Q1 or 2026. They may be mixed."
        )
    return values, records


def read_paths(
    given: Any, argument: str, dialect: Dialect
) -> tuple[list[GivenValue], list[Record]]:
    """Read dated values from a table, a mapping by series and period, or a list of those."""
    found = [_read(table, argument, dialect) for table in _tables(given, argument)]
    every = [value for values, _ in found for value in values]
    values = [each for each in every if not np.isnan(each.value)]
    if found and not values:
        raise InputError(f"{argument} holds no values. Give a series' numbers by period.")
    if empty := sorted({each.series for each in every} - {each.series for each in values}):
        warn(f"{argument} has no values for {listing(empty)}.", code="scenario-empty")
    return values, [record for _, records in found for record in records]
