"""Several sets of vintages as one source, under the user's specification and transformations."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arguments import as_name, is_among, matching
from ...core.arrays import Array
from ...data.known import SeriesByName
from ...data.panel import Reading, join, with_transforms
from ...data.selection import Selection
from ...data.series import Series
from ...data.transforms import AUTO, transform_code
from ...errors import InputError, listing, warn
from ...notes import collecting, recording
from ...progress import working
from ..settings import DataSettings
from ..sources import codes_given, options_record, spec_sheets
from ..spec.applying import specified
from ..spec.table import Specification, find_specification
from ..tables.cells.sheets import Sheet
from ..tables.dialect import Dialect
from ..vintage_names import VintageDate
from .finding import find_sets
from .sets import Vintage, VintageSet
from .stored import Scratch

_SAMPLE = 20  # the number of vintages that are searched for a specification's series


def _series_in(vintages: Iterable[Vintage], prefer: str | None = None) -> dict[str, Series]:
    """Join the series of those vintages that can be read."""
    series: list[Series] = []
    with collecting():
        for vintage in vintages:
            with suppress(InputError):
                series += vintage.read().series.values()
        return join(series, prefer or "last")


def _require_in_some_vintage(key: str, sets: Sequence[VintageSet], kind: str) -> None:
    """Refuse a name or pattern that no vintage has, reading as few of them as that takes."""
    if is_among(key, [each.series for each in sets if each.series]):
        return
    text = max(re.split("[*?]", as_name(key)), key=len)
    others = [each.entries for each in sets if each.series is None]
    ends = [entries[end] for end in (-1, 0) for entries in others]
    for vintage in [*ends, *(vintage for entries in others for vintage in entries[1:-1])]:
        with suppress(InputError):
            if vintage.may_name(text) and is_among(key, _series_in([vintage])):
                return
    latest = [_series_in(each.entries[-1:]) for each in sets]
    if all(latest):  # otherwise the fault is the unreadable vintage's, which will say so
        matching(key, [name for names in latest for name in names], kind)


def _specification_for(
    sheets: Sequence[Sheet], sets: Sequence[VintageSet], prefer: str | None
) -> tuple[Specification | None, Reading]:
    """Find the specification among those sheets, and what it keeps of a few vintages' series.

    What would be wrong in every vintage is refused now.
    """
    if not sheets:
        return None, Reading()
    seen = _series_in((each.entries[end] for each in sets for end in (0, -1)), prefer)
    specification = find_specification(sheets, seen)
    if not specification.rows_for(seen):
        # Reading every vintage would make a wrong file slow to refuse.
        samples = (each.entries[:: max(len(each.entries) // _SAMPLE, 1)] for each in sets)
        seen |= _series_in((vintage for sample in samples for vintage in sample), prefer)
        specification = find_specification(sheets, seen)
    with collecting():
        return specification, specified(Reading(seen), specification) if seen else Reading()


@dataclass(frozen=True)
class SeriesOptions:
    """The user's specification, transformations and choice of series."""

    spec: Specification | None
    codes: Mapping[str, Any]  # by name or pattern
    is_auto: bool  # whether a code is to be chosen for each series that has none
    selection: Selection

    def check(self, sets: Sequence[VintageSet]) -> None:
        """Refuse now what would be wrong in every vintage."""
        for key, code in self.codes.items():
            if str(code).strip().lower() != AUTO:
                transform_code(code, key)
            _require_in_some_vintage(key, sets, "series in transform")
        for pattern, kind in self.selection.asked():
            _require_in_some_vintage(pattern, sets, kind)
        self.selection.note_targets()

    def applied_to(self, series: SeriesByName) -> SeriesByName:
        """Apply them to one vintage, ignoring what is said of series that it lacks."""
        if self.spec is not None and self.spec.rows_for(series):
            series = specified(Reading(series), self.spec).series
        series = self.selection.among(series)
        if any(item.lag for item in series.values()):
            warn(
                "Publication lags were not applied, as each vintage is what was known on its day.",
                code="lags-not-applied",
            )
            series = {name: item.but(lag=0) for name, item in series.items()}
        if self.is_auto:
            series = {n: item if item.is_stated else item.choosing() for n, item in series.items()}
        codes = {key: code for key, code in self.codes.items() if is_among(key, series)}
        return with_transforms(series, codes)


def _runs_past(item: Series, day: np.datetime64) -> bool:
    """Tell whether a series has a value for a period that had not begun by that day."""
    current = item.calendar.ordinals(np.array([day]))[0]
    return not np.isnan(item.values[max(current + 1 - item.first, 0) :]).all()


