"""What came of the periods that were forecast, as a store of vintages first or last had it.

An outturn is worked out within one vintage, so a growth rate never spans two bases. One that
depends on the base, as a level does, is put on the base that its forecast knew.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..data.known import SeriesByName
from ..data.series import Series, on_periods
from ..errors import InputError, counted, listing, warn
from ..io.vintages import OutOfReach, Vintages
from ..notes import collecting

FIRST, LATEST = "first", "latest"

# A series has a new base if most of its history moves one way. Revisions touch only recent years.
_FEWEST_COMMON = 8  # Two vintages need so many periods in common to be judged.
_SHARE_MOVED = 0.9
_LEAST_MOVE = 1e-3  # A smaller relative move does not count.
_LINKING_PERIODS = 5  # The median ratio of so many latest values links the two bases.


@dataclass(frozen=True)
class OutturnQuery:
    """The outturns that some forecasts of one target need."""

    target: str
    in_units: Callable[[Series], Series]  # from a vintage's raw series to the forecasts' units
    periods: Array  # (n,) of the calendar that `in_units` gives
    asked_on: Array  # (n,) the day on which each forecast was made


class Outturns(NamedTuple):
    """The actual values that answer a query, and the vintages that they are from."""

    values: Array  # (n,) NaN where there is none
    vintages: Array  # (n,) the label of the vintage that each is from, or None


def values_at(item: Series, periods: Array) -> Array:
    """Return the series' values in those periods, or NaN where it has none."""
    positions = periods - item.first
    is_inside = (positions >= 0) & (positions < len(item.values))
    return np.append(item.values, np.nan)[np.where(is_inside, positions, -1)]


def _rebasing_factor(old: Series, new: Series) -> float:
    """Return what the level was multiplied by, if its whole history moved one way, or else 1."""
    if old.calendar != new.calendar:
        return 1.0
    first = max(old.first, new.first)
    last = min(item.first + len(item.values) for item in (old, new)) - 1
    before, after = on_periods([old, new], first, max(last, first)).T
    is_comparable = np.sign(before) * np.sign(after) > 0
    ratios = after[is_comparable] / before[is_comparable]
    if len(ratios) < _FEWEST_COMMON or max((ratios > 1).mean(), (ratios < 1).mean()) < _SHARE_MOVED:
        return 1.0
    factor = float(np.median(ratios[-_LINKING_PERIODS:]))
    return factor if abs(factor - 1) > _LEAST_MOVE else 1.0


class _Search:
    """Follows one target through its vintages, oldest first, and holds only the last of them."""

    def __init__(self, query: OutturnQuery) -> None:
        n = len(query.periods)
        self.query = query
        self.found = Outturns(np.full(n, np.nan), np.full(n, None))
        self.is_open = np.ones(n, dtype=bool)
        self.factors = np.ones(n)  # from the base of each forecast to that of the last vintage
        self.last: Series | None = None
        self.rebasings: list[str] = []
        self.is_rebased = np.zeros(n, dtype=bool)
        self.is_late = np.zeros(n, dtype=bool)  # found just after an unreadable vintage
        self.n_already_out = 0

    def answers(self, raw: Series, factor: float = 1.0) -> Array:
        """Return the outturns in that vintage, with its level divided by the factor."""
        with collecting():
            item = self.query.in_units(raw.but(values=raw.values / factor))
        return values_at(item, self.query.periods)

    def has_any(self, raw: Series) -> bool:
        return not np.isnan(self.answers(raw)).all()

    def depends_on_base(self, raw: Series) -> bool:
        return not np.allclose(self.answers(raw), self.answers(raw, 2.0), 1e-9, 1e-9, True)

    def move_to(self, raw: Series, day: np.datetime64, label: str) -> None:
        factor = 1.0 if self.last is None else _rebasing_factor(self.last, raw)
        is_affected = self.is_open & (self.query.asked_on < day)
        if factor != 1 and is_affected.any():
            self.factors[is_affected] *= factor
            self.rebasings.append(label)
        self.last = raw

    def take(self, raw: Series, label: str) -> Array:
        """Settle the open periods that this vintage has, and return which they are."""
        values = self.answers(raw)
        is_new = self.is_open & ~np.isnan(values)
        if (self.factors[is_new] != 1).any() and self.depends_on_base(raw):
            for factor in np.unique(self.factors[is_new]):
                rows = is_new & (self.factors == factor)
                values[rows] = self.answers(raw, factor)[rows]
                self.is_rebased[rows] = factor != 1
        self.found.values[is_new], self.found.vintages[is_new] = values[is_new], label
        self.is_open &= ~is_new
        return is_new

    def close_published(self, raw: Series) -> None:
        """Give up on the periods that the earliest vintage has, whose first release is unknown."""
        with collecting():
            published = self.query.in_units(raw).observed
        if len(published):
            self.is_open &= self.query.periods > published[-1]
            self.n_already_out = len(np.unique(self.query.periods[~self.is_open]))

    def note_findings(self) -> None:
        target, periods = self.query.target, self.query.periods
        if self.n_already_out:
            warn(
                f"{target} has no first release for {counted(self.n_already_out, 'period')} that "
                "its earliest vintage already had.",
                code="no-first-release",
                remedy="Only actual 'latest' scores those.",
            )
        if self.is_late.any():
            warn(
                f"The first release of {target} may be in an unreadable vintage for "
                f"{counted(len(np.unique(periods[self.is_late])), 'period')}. The next vintage's "
                f"value was taken: {listing(dict.fromkeys(self.found.vintages[self.is_late]), 5)}.",
                code="first-release-unreadable",
            )
        if self.is_rebased.any():
            warn(
                f"{target} was rebased, or its whole history moved, in {listing(self.rebasings, 5)}"
                f". For {counted(int(self.is_rebased.sum()), 'forecast')} made before that, the "
                "outturn was put on the forecast's base, by the ratio of the two vintages' latest "
                "common values. Growth rates need no such link.",
                code="target-rebased",
            )


