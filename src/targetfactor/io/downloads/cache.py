"""Reading a download, and telling whether it is the table that was asked for."""

import csv
import hashlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from ...data.series import Series
from ...errors import InputError, warn
from ...files import prepare_folder, read_bytes, write_files
from ...notes import Note, collecting
from ..tables.dialect import Dialect
from ..tables.table import read_table
from .transfer import DownloadError, Unusable

A_DAY = 24 * 3600.0
A_WEEK = 7 * A_DAY  # the greatest age at which an expired copy stands in for a failed download
FOR_GOOD = float("inf")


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


class Slot:
    """The cache entry for one request, such as the latest FRED-MD.

    `address` identifies the request. The cached file's name ends with its published name.
    """

    def __init__(self, source: str, address: str) -> None:
        self.source = source
        self._folder = Path(os.environ.get("TARGETFACTOR_CACHE") or user_cache_path("targetfactor"))
        key = hashlib.sha256(address.encode()).hexdigest()[:8]
        self._prefix = f"{key}-{source.replace(':', '-')}-"

    def _paths(self) -> list[Path]:
        return list(self._folder.glob(f"{self._prefix}*"))

    def path(self) -> Path | None:
        """Return the cached file, or None if there is none."""
        return max(self._paths(), default=None)

    def store(self, file_name: str, content: bytes) -> None:
        path = self._folder / f"{self._prefix}{file_name}"
        try:
            prepare_folder(self._folder)
            write_files({path: content})
        except InputError as error:
            warn("The download was not cached.", code="download-not-cached", remedy=str(error))
        else:
            self.clear(sparing=path)

    def clear(self, sparing: Path | None = None) -> None:
        for path in self._paths():
            if path != sparing:
                with suppress(OSError):
                    path.unlink()

    def table(self, parse: Parse) -> tuple[Download, float] | None:
        """Return the cached table and when it was saved. A file that does not parse is deleted."""
        if (path := self.path()) is None:
            return None
        try:
            saved = path.stat().st_mtime
            return parse(path.name.removeprefix(self._prefix), read_bytes(path)), saved
        except (OSError, InputError, Unusable):
            self.clear()
            return None


def through_cache(
    slot: Slot, lifetime: float, parse: Parse, fetch: Callable[[], Download]
) -> Download:
    """Return the cached table while it is fresh, and otherwise download a new one.

    If the download fails, an expired copy serves until it is a week old.
    """
    cached, saved = slot.table(parse) or (None, 0.0)
    if cached and time.time() - saved < lifetime:
        return cached
    try:
        table = fetch()
    except DownloadError as error:
        if cached is None:
            raise
        day = time.strftime("%Y-%m-%d", time.localtime(saved))
        if time.time() - saved > A_WEEK:
            raise DownloadError(f"{error}, and the copy cached on {day} is too old") from None
        warn(
            f"Could not download {slot.source} ({error}); using the copy cached on {day}.",
            code="expired-download-used",
        )
        return cached
    if not (table.is_substitute and lifetime == FOR_GOOD):
        slot.store(table.file_name, table.content)
    return table