def _read(entry: Vintage, only: Collection[str] | None = None) -> Reading:
    reading = entry.read(only)
    if ahead := [name for name, item in reading.series.items() if _runs_past(item, entry.date.day)]:
        warn(
            f"{entry.name} has values dated after its own day, {entry.date.day}, for "
            f"{listing(ahead, 5)}. They were used.",
            code="vintage-runs-ahead",
            remedy="Check that its name says when it came out.",
        )
    return reading


def _held_by(each: VintageSet, names: Collection[str]) -> set[str]:
    """Return those of the names that are in the set's first or last vintage."""
    held: set[str] = set()
    for entry in (each.entries[0], each.entries[-1]) if names else ():
        with suppress(InputError), collecting():
            held |= set(names) & set(entry.read(names).series)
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
    record: Reading  # the sources, inputs and options of all the vintages, with no series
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
            options=self.record.options,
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

    def require(self, name: str, role: str) -> None:
        """Refuse a name, as that of a "target", that is in no vintage."""
        _require_in_some_vintage(name, self.sets, role)

    def through(self, day: np.datetime64) -> "Vintages":
        """Drop the vintages that came out after that day."""
        last = self.newest(day).day
        sets = (each.needed_for(each.days[each.days <= last]) for each in self.sets)
        return replace(self, sets=tuple(sets))

    def needed_for(self, days: Sequence[np.datetime64] | Array) -> "Vintages":
        """Keep only the vintages that are needed on those days."""
        return replace(self, sets=tuple(each.needed_for(days) for each in self.sets))

    def holding(self, names: Collection[str]) -> list[tuple["Vintages", tuple[str, ...]]]:
        """List each set that may have some of these series, as a source, with their names.

        Such a source is quick to read, as it may leave out the other series. Under `prefer` the
        sets stay together, so that it can pick among them.
        """
        placed = {each.series for each in self.sets if self.prefer is None}
        sought = [name for name in names if name not in placed]
        ordered = sorted(self.sets, key=lambda each: self.prefer is None and not each.series)
        held = [{each.series} if each.series else _held_by(each, sought) for each in ordered]
        unplaced = set(names).difference(*held)  # these are in no first or last vintage
        found: list[tuple[tuple[VintageSet, ...], tuple[str, ...]]] = []
        for each, own in zip(ordered, held, strict=True):
            may_hold = own if each.series else own | unplaced
            if wanted := tuple(name for name in names if name in may_hold):
                found.append(((each,), wanted))
        if self.prefer is not None and found:
            found = [(tuple(sets[0] for sets, _ in found), tuple(names))]
        return [(replace(self, sets=sets, only=own), own) for sets, own in found]


@dataclass(frozen=True)
class VintageData:
    """Vintages with the options for reading them, passed as `data` in place of a Panel."""

    data: Any
    dialect: Dialect
    spec: Any = None
    is_auto: bool = False  # transform "auto", beside any codes that the job is given


@contextmanager
def open_vintages(settings: DataSettings, targets: Sequence[str] = ()) -> Iterator[Vintages]:
    """Open the settings' data as sets of vintages. Unpacked files last as long as the context.

    `targets` are for a job whose settings need not name them.
    """
    asked = settings.data
    if not isinstance(asked, VintageData):
        asked = VintageData(settings.data, Dialect())
    dialect, codes = asked.dialect, codes_given(settings.transform)
    is_auto = asked.is_auto or isinstance(settings.transform, str)
    options = options_record(dialect, codes, is_auto or AUTO in codes.values())

    with Scratch() as scratch:
        with recording() as notes, working("reading the vintages"):
            sheets, spec_inputs = list[Sheet](), []
            if (spec := asked.spec if settings.spec is None else settings.spec) is not None:
                sheets, spec_record = spec_sheets(spec, dialect.encoding)
                spec_inputs.append(spec_record)
                options["spec"] = spec_record["name"]
            sets = tuple(find_sets(asked.data, dialect, scratch))
            specification, kept = _specification_for(sheets, sets, dialect.prefer)
            settings.require_kept(kept)
            kept.require_kept(codes, "transform")
            statements = SeriesOptions(specification, codes, is_auto, settings.selection(targets))
            statements.check(sets)
        inputs = {each.record["name"]: each.record for each in sets}
        record = Reading({}, tuple(inputs), (*inputs.values(), *spec_inputs), tuple(notes), options)
        yield Vintages(sets, statements, record, tuple(spec_inputs), prefer=dialect.prefer)