def _known(source: Vintages, day: np.datetime64) -> SeriesByName | None:
    """Return that day's vintage, or None if it is unreadable, which the replay has reported."""
    try:
        with collecting():
            return source.as_of(day)
    except OutOfReach:
        raise
    except InputError:
        return None


def _raw(known: SeriesByName | None, search: _Search) -> Series | None:
    item = (known or {}).get(search.query.target)
    return item if item is not None and len(item.observed) else None


def _position_when_asked(source: Vintages, searches: list[_Search]) -> int:
    """Return the position of the vintage that the earliest forecast knew."""
    earliest = min(search.query.asked_on.min() for search in searches)
    return max(int(np.searchsorted(source.days, earliest, side="right")) - 1, 0)


def _from_before_any_release(source: Vintages, searches: list[_Search]) -> Array:
    """Return the days to search, from a vintage that has none of the periods if there is one."""
    days, start = source.days, _position_when_asked(source, searches)
    while start:
        known = _known(source, days[start])
        raws = [(search, _raw(known, search)) for search in searches]
        if known and not any(raw is not None and search.has_any(raw) for search, raw in raws):
            break
        start -= 1
    return days[start:]


def _first_releases(source: Vintages, searches: list[_Search]) -> None:
    follows_unreadable = False
    for day in _from_before_any_release(source, searches):
        known, label = _known(source, day), source.label(day)
        for search in searches:
            if (raw := _raw(known, search)) is None:
                continue
            if search.last is None:
                search.close_published(raw)
            search.move_to(raw, day, label)
            search.is_late |= search.take(raw, label) & follows_unreadable
        follows_unreadable = known is None
        if not any(search.is_open.any() for search in searches):
            break


def _last_vintages(
    source: Vintages, searches: list[_Search]
) -> Iterator[tuple[_Search, Series, str]]:
    """Yield each target in the last readable vintage that has it, and that vintage's label."""
    left = list(searches)
    for day in source.days[::-1]:
        known = _known(source, day)
        for search in list(left):
            if (raw := _raw(known, search)) is not None:
                left.remove(search)
                yield search, raw, source.label(day)
        if not left:
            break


def _latest_releases(source: Vintages, searches: list[_Search]) -> None:
    last = list(_last_vintages(source, searches))
    on_a_base = [search for search, raw, _ in last if search.depends_on_base(raw)]
    for day in source.days[_position_when_asked(source, on_a_base) :] if on_a_base else ():
        known = _known(source, day)
        for search in on_a_base:
            if (raw := _raw(known, search)) is not None:
                search.move_to(raw, day, source.label(day))
    for search, raw, label in last:
        search.take(raw, label)
        if label != source.label(source.days[-1]):
            warn(
                f"The latest readable vintage that has {raw.name} is that of {label}.",
                code="latest-release-earlier",
            )


def find_outturns(
    vintages: Vintages, queries: Sequence[OutturnQuery], actual: str
) -> list[Outturns]:
    """Answer each query. Only the sets of vintages that hold the targets are read, and once."""
    searches = [_Search(query) for query in queries]
    asked = [search for search in searches if len(search.query.periods)]
    targets = list(dict.fromkeys(search.query.target for search in asked))
    for source, names in vintages.holding(targets):
        own = [search for search in asked if search.query.target in names]
        (_first_releases if actual == FIRST else _latest_releases)(source, own)
    for search in asked:
        search.note_findings()
    return [search.found for search in searches]
