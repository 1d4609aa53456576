"""Finding the specification in a file: its sheet, its headings and its column of names."""

from collections.abc import Collection, Iterator, Sequence

from ...errors import InputError, listing
from ..tables.sheets import Sheet, text_of
from .blocks import block_columns
from .publishers import with_publishers_columns
from .table import Specification, field_columns

_MAIN_FIELDS = {"code", "frequency", "group", "lag", "model"}


def _heading_rows(sheet: Sheet) -> list[int]:
    """The likeliest first: the first with 'series' and a main field, then by their fields."""
    counts, plainest = {}, []
    for i, cells in enumerate(sheet.rows):
        row = [cell for cell in cells if isinstance(cell, str) and cell]
        at = field_columns(row)
        if count := len(at) + len(block_columns(row)):
            counts[i] = count
        if "series" in at and at.keys() & _MAIN_FIELDS:
            plainest = [i]
            break
    return plainest or sorted(counts, key=lambda i: -counts[i])[:3]


def _says_something(table: Specification) -> bool:
    return len(table.at) > 1 or bool(block_columns(table.heading))


def _readings(sheet: Sheet, series: Collection[str]) -> Iterator[Specification]:
    """With the names where the headings say, and then in the column that has most of the data's."""
    for top in _heading_rows(sheet):
        heading = [text_of(cell) for cell in sheet.rows[top]]
        if "series" in (at := field_columns(heading)):
            yield Specification(sheet, top, at)
        others = [Specification(sheet, top, field_columns(heading, j)) for j in range(len(heading))]
        best = max(others, key=lambda table: len(table.rows_for(series)))
        if best.rows_for(series):
            yield best


def find_specification(sheets: Sequence[Sheet], series: Collection[str]) -> Specification:
    """The first table that names any of the series; failing that, the first of all."""
    found = None
    for table in (table for sheet in sheets for table in _readings(sheet, series)):
        if _says_something(table):
            found = found or table
            if table.rows_for(series):
                found = table
                break
    if found is None:
        where = listing((sheet.where for sheet in sheets), 3)
        raise InputError(
            f"{where} is no specification. It needs a column 'series', and one or more of "
            "'transformation', 'frequency', 'group' and 'publication_lag'."
        )
    return with_publishers_columns(found, sheets)
