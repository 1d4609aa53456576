"""Reading a download, and telling whether it is the table that was asked for."""

import csv
from collections.abc import Callable
from typing import NamedTuple

from ...data.series import Series
from ...errors import InputError
from ...notes import Note, collecting
from ..tables.dialect import Dialect
from ..tables.table import read_table
from .transfer import Unusable


class Download(NamedTuple):
    """A downloaded file and the series read from it."""

    file_name: str  # as it was published
    content: bytes
    series: list[Series]
    notes: list[Note]  # held back, as the table may yet give way to another
    is_substitute: bool = False  # a preferred file may exist, but could not be had


Parse = Callable[[str, bytes], Download]  # takes a file's name and content; may raise Unusable


def _rows(content: bytes) -> list[list[str]]:
    """Split CSV text into rows, dropping empty rows and trailing empty cells."""
    try:
        rows = list(csv.reader(content.decode("utf-8-sig", "replace").splitlines()))
    except csv.Error:
        raise Unusable("the answer is not a table") from None
    for row in rows:
        while row and not row[-1].strip():
            row.pop()
    return [row for row in rows if row]


def _table(source: str, dialect: Dialect, file_name: str, content: bytes) -> Download:
    """Read a download in its publisher's format, ignoring options for the user's own files."""
    own = Dialect(day_first=False, decimal=".", missing=dialect.missing, as_dated=dialect.as_dated)
    try:
        with collecting() as notes:
            series = read_table(content, source, own).series
    except InputError as error:
        raise Unusable(f"the answer cannot be read: {str(error).rstrip('.')}") from None
    return Download(file_name, content, series, notes)


def parse_panel(source: str, dialect: Dialect, file_name: str, content: bytes) -> Download:
    """Read a download of FRED-MD or FRED-QD."""
    rows = _rows(content)
    if not any(row[0].lower().startswith("transform") for row in rows[:5]):
        raise Unusable("the answer has no row of transformation codes")
    # A vintage was once published with a name left out, which shifts all the names after it.
    if max(map(len, rows)) > len(rows[0]):
        raise Unusable("the answer has more columns than names")
    return _table(source, dialect, file_name, content)


def parse_series(source: str, dialect: Dialect, file_name: str, content: bytes) -> Download:
    """Read a download of one FRED series, whose file is named after it."""
    series_id = file_name.removesuffix(".csv")
    heading = [cell.strip().upper() for row in _rows(content)[:1] for cell in row]
    if heading not in (["DATE", series_id], ["OBSERVATION_DATE", series_id]):
        raise Unusable(f"the answer is not a table of {series_id}")
    table = _table(source, dialect, file_name, content)
    if not any(len(item.observed) for item in table.series):
        raise Unusable("the answer holds no values")
    return table
