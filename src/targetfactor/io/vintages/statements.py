"""The specification and the transformations, for vintages in which series come and go."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...arguments import matching
from ...data.known import SeriesByName
from ...data.panel import Reading, with_transforms
from ...data.series import Series
from ...data.transforms import AUTO, transform_code
from ...errors import InputError, warn
from ...notes import collecting
from ..spec import apply_spec
from ..tables.sheets import Sheet, text_of
from .sets import Vintage, VintageSet

_SAMPLE = 20  # vintages


def _is_among(key: str, names: Collection[str]) -> bool:
    """Whether a name or a pattern stands for any of them."""
    with suppress(InputError):
        return bool(matching(key, names, "series"))
    return False


def _series_in(vintages: Iterable[Vintage]) -> dict[str, Series]:
    """Of those that can be read."""
    series: dict[str, Series] = {}
    for vintage in vintages:
        with suppress(InputError), collecting():
            series |= vintage.read().series
    return series


def _spread_over(each: VintageSet) -> list[Vintage]:
    """A sample, as reading all would make a wrong file slow to refuse."""
    return [entry.vintage for entry in each.entries[:: max(len(each.entries) // _SAMPLE, 1)]]


def _may_have(vintage: Vintage, key: str) -> bool:
    with suppress(InputError):
        return vintage.may_name(max(re.split("[*?]", str(key)), key=len))
    return False


def _likeliest_first(sets: Sequence[VintageSet]) -> Iterator[Vintage]:
    """Series named by a table, then each set's last and first vintage, and then all others."""
    ordered = sorted(sets, key=lambda each: each.series is None)
    yield from (each.entries[end].vintage for end in (-1, 0) for each in ordered)
    yield from (entry.vintage for each in ordered for entry in each.entries[1:-1])


def require_in_some_vintage(key: str, sets: Sequence[VintageSet], kind: str) -> None:
    """Refuse a name or pattern that no vintage has, reading as few of them as that takes."""
    for vintage in _likeliest_first(sets):
        if _may_have(vintage, key) and _is_among(key, _series_in([vintage])):
            return
    latest = [_series_in([each.entries[-1].vintage]) for each in sets]
    if all(latest):  # otherwise the fault is the unreadable vintage's, which will say so
        matching(key, [name for names in latest for name in names], kind)


@dataclass(frozen=True)
class Statements:
    """What the user has said of the series."""

    spec: Sheet | None
    codes: Mapping[str, Any]  # by name or pattern
    is_auto: bool  # whether a code is to be chosen for each series that has none

    def _spec_names_any(self, names: Collection[str]) -> bool:
        rows = self.spec.rows if self.spec else []
        cells = {text_of(cell) for row in rows for cell in row}
        return any(name in cells or f"'{name}" in cells for name in names)

    def check(self, sets: Sequence[VintageSet]) -> Reading:
        """Refuse now what would be wrong in every vintage. Return what the specification keeps."""
        for key, code in self.codes.items():
            if str(code).strip().lower() != AUTO:
                transform_code(code, key)
            require_in_some_vintage(key, sets, "series in transform")
        if self.spec is None:
            return Reading()
        seen = _series_in(each.entries[end].vintage for end in (0, -1) for each in sets)
        if not self._spec_names_any(seen):
            seen |= _series_in(vintage for each in sets for vintage in _spread_over(each))
        with collecting():
            kept = apply_spec(seen, self.spec) if seen else {}
        specified = Reading(seen).keeping(kept, self.spec.where)
        specified.require_kept(self.codes, "transform")
        return specified

    def applied_to(self, series: SeriesByName) -> SeriesByName:
        """What is said of a series that this vintage lacks is no fault."""
        if self.spec is not None and self._spec_names_any(series):
            series = apply_spec(series, self.spec)
        if any(item.lag for item in series.values()):
            warn("Publication lags were not applied, as each vintage is what was known on its day.")
            series = {name: item.but(lag=0) for name, item in series.items()}
        if self.is_auto:
            series = {n: item if item.is_stated else item.choosing() for n, item in series.items()}
        codes = {key: code for key, code in self.codes.items() if _is_among(key, series)}
        return with_transforms(series, codes)
