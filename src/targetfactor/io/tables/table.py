"""Reading one file: its sheets, the tables on each, and their series."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import PurePath
from typing import NamedTuple

from ...arguments import as_list
from ...data.panel import UNREAD_TABLES
from ...data.series import Series
from ...errors import InputError, listing, warn
from .blocks import read_block
from .candidates import PoorReading
from .choosing import note_empty
from .dialect import Dialect
from .formats import sheets_of
from .locate import column_named, locate
from .sheets import HEADING_LINES, Sheet, check_cells
from .side_by_side import read_side_by_side, table_starts

_CONTENTS = "series (?:start|begin).*|first obs.*", "series end.*|last obs.*"
_NO_TABLE = (
    "holds no dated table. It needs a column (or a row) of at least two dates, such as "
    "2020-03-01, 2020-03 or 2020Q1, with numbers beside them. If it has one, pass --date-column."
)


class Contents(NamedTuple):
    """The series of a file or a Python table."""

    series: list[Series]
    empty: list[Series]  # columns with no numbers, which count only if asked for by name


def _lists_series(sheet: Sheet) -> bool:
    """Recognise a table of contents, whose dates are those on which each series starts and ends."""
    return any(
        all(any(re.fullmatch(words, str(cell), re.I) for cell in row) for words in _CONTENTS)
        for row in sheet.rows[:HEADING_LINES]
    )


def _name_rows(sheet: Sheet, given: object) -> tuple[int, ...]:
    """Check the argument `header_row`, and count its rows from 0."""
    numbers = [] if given is None else as_list(given)
    if numbers and max(numbers) >= len(sheet.rows):
        raise PoorReading(
            f"{sheet.where} has {len(sheet.rows)} rows, so none is below row {max(numbers)}. "
            "Check --header-row."
        )
    return tuple(number - 1 for number in numbers)


def _read_sheet(sheet: Sheet, stem: str, dialect: Dialect) -> list[Series]:
    check_cells(len(sheet.rows) * max(map(len, sheet.rows), default=0), sheet.where)
    name_rows = _name_rows(sheet, dialect.header_row)
    column = column_named(sheet, dialect.date_column, name_rows)
    fewest = 1 if dialect.as_dated else 2
    starts = table_starts(sheet)
    if len(starts) > 1 and column in (None, *starts):
        return read_side_by_side(sheet, starts, column, name_rows, stem, dialect)
    found = locate(sheet, fewest, column, name_rows)
    return read_block(found, stem, dialect) if found else []


def _without_empty(series: list[Series], sheet: Sheet, others: Iterable[Sheet]) -> Contents:
    """Set aside the series that have no numbers.

    The exception is a workbook with one heading for its sheets, each of which fills part of it.
    There the panel keeps the same columns whichever sheet is read.
    """
    empty = [item for item in series if not len(item.observed)]
    empty_names = [item.name for item in empty]
    names = {item.name for item in series}
    for other in others if empty and sheet.name else ():
        headings = other.rows[:HEADING_LINES] if other.name != sheet.name else []
        if any(names <= set(row) for row in headings):
            which = listing(empty_names)
            warn(
                f"{sheet.where} has no numbers for {which}.",
                code=UNREAD_TABLES,
                remedy="--sheet picks another.",
            )
            return Contents(series, [])
    note_empty(empty_names, sheet.where)
    return Contents([item for item in series if len(item.observed)], empty)


def _first_with_a_table(content: bytes, name: str, dialect: Dialect) -> Contents:
    """Read the first sheet that has any series."""
    doubts = []
    for sheet in sheets_of(content, name, None, dialect.encoding):
        if sheet.siblings and _lists_series(sheet):
            continue
        try:
            series = _read_sheet(sheet, PurePath(name).stem, dialect)
        except PoorReading as doubt:
            doubts.append(doubt)
            continue
        except InputError as error:
            others = f" --sheet picks another of {listing(sheet.siblings)}." * bool(sheet.siblings)
            raise InputError(f"{error}{others}") from None
        if series and sheet.siblings:
            warn(
                f"{name}: read sheet {sheet.name!r}.",
                code=UNREAD_TABLES,
                remedy=f"--sheet picks another, or several, of {listing(sheet.siblings)}.",
            )
        if series:
            return _without_empty(series, sheet, sheets_of(content, name))
    raise InputError(str(doubts[0]) if doubts else f"{name} {_NO_TABLE}")


def _named_by_sheet(by_sheet: dict[str, list[Series]], name: str) -> list[Series]:
    """Prefix the sheet's name where sheets repeat a name at one frequency, as for countries."""
    own = [{(item.name, item.calendar.kind) for item in series} for series in by_sheet.values()]
    counts = Counter(key for keys in own for key in keys)
    clashing = {series_name for (series_name, _), count in counts.items() if count > 1}
    if clashing:
        which = listing(sorted(clashing))
        warn(
            f"{name}: several sheets have {which}, so each got its sheet's name in front.",
            code="named-by-sheet",
        )
    return [
        item.but(name=f"{title} {item.name}") if item.name in clashing else item
        for title, series in by_sheet.items()
        for item in series
    ]


def _asked_sheets(content: bytes, name: str, dialect: Dialect) -> Contents:
    """Read the sheets that the user asked for. One that only fits a pattern need hold no table."""
    tables, without = [], []
    for sheet in sheets_of(content, name, dialect.sheet, dialect.encoding):
        is_optional = bool(sheet.name) and not sheet.is_asked_for
        try:
            is_contents = is_optional and _lists_series(sheet)
            series = [] if is_contents else _read_sheet(sheet, PurePath(name).stem, dialect)
        except PoorReading as doubt:
            if not is_optional:
                raise InputError(str(doubt)) from None
            series = []
        if series:
            tables.append((sheet, series))
        elif is_optional:
            without.append(sheet.name)
        else:
            raise InputError(f"{sheet.where} {_NO_TABLE}")
    if not tables:
        raise InputError(f"{name} (sheets {listing(without)}) {_NO_TABLE}")
    if without:
        warn(
            f"{name}: passed over the sheets {listing(without)}, which hold no dated table.",
            code="sheets-skipped",
        )
    others = sheets_of(content, name) if len(tables) == 1 else ()
    found = {sheet.name: _without_empty(series, sheet, others) for sheet, series in tables}
    by_sheet = {title: contents.series for title, contents in found.items()}
    empty = [item for contents in found.values() for item in contents.empty]
    if dialect.prefer in ("first", "last"):
        return Contents([item for series in by_sheet.values() for item in series], empty)
    return Contents(_named_by_sheet(by_sheet, name), empty)


def read_table(content: bytes, name: str, dialect: Dialect) -> Contents:
    """Read a file's series. Those of several sheets may share a name, which joining settles."""
    dialect = dialect.for_file(name)
    read = _first_with_a_table if dialect.sheet in (None, [], ()) else _asked_sheets
    return read(content, name, dialect)
