"""Vintages, and sets of them: much the same series, as they stood on each of several days."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...data.panel import Reading, join
from ...data.series import Series
from ...errors import InputError
from ...notes import collecting
from ..fred_labels import with_fred_labels
from ..named import is_named
from ..sources import read_one
from ..tables.cells.words import DATE_WORDS
from ..tables.dialect import Dialect
from ..tables.table import read_table
from ..vintage_names import VintageDate
from .stored import StoredFile


@dataclass(frozen=True)
class Vintage(ABC):
    """The data as it stood on one day."""

    date: VintageDate
    name: str  # for messages

    @abstractmethod
    def read(self, only: Collection[str] | None = None) -> Reading:
        """Read its raw series. Given `only`, it may save time by leaving out the others."""

    def may_name(self, text: str) -> bool:
        """Return False if a quick look shows that no series' name contains that text."""
        return True


@dataclass(frozen=True)
class VintageSet:
    """The vintages of one table or source, in order of publication."""

    name: str
    record: dict[str, str]  # the name and SHA-256 of the input that it is from
    entries: tuple[Vintage, ...]  # oldest first
    days: Array  # on which they came out
    series: str | None  # the name of its only series, if that is known without reading

    @classmethod
    def of(
        cls, record: dict[str, str], entries: Iterable[Vintage], series: str | None = None
    ) -> "VintageSet":
        ordered = tuple(sorted(entries, key=lambda entry: entry.date.day))
        for earlier, later in pairwise(ordered):
            if earlier.date.day == later.date.day:
                raise InputError(
                    f"{earlier.name} and {later.name} are both the vintage of {later.date.day}. "
                    "Remove one, or name each by its own day."
                )
        name = f"{series} in {record['name']}" if series else record["name"]
        days = np.array([entry.date.day for entry in ordered], dtype="datetime64[D]")
        return cls(name, record, ordered, days, series)

    def latest(self, day: np.datetime64) -> Vintage:
        count = int(np.searchsorted(self.days, day, side="right"))
        if not count:
            raise InputError(
                f"{self.name} has no vintage by {day}: its first is {self.entries[0].date.label}. "
                "Start later, or add earlier vintages."
            )
        return self.entries[count - 1]

    def needed_for(self, days: Sequence[np.datetime64] | Array) -> "VintageSet":
        """Keep only the vintages that are the latest on those days, or else the first."""
        counts = np.searchsorted(self.days, days, side="right")
        kept = np.unique(np.maximum(counts - 1, 0))
        return replace(self, entries=tuple(self.entries[i] for i in kept), days=self.days[kept])


def _cut_to(content: bytes, names: Collection[str]) -> bytes | None:
    """Cut a plain CSV file down to its dates and these columns. Return None for any other."""
    lines = content.splitlines() if content.isascii() else []
    if not lines or content.find(b'"', len(lines[0])) >= 0:
        return None
    headings = lines[0].decode().replace('"', "").split(",")
    is_plain = not any(DATE_WORDS.fullmatch(text) for text in headings[1:])
    kept = [0] + [j for j, text in enumerate(headings) if j and text in names]
    if not is_plain or len(kept) != len(names) + 1 or lines[1:2] == []:
        return None
    if lines[1].count(b",") != len(headings) - 1:  # a heading has a comma of its own
        return None
    rows = (line.split(b",", kept[-1] + 1) for line in lines)
    return b"\n".join(b",".join(row[j] for j in kept if j < len(row)) for row in rows)


@dataclass(frozen=True)
class FileVintage(Vintage):
    """A vintage that is read from its file each time that it is needed."""

    file: StoredFile
    dialect: Dialect

    def _some(self, content: bytes, names: Collection[str]) -> list[Series]:
        """Read those series alone, which is many times quicker, or return none if that fails."""
        is_placed = self.dialect.date_column is not None  # and cutting would move that column
        if not is_placed and (cut := _cut_to(content, names)):
            with suppress(InputError), collecting():
                series = read_table(cut, self.name, self.dialect).series
                return series if {item.name for item in series} == set(names) else []
        return []

    def read(self, only: Collection[str] | None = None) -> Reading:
        content = self.file.content()
        series = self._some(content, only) if only else []
        series = series or with_fred_labels(read_table(content, self.name, self.dialect).series)
        record = {"name": self.name, "sha256": self.file.sha256}
        return Reading(join(series, self.dialect.prefer), (self.name,), (record,))

    def may_name(self, text: str) -> bool:
        content = self.file.content()
        is_text = content.isascii() and b"\0" not in content[:200]
        # A long table's names are put together from several cells.
        return not is_text or all(word.encode() in content for word in text.split())


@dataclass(frozen=True)
class LoadedVintage(Vintage):
    """A Python table or a named source. It is read at once, so that no worker needs the network."""

    reading: Reading
    problem: str = ""  # why it could not be read

    @classmethod
    def of(cls, date: VintageDate, data: Any, name: str, dialect: Dialect) -> "LoadedVintage":
        if is_named(data):
            reading = read_one(data, data, dialect)
            # Its ragged edge is its own, so it has no use for publication lags.
            series = {key: item.but(lag=0) for key, item in reading.series.items()}
            return cls(date, data, replace(reading, series=series))
        try:
            return cls(date, name, read_one(data, name, Dialect(missing=dialect.missing)))
        except InputError as error:
            return cls(date, name, Reading(), f"{name} cannot be read. {error}")

    def read(self, only: Collection[str] | None = None) -> Reading:
        if self.problem:
            raise InputError(self.problem)
        return self.reading
