"""A set of vintages: the same series, more or less, as they stood on each of several days."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...core.arrays import Array
from ...data.panel import Reading
from ...errors import InputError
from ..vintage_names import VintageDate


class Vintage(Protocol):
    """The data as it stood on one day."""

    @property
    def name(self) -> str:
        """Its name in messages."""

    def read(self, only: Collection[str] | None = None) -> Reading:
        """Read its raw series. Given `only`, it may save time by leaving out the others."""

    def may_name(self, text: str) -> bool:
        """Return False if a quick look shows that no series' name contains that text."""


class DatedVintage(NamedTuple):
    date: VintageDate
    vintage: Vintage


@dataclass(frozen=True)
class VintageSet:
    """The vintages of one table or source, in order of publication."""

    name: str
    entries: tuple[DatedVintage, ...]  # oldest first
    series: str | None = None  # the name of its only series, if that is known without reading

    @classmethod
    def of(
        cls, name: str, entries: Iterable[DatedVintage], series: str | None = None
    ) -> "VintageSet":
        ordered = sorted(entries, key=lambda entry: entry.date.day)
        for earlier, later in pairwise(ordered):
            if earlier.date.day == later.date.day:
                raise InputError(
                    f"{earlier.vintage.name} and {later.vintage.name} are both the vintage of "
                    f"{later.date.day}. Remove one, or name each by its own day."
                )
        return cls(name, tuple(ordered), series)

    @cached_property
    def days(self) -> Array:
        return np.array([entry.date.day for entry in self.entries], dtype="datetime64[D]")

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cache, which must not change a resumed run's fingerprint."""
        return {name: value for name, value in vars(self).items() if name != "days"}

    def latest(self, day: np.datetime64) -> DatedVintage:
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
        positions = np.unique(np.maximum(counts - 1, 0))
        return replace(self, entries=tuple(self.entries[i] for i in positions))
