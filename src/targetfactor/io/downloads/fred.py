"""Downloading FRED-MD and FRED-QD, in the latest vintage or that of a month, and single series."""

import csv
import io
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from ...data.calendars import labels
from ...errors import InputError, warn
from ...notes import collecting
from ..archives import members_of
from ..tables.dialect import Dialect
from ..tables.table import read_table
from ..vintage_names import date_in
from .transfer import (
    A_DAY,
    FOR_GOOD,
    Absent,
    Deadline,
    Download,
    DownloadError,
    Forbidden,
    Parse,
    Slot,
    Unusable,
    get,
    through_cache,
)

_PAGE = "https://www.stlouisfed.org/research/economists/mccracken/fred-databases"
ADDRESS = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md/"
VARIABLE = "TARGETFACTOR_FRED_URL"
CURRENT = "current.csv"

_RECENT_MONTHS = 6  # how far back to look for the latest vintage
_RECENT_ARCHIVES = 3  # an archive is renamed each year, as the past year is added to it
_EARLY_ARCHIVE = "historical_fred-md.zip"
_SERIES_ADDRESS = "https://fred.stlouisfed.org/graph/fredgraph.csv"
_SERIES_VARIABLE = "TARGETFACTOR_FRED_SERIES_URL"


class Database(NamedTuple):
    """The names under which the St. Louis Fed publishes the vintages of one database."""

    name: str
    folder: str
    first_vintage: str
    archived_from: str  # the first vintage of the archive that grows
    stale_days: int  # a newer vintage is overdue this long after the last period ends

    def url(self, file_name: str) -> str:
        root = (os.environ.get(VARIABLE) or ADDRESS).rstrip("/")
        folder = "" if file_name.endswith(".zip") else f"{self.folder}/"
        return f"{root}/{folder}{file_name}"

    def dated_files(self, vintage: str) -> list[str]:
        """Name the correction, which few vintages have, and then the file as first published."""
        year, month = vintage.split("-")
        return [f"{year}-rev-{month}-{self.name[-2:]}.csv", f"{vintage}-{self.name[-2:]}.csv"]

    def latest_files(self, today: np.datetime64) -> list[str]:
        """Name recent files, newest first. current.csv is last, as it has been left stale."""
        months = today.astype("datetime64[M]") - np.arange(_RECENT_MONTHS).astype("timedelta64[M]")
        return [*(name for month in months for name in self.dated_files(str(month))), CURRENT]

    def archives(self, vintage: str, today: np.datetime64) -> list[str]:
        """Name the archives that may hold the vintage, the likeliest first."""
        if vintage < self.first_vintage:
            return []
        if vintage < self.archived_from:
            return [_EARLY_ARCHIVE]
        this_year = int(str(today)[:4])
        return [
            f"historical-vintages-of-{self.name}-{self.archived_from}-to-{year}-12.zip"
            for year in range(this_year - 1, this_year - 1 - _RECENT_ARCHIVES, -1)
            if year >= int(vintage[:4])
        ]


DATABASES = {
    "fred-md": Database("fred-md", "monthly", "1999-08", "2015-01", stale_days=100),
    "fred-qd": Database("fred-qd", "quarterly", "2018-05", "2018-05", stale_days=190),
}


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


def _parse_panel(source: str, dialect: Dialect, file_name: str, content: bytes) -> Download:
    """Read a download of FRED-MD or FRED-QD."""
    rows = _rows(content)
    if not any(row[0].lower().startswith("transform") for row in rows[:5]):
        raise Unusable("the answer has no row of transformation codes")
    # A vintage was once published with a name left out, which shifts all the names after it.
    if max(map(len, rows)) > len(rows[0]):
        raise Unusable("the answer has more columns than names")
    return _table(source, dialect, file_name, content)


def _parse_series(source: str, dialect: Dialect, file_name: str, content: bytes) -> Download:
    """Read a download of one FRED series, whose file is named after it."""
    series_id = file_name.removesuffix(".csv")
    heading = [cell.strip().upper() for row in _rows(content)[:1] for cell in row]
    if heading not in (["DATE", series_id], ["OBSERVATION_DATE", series_id]):
        raise Unusable(f"the answer is not a table of {series_id}")
    table = _table(source, dialect, file_name, content)
    if not any(len(item.observed) for item in table.series):
        raise Unusable("the answer holds no values")
    return table


def _today() -> np.datetime64:
    return np.datetime64("today")


def _holds(member_name: str, vintage: str) -> bool:
    """Tell whether an archive member, such as FRED-MD_2024m03.csv, is that vintage."""
    name = PurePosixPath(member_name).name
    date = date_in(name)
    is_table = name.lower().endswith(".csv") and not name.startswith(".")
    return is_table and date is not None and date.label == vintage


