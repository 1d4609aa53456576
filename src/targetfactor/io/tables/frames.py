"""Tables of pandas, polars and Arrow, as the reader of files takes them.

Their headings are known and their numbers stay arrays, so only the search for the dates looks at
text, and only at the distinct dates.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ...arguments import as_name
from ...core.arrays import Array
from ...data.calendars import Calendar, days_of, index_calendar, states_frequency
from ...data.series import Series
from ...errors import InputError
from .body.blocks import read_body, series_of
from .body.columns import group_codes, is_stacked, is_text
from .body.periods import DatedRows, RowDates, SeriesCells
from .cells.dates import no_date
from .cells.numbers import parse_numbers
from .cells.sheets import (
    HEADING_LINES,
    Cell,
    Cells,
    Column,
    Sheet,
    calendar_quarters,
    cell_of,
    cells_of,
    text_of,
    transposed,
)
from .cells.translation import in_english
from .cells.words import VAGUE_DATE_WORDS
from .columnar import preview_of_frame
from .dialect import Dialect
from .layout.candidates import best_of, candidate, is_date_word, may_hold_dates
from .layout.headings import TableHeading
from .layout.locate import column_named
from .layout.split_dates import is_date_part, join_date_parts
from .layout.translated import translated
from .vintage_rows import refuse_vintage_rows, roles_in


def _is_polars(item: Any) -> bool:
    """Recognise a table of polars without importing that library."""
    classes = [(kind.__module__.partition(".")[0], kind.__name__) for kind in type(item).__mro__]
    return ("polars", "DataFrame") in classes or ("polars", "LazyFrame") in classes


def is_table(item: Any) -> bool:
    is_pandas = isinstance(item, pd.DataFrame | pd.Series)
    return is_pandas or _is_polars(item) or hasattr(item, "__arrow_c_stream__")


def as_frame(table: Any) -> pd.DataFrame:
    """Convert anything that `is_table` to a DataFrame."""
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
    for j, kind in enumerate(arrow.schema.types):
        if pa.types.is_dictionary(kind):  # pyarrow 16 cannot convert polars' unsigned codes
            signed = pa.dictionary(pa.int64(), kind.value_type, kind.ordered)
            arrow = arrow.set_column(j, arrow.field(j).with_type(signed), arrow[j].cast(signed))
    return arrow.to_pandas(date_as_object=False, use_threads=False)


def as_csv(table: Any) -> bytes:
    """Write a table that is laid out as a file would be, without an index of row numbers."""
    frame = as_frame(table).copy(deep=False)
    if frame.columns.nlevels > 1:
        frame.columns = [" ".join(map(str, levels)).strip() for levels in frame.columns]
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "f":  # the shortest text of a float32 is another number as a float64
            frame.isetitem(position, frame.iloc[:, position].astype(float))
        elif isinstance(dtype, pd.PeriodDtype):  # a fiscal period prints like a calendar one
            frame.isetitem(position, cells_of(frame.iloc[:, position], "A table"))
    if isinstance(frame.index, pd.PeriodIndex):
        frame.index = pd.Index(cells_of(frame.index.to_series(), "A table"), name=frame.index.name)
    return frame.to_csv(index=bool(_levels(frame))).encode(errors="backslashreplace")


def _levels(frame: pd.DataFrame) -> list[pd.Series]:
    """List the levels of the index. An unnamed index of integers only counts the rows."""
    index = frame.index
    if index.names == [None] and index.dtype.kind in "iu":
        return []
    return [pd.Series(index.get_level_values(n)) for n in range(index.nlevels)]


def _body(column: pd.Series, where: str) -> Column:
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy()
    if column.dtype.kind in "iufb":
        return column.to_numpy(dtype=float, na_value=np.nan)
    return cells_of(column, where)


@dataclass(frozen=True)
class _FrameSheet(Sheet):
    """Names a DataFrame's cells in messages: rows by position from 0, and columns by heading."""

    columns: list[pd.Series] = field(default_factory=list)
    positions: Any = None  # of `rows` in the frame, if the sheet is an excerpt
    is_frame: bool = True

    def cell(self, row: int, column: int) -> Cell:
        return super().cell(row, column) if self.rows else cell_of(self.columns[column].iloc[row])

    def line(self, row: int) -> str:
        return f"row {self.positions[row] if self.rows else row}"

    def crossing(self, column: int) -> str:
        name = self.columns[column].name
        return "the index" if name is None else f"column {name!r}"

    def place(self, row: int, column: int) -> str:
        return f"{self.where}, {self.line(row)}, {self.crossing(column)}"


