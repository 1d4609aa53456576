"""Several sets of vintages as one source."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...data.known import SeriesByName
from ...data.panel import Reading, join
from ...data.series import Series
from ...errors import InputError, listing, warn
from ...notes import collecting, recording
from ..vintage_names import VintageDate
from .sets import DatedVintage, VintageSet
from .statements import SeriesOptions, require_in_some_vintage


def _runs_past(item: Series, day: np.datetime64) -> bool:
    """Tell whether a series has a value for a period that had not begun by that day."""
    current = item.calendar.ordinals(np.array([day]))[0]
    return not np.isnan(item.values[max(current + 1 - item.first, 0) :]).all()


def _read(entry: DatedVintage, only: Collection[str] | None = None) -> Reading:
    reading = entry.vintage.read(only)
    if ahead := [name for name, item in reading.series.items() if _runs_past(item, entry.date.day)]:
        warn(
            f"{entry.vintage.name} has values dated after its own day, {entry.date.day}, for "
            f"{listing(ahead, 5)}. They were used.",
            code="vintage-runs-ahead",
            remedy="Check that its name says when it came out.",
        )
    return reading


def _held_by(each: VintageSet, names: Collection[str]) -> set[str]:
    """Return those of the names that are in the set's first or last vintage."""
    held: set[str] = set()
    for entry in (each.entries[0], each.entries[-1]):
        with suppress(InputError), collecting():
            held |= set(names) & set(entry.vintage.read(names).series)
    return held


@dataclass(frozen=True)
class Vintages:
    """A source that gives, for any day, the latest vintage of every set, joined.

    It holds the files' places and hashes, and reads one each time that it is asked. So it is cheap
    to send to a worker, which must be able to read the folders and archives under the same paths.
    Tables of vintages, and DataFrames, travel with it.
    """

    sets: tuple[VintageSet, ...]
    statements: SeriesOptions
    given: Reading  # the record of the data and the specification, with no series
    spec_inputs: tuple[dict[str, str], ...] = ()
    only: tuple[str, ...] | None = None  # the series that are wanted, if not all
    prefer: str | None = None  # which to keep of two series of one name

    @property
    def days(self) -> Array:
        """Each day on which any set has a new vintage, from the first on which all have one."""
        days = np.unique(np.concatenate([each.days for each in self.sets]))
        return days[days >= max(each.days[0] for each in self.sets)]

    def reading(self, day: np.datetime64) -> Reading:
        """Read what was known at the end of that day, with its inputs and notes."""
        entries = [each.latest(day) for each in self.sets]
        with recording() as notes:
            readings = [_read(entry, self.only) for entry in entries]
            every = [item for reading in readings for item in reading.series.values()]
            series = join(every, self.prefer)
            stated = self.statements.applied_to(series)
        inputs = {record["name"]: record for reading in readings for record in reading.inputs}
        return Reading(
            series=stated,
            sources=tuple(dict.fromkeys(name for each in readings for name in each.sources)),
            inputs=(*inputs.values(), *self.spec_inputs),
            notes=tuple(notes),
            options=self.given.options,
        )

    def as_of(self, day: np.datetime64) -> SeriesByName:
        """Return the raw series as they were known at the end of that day."""
        return self.reading(day).series

    def newest(self, day: np.datetime64) -> VintageDate:
        """Return the date of the newest vintage that was out by that day."""
        return max((each.latest(day).date for each in self.sets), key=lambda date: date.day)

    def label(self, day: np.datetime64) -> str:
        """Name the newest vintage by that day, as 2016-08-05, or as 2008-11 if it has no day."""
        return self.newest(day).label

    def record(self) -> Reading:
        """Return the sources, inputs and options of all the vintages, with no series."""
        return self.given

    def require(self, name: str, role: str) -> None:
        """Refuse a name, as that of a "target", that is in no vintage."""
        require_in_some_vintage(name, self.sets, role)

    def through(self, day: np.datetime64) -> "Vintages":
        """Drop the vintages that came out after that day."""
        last = self.newest(day).day
        sets = (each.needed_for(each.days[each.days <= last]) for each in self.sets)
        return replace(self, sets=tuple(sets))

    def needed_for(self, days: Sequence[np.datetime64] | Array) -> "Vintages":
        """Keep only the vintages that are needed on those days."""
        return replace(self, sets=tuple(each.needed_for(days) for each in self.sets))

    def _with_rivals_for(self, names: Collection[str]) -> "Vintages":
        """Keep together all the sets that have these series, so that `prefer` picks among them."""
        held = [_held_by(each, names) for each in self.sets]
        if set(names).difference(*held):  # some are in neither the first nor the last vintage
            return replace(self, only=tuple(names))
        sets = tuple(each for each, own in zip(self.sets, held, strict=True) if own)
        return replace(self, sets=sets, only=tuple(names))

    def holding(self, names: Collection[str]) -> list[tuple["Vintages", tuple[str, ...]]]:
        """List each set that may have some of these series, as a source, with their names.

        Such a source is quick to read, as it may leave out the other series.
        """
        if self.prefer is not None:
            return [(self._with_rivals_for(names), tuple(names))]
        found = [(each, (each.series,)) for each in self.sets if each.series in names]
        left = [name for name in names if name not in {each.series for each in self.sets}]
        others = [each for each in self.sets if each.series is None] if left else []
        held = [_held_by(each, left) if len(others) > 1 else set(left) for each in others]
        unplaced = set(left).difference(
            *held
        )  # these are in neither the first nor the last vintage
        wanted: list[tuple[VintageSet, tuple[Any, ...]]] = [*found]
        for each, own in zip(others, held, strict=True):
            wanted.append((each, tuple(name for name in left if name in own | unplaced)))
        return [(replace(self, sets=(each,), only=own), own) for each, own in wanted if own]