@dataclass(frozen=True)
class _FileSearch:
    """Tries a database's files in turn, all by one deadline."""

    database: Database
    parse: Parse
    deadline: Deadline

    def first_of(self, file_names: Sequence[str]) -> Download:
        """Return the first file that exists and can be read. A note names a failed earlier one."""
        broken, last_absence = [], ""
        for name in file_names:
            try:
                table = self.parse(name, get(self.database.url(name), self.deadline))
            except Absent as error:
                last_absence = str(error)
            except Unusable as error:
                broken.append(f"{name}: {error}")
            else:
                if broken:
                    warn(
                        f"{self.database.name} is {name}, in place of {broken[0]}.",
                        code="download-substituted",
                    )
                return table._replace(is_substitute=bool(broken))
        raise Unusable(broken[0]) if broken else Absent(last_absence)

    def _member(self, archive: Path | io.BytesIO, name: str, vintage: str) -> Download:
        try:
            member = next((m for m in members_of(archive, name) if _holds(m.name, vintage)), None)
        except InputError as error:
            raise Unusable(str(error).partition(". ")[0]) from None
        if member is None:
            raise Absent(f"{name} does not hold it")
        if member.problem:
            raise Unusable(f"in {name} {member.problem}")
        return self.parse(self.database.dated_files(vintage)[-1], member.content)

    def _from_new_archive(self, vintage: str, slots: dict[str, Slot]) -> Download | None:
        """Take the vintage from a downloaded archive, which is cached for other vintages too."""
        for name, slot in slots.items():
            try:
                content = get(self.database.url(name), self.deadline)
            except Forbidden:
                raise
            except (Absent, Unusable):
                continue
            table = self._member(io.BytesIO(content), name, vintage)
            slot.store(name, content)
            return table
        return None

    def of_month(self, vintage: str) -> Download:
        """Recent vintages are files of their own, and earlier ones are in archives."""
        names = self.database.archives(vintage, _today())
        slots = {name: Slot(self.database.name, self.database.url(name)) for name in names}
        for name, slot in slots.items():
            if path := slot.path():
                with suppress(DownloadError):  # a new download will replace it
                    return self._member(path, name, vintage)
        try:
            return self.first_of(self.database.dated_files(vintage))
        except (Absent, Unusable):
            if table := self._from_new_archive(vintage, slots):
                return table
            raise


def _note_if_stale(database: Database, table: Download) -> None:
    ends = [(item.calendar, item.observed[-1:]) for item in table.series if len(item.observed)]
    if not ends:
        return
    calendar, last = max(ends, key=lambda end: end[0].last_days(end[1])[0])
    if (_today() - calendar.last_days(last)[0]).astype(int) > database.stale_days:
        warn(
            f"The latest {database.name} that was found, {table.file_name}, ends in "
            f"{labels(calendar.index(last))[0]}.",
            code="download-stale",
            remedy=f"Look for a newer one at {_PAGE}, and pass its path.",
        )


def _what_to_fetch(database: Database, vintage: str | None) -> str:
    """Word the remedy for a failed download."""
    if vintage is None:
        step = "Download the latest file"
    elif not database.first_vintage <= vintage <= str(_today())[:7]:
        return f"Choose a vintage from {database.first_vintage} to the present."
    elif archives := database.archives(vintage, _today()):
        step = f"Take the file of {vintage} out of the archive {archives[0]}"
    else:
        step = f"Download {database.dated_files(vintage)[-1]}, if it is out yet,"
    return (
        f"{step} from {_PAGE} and pass its path as a local file, or set {VARIABLE} if the address "
        "has moved."
    )


def fetch_panel(source: str, dialect: Dialect, vintage: str | None, timeout: float) -> Download:
    """Download a panel. A month's vintage is cached for good, and the latest one for a day."""
    if vintage is not None and not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", vintage, re.ASCII):
        raise InputError(f"The vintage must be a month such as 2023-04, not {vintage!r}.")
    database, parse = DATABASES[source], partial(_parse_panel, source, dialect)
    search = _FileSearch(database, parse, Deadline(timeout))
    try:
        if vintage is not None:
            slot = Slot(source, database.url(database.dated_files(vintage)[-1]))
            return through_cache(slot, FOR_GOOD, parse, partial(search.of_month, vintage))
        latest = partial(search.first_of, database.latest_files(_today()))
        table = through_cache(Slot(source, database.url(CURRENT)), A_DAY, parse, latest)
    except DownloadError as error:
        what = source if vintage is None else f"the vintage {vintage} of {source}"
        remedy = _what_to_fetch(database, vintage)
        raise InputError(
            f"Could not download {what} from {database.url('')}: {error}. {remedy}"
        ) from None
    _note_if_stale(database, table)
    return table


def fetch_series(source: str, dialect: Dialect, timeout: float) -> Download:
    """Download a source such as fred:GDPC1, and cache it for a day."""
    series_id = source.partition(":")[2]
    if not re.fullmatch(r"[A-Za-z0-9_]{1,64}", series_id):
        raise InputError(
            f"{source} is neither a file nor a series of FRED, whose IDs have only letters, digits "
            "and underscores. Give each series by itself, as fred:GDPC1 fred:UNRATE."
        )
    series_id = series_id.upper()
    address = os.environ.get(_SERIES_VARIABLE) or _SERIES_ADDRESS
    url = f"{address}{'&' if '?' in address else '?'}id={series_id}"
    parse, deadline = partial(_parse_series, source, dialect), Deadline(timeout)

    def fetch() -> Download:
        return parse(f"{series_id}.csv", get(url, deadline))

    try:
        return through_cache(Slot(f"fred:{series_id}", url), A_DAY, parse, fetch)
    except DownloadError as error:
        may_be_absent = isinstance(error, Absent | Unusable) and not isinstance(error, Forbidden)
        check = f"Check that FRED has a series {series_id}. " if may_be_absent else ""
        raise InputError(
            f"Could not download {source} from {url}: {error}. {check}You can download the file "
            f"yourself and pass its path as a local file, or set {_SERIES_VARIABLE} if the "
            "address has moved."
        ) from None