def _heading(name: Any) -> str:
    """Spell a column's name. Pairs stay as they print, but `reset_index` pads a name with ""."""
    if isinstance(name, tuple) and not any(level != "" for level in name[1:]):
        name = name[0]
    return "" if name is None else as_name(name)


def _is_implied_date(column: pd.Series, heading: str) -> bool:
    """Recognise dates that need no heading: annual periods, or an unnamed index of dates."""
    if isinstance(column.dtype, pd.PeriodDtype) and column.array.freqstr == "Y-DEC":
        return not is_date_word(heading)  # these print as bare numbers
    return not heading and days_of(pd.Index(column[:1])) is not None


def _date_columns(sheet: _FrameSheet, headings: list[str]) -> list[int]:
    """List the columns that may hold the dates, or a part of them such as the month."""
    found, rivals = [], []
    for j, (column, heading) in enumerate(zip(sheet.columns, headings, strict=True)):
        if is_date_word(heading) or is_date_part(heading):
            found.append(j)
        elif not heading:  # an unnamed index may hold years
            rivals.append(j)
        elif column.dtype.kind not in "iufb":
            sample = cells_of(column.iloc[:: max(len(column) // 12, 1)], sheet.where)
            rivals += [j] if may_hold_dates([*in_english(list(map(text_of, sample)))]) else []
    # Under a heading such as "date", text or datetimes settle the matter.
    is_settled = any(
        sheet.columns[j].dtype.kind not in "iufb"
        and not (is_date_part(headings[j]) or VAGUE_DATE_WORDS.fullmatch(headings[j]))
        for j in found
    )
    return found if found and is_settled else sorted(found + rivals)


def _in_english(headings: list[str], columns: list[pd.Series], where: str) -> list[str]:
    """Translate the headings of a year and its parts, going by the first rows."""
    tops = (cells_of(column.iloc[: 2 * HEADING_LINES], where) for column in columns[:HEADING_LINES])
    sheet = Sheet(where, [list(headings), *transposed(list(tops))])
    own = map(text_of, translated(sheet).rows[0])
    return [new if is_date_part(new) else old for old, new in zip(headings, own, strict=True)]


def _row_dates(sheet: Sheet, column: int, days: Array, kinds: Array, dialect: Dialect) -> RowDates:
    context = None if dialect.as_dated else days
    return RowDates(sheet, column, np.arange(len(days)), days, kinds, context)


def _find_dates(
    sheet: _FrameSheet, headings: list[str], wanted: int | None, dialect: Dialect
) -> tuple[RowDates, list[int]]:
    """Date the rows, and list the columns that the dates were taken from."""
    offered = _date_columns(sheet, headings)
    if wanted is not None:
        offered = sorted({wanted, *(j for j in offered if is_date_part(headings[j]))})
    only = pd.Index(sheet.columns[offered[0]]) if len(offered) == 1 else None
    if isinstance(only, pd.DatetimeIndex) and not only.hasnans:  # these need no parsing
        days = np.asarray(days_of(only))
        return _row_dates(sheet, offered[0], days, np.full(len(days), "D"), dialect), offered
    codes = [pd.factorize(sheet.columns[j], use_na_sentinel=False)[0] for j in offered]
    groups = group_codes(codes) if offered else np.zeros(0, dtype=int)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))
    columns = [sheet.columns[j] for j in offered]
    cells = [cells_of(column.iloc[firsts], sheet.where) for column in columns]
    rows = [[headings[j] for j in offered], *map(list, zip(*cells, strict=True))]
    excerpt = replace(sheet, rows=rows, columns=columns, positions=np.r_[0, firsts])

    joined, at = join_date_parts(
        translated(excerpt), None if wanted is None else offered.index(wanted)
    )
    lines = range(len(offered)) if at is None else [at]
    found = [candidate(joined, k, insist=at is not None) for k in lines]
    if not (found := [each for each in found if each.distinct]):
        raise InputError(
            f"{sheet.where} needs dates, as its index or in a column: datetimes, periods, or text "
            "such as 2020Q1. If it has such a column, name it with date_column= of read."
        )
    best = best_of(found)
    best.adopt()
    if None in (stamps := best.stamps[1:]):
        cell = stamps.index(None) + 1, best.column
        raise InputError(
            f"{joined.quote(*cell)} {no_date(text_of(joined.cell(*cell)))}. Correct it, or remove "
            "the row."
        )
    dated = [stamp for stamp in stamps if stamp]
    own = RowDates.of(joined, best.column, range(1, len(rows)), dated, dialect.day_first)
    used = [j for k, j in enumerate(offered) if k == best.column or joined.rows[0][k] != rows[0][k]]
    dates = _row_dates(sheet, offered[best.column], own.days[groups], own.kinds[groups], dialect)
    return dates, used


def _read_dated(sheet: _FrameSheet, table: Cells, dialect: Dialect) -> list[Series]:
    """Read a table of numbers on an index of distinct dates, where every column is a series."""
    index = pd.Index(calendar_quarters(sheet.columns[0], sheet.where))
    days = np.asarray(days_of(index))
    if not states_frequency(index) and not dialect.as_dated and len(index) == 1:
        raise InputError(f"{sheet.where}: One date alone has no frequency. Give two rows or more.")
    is_daily = not states_frequency(index) and (dialect.as_dated or days.min() == days.max())
    calendar = Calendar("D") if is_daily else index_calendar(index, days)
    dates = _row_dates(sheet, 0, days, np.full(len(days), calendar.code), dialect)
    rows = DatedRows(dates, days.argsort(kind="stable"), calendar)
    wanted = [SeriesCells(as_name(sheet.columns[j].name), j, rows) for j in table]
    return series_of(sheet, wanted, parse_numbers(table, sheet.place, "", dialect), dialect)


def read_frame(frame: pd.DataFrame, name: str, dialect: Dialect) -> list[Series]:
    """Read the series of a DataFrame in any layout. `name` stands for it in messages."""
    if not len(frame):
        raise InputError(f"{name} has no rows. It needs dates, and values beside them.")
    if roles_in([str(heading) for heading in (*frame.index.names, *frame.columns)]):
        refuse_vintage_rows(preview_of_frame(frame, name))
    dialect, levels = dialect.for_file(name), _levels(frame)
    columns = [*levels, *(column for _, column in frame.items())]
    sheet = _FrameSheet(name, [], columns=columns)
    headings = [_heading(column.name) for column in columns]
    own = range(len(levels), len(columns))
    table = {j: _body(columns[j], name) for j in own}

    asked = dialect.date_column
    if days_of(frame.index) is not None and (asked is None or as_name(asked) not in headings):
        asked = None  # if there is one, it is meant for another table of the list
        if frame.index.is_unique and not any(map(is_text, table.values())):
            return _read_dated(sheet, table, dialect)
    order = [*own, *range(len(levels))]  # letters and numbers do not count the index
    wanted = column_named(Sheet(name, [[headings[j] for j in order]]), asked)

    titles = [
        "date" if _is_implied_date(column, heading) else heading
        for column, heading in zip(columns, headings, strict=True)
    ]
    if days_of(frame.index) is None:
        titles = _in_english(titles, columns, name)
    dates, used = _find_dates(sheet, titles, None if wanted is None else order[wanted], dialect)
    table = {j: _body(level, name) for j, level in enumerate(levels) if j not in used} | table
    table = {j: cells for j, cells in table.items() if j not in used}
    keys = [j for j in table if j < len(levels) and not is_date_word(headings[j])]
    if is_stacked(dates):  # then categories that are numbers are codes
        coded = (j for j in table if isinstance(columns[j].dtype, pd.CategoricalDtype))
        keys += [j for j in coded if not is_text(table[j]) and not columns[j].hasnans]
    heading = TableHeading({j: headings[j] for j in table if headings[j]}, keys=keys)
    if series := read_body(dates, table, heading, name, dialect):
        return series
    raise InputError(f"{name} has dates and no values. Add a column of numbers.")
