"""The specification and the transformations, for vintages in which series come and go."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...arguments import as_name, is_among, matching
from ...data.known import SeriesByName
from ...data.panel import Reading, join, with_transforms
from ...data.selection import Selection
from ...data.series import Series
from ...data.transforms import AUTO, transform_code
from ...errors import InputError, warn
from ...notes import collecting
from ..spec import Specification, find_specification, specified
from ..tables.sheets import Sheet
from .sets import Vintage, VintageSet

_SAMPLE = 20  # the number of vintages that are searched for a specification's series


def _series_in(vintages: Iterable[Vintage], prefer: str | None = None) -> dict[str, Series]:
    """Join the series of those vintages that can be read."""
    series: list[Series] = []
    with collecting():
        for vintage in vintages:
            with suppress(InputError):
                series += vintage.read().series.values()
        return join(series, prefer or "last")


def _spread_over(each: VintageSet) -> list[Vintage]:
    """Sample a set's vintages, as reading them all would make a wrong file slow to refuse."""
    return [entry.vintage for entry in each.entries[:: max(len(each.entries) // _SAMPLE, 1)]]


def _may_have(vintage: Vintage, key: str) -> bool:
    with suppress(InputError):
        return vintage.may_name(max(re.split("[*?]", as_name(key)), key=len))
    return False


def _likeliest_first(sets: Sequence[VintageSet]) -> Iterator[Vintage]:
    """Yield each set's last and first vintage, one-series sets first, and then all others."""
    ordered = sorted(sets, key=lambda each: each.series is None)
    yield from (each.entries[end].vintage for end in (-1, 0) for each in ordered)
    yield from (entry.vintage for each in ordered for entry in each.entries[1:-1])


def require_in_some_vintage(key: str, sets: Sequence[VintageSet], kind: str) -> None:
    """Refuse a name or pattern that no vintage has, reading as few of them as that takes."""
    for vintage in _likeliest_first(sets):
        if _may_have(vintage, key) and is_among(key, _series_in([vintage])):
            return
    latest = [_series_in([each.entries[-1].vintage]) for each in sets]
    if all(latest):  # otherwise the fault is the unreadable vintage's, which will say so
        matching(key, [name for names in latest for name in names], kind)


def specification_for(
    sheets: Sequence[Sheet], sets: Sequence[VintageSet], prefer: str | None
) -> tuple[Specification | None, Reading]:
    """Find the specification among those sheets, and what it keeps of a few vintages' series.

    What would be wrong in every vintage is refused now.
    """
    if not sheets:
        return None, Reading()
    seen = _series_in((each.entries[end].vintage for each in sets for end in (0, -1)), prefer)
    specification = find_specification(sheets, seen)
    if not specification.rows_for(seen):
        seen |= _series_in((vintage for each in sets for vintage in _spread_over(each)), prefer)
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
            require_in_some_vintage(key, sets, "series in transform")
        for pattern, kind in self.selection.asked():
            require_in_some_vintage(pattern, sets, kind)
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
