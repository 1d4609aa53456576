"""The units that people ask for, each a function of one path of levels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arguments import by_name
from ..core.arrays import Array
from ..data.calendars import Calendar, labels
from ..data.series import interpolated
from ..data.transforms import TRANSFORMS, shifted
from ..data.units import KINDS
from ..errors import InputError, listing, require_known, warn
from .target import Target


def units_by_target(units: Any, targets: Sequence[str]) -> dict[str, str]:
    """From one name for all, a dict by target or pattern, or text such as "level,CPI=yoy"."""
    default, given = "transformed", units
    if isinstance(units, str):
        given, name = {}, ""
        for word in units.split(","):
            subject, equals, unit = (name + word).rpartition("=")
            name = ""
            if equals:
                given[subject.strip()] = unit.strip()
            elif any(target.startswith(f"{unit},") for target in targets):
                name = f"{unit},"  # a target whose name has a comma
            else:
                default = unit.strip()
                require_known("units", default, KINDS)
    elif not isinstance(units, Mapping):
        require_known("units", units, KINDS)
    chosen = dict.fromkeys(targets, default) | by_name(given, targets, "target in units")
    for unit in chosen.values():
        require_known("units", unit, KINDS)
    return chosen


def annualised_growth(level: Array, base: Array, steps: Array | int, per_year: int) -> Array:
    """Compound per cent a year, from `base` to a level `steps` periods later."""
    return 100 * (np.maximum(level / base, 0.0) ** (per_year / steps) - 1)


def year_on_year(levels: Array, per_year: int) -> Array:
    """Per cent on a year before, down the first axis; NaN where that level is not positive."""
    before = shifted(levels, per_year)
    return 100 * (levels / np.where(before > 0, before, np.nan) - 1)


@dataclass(frozen=True)
class Periods:
    """The periods that answers are for: the target's own, or the longer ones that average them."""

    own: Calendar
    answered: Calendar

    def last_ended(self, period: int) -> int:
        """The latest answered period that has ended by the end of one of the target's own."""
        if self.answered == self.own:
            return period
        return int(self.answered.ends(self.own, np.array([period]))[0])

    def ends(self, periods: Array) -> Array:
        """The last of the target's own periods in each answered one."""
        return periods if self.answered == self.own else self.own.ends(self.answered, periods)


@dataclass(frozen=True)
class Conversion:
    """From a target's levels at the S steps after its latest known one to n answers."""

    units: str
    code: str  # the target's stated one
    per_year: int  # of the answered periods
    periods: Array  # (n,) of the answers
    steps: Array  # (n,) at which each of those ends
    first: int  # the answered period in which `known` starts
    base: int  # the latest answered period that is wholly known
    known: Array  # the latest levels
    sizes: Array | None  # how many levels each answered period from `first` averages

    @property
    def n_steps(self) -> int:
        return int(self.steps.max())

    @property
    def uses_one_step(self) -> bool:
        """Whether each answer depends on its own step alone."""
        is_level = self.units == "transformed" and self.code in ("1", "4")
        return self.sizes is None and (is_level or self.units in ("level", "growth"))

    def averages(self, future: Array) -> Array:
        """(answered periods from `first`, N) for (S, N) future levels."""
        known = np.broadcast_to(self.known[:, None], (len(self.known), future.shape[1]))
        levels = np.concatenate([known, future[: self.n_steps]])
        if self.sizes is None:
            return levels
        return np.add.reduceat(levels, self.sizes.cumsum() - self.sizes) / self.sizes[:, None]

    def __call__(self, future: Array) -> Array:
        """(n, N) answers for (S, N) levels; NaN where one is undefined."""
        levels, rows = self.averages(future), self.periods - self.first
        with np.errstate(all="ignore"):
            if self.units == "level":
                return levels[rows]
            if self.units == "growth":
                base, spans = levels[self.base - self.first], (self.periods - self.base)[:, None]
                return annualised_growth(levels[rows], base, spans, self.per_year)
            if self.units == "yoy":
                return year_on_year(levels, self.per_year)[rows]
            return TRANSFORMS[self.code].apply(levels, self.per_year)[rows]


def _reach(units: str, code: str, per_year: int) -> int:
    """How many answered periods an answer looks back."""
    if units == "yoy" or (units == "transformed" and code in ("ch1", "pc1")):
        return per_year
    return TRANSFORMS[code].differences if units == "transformed" else 0


def _from_row(values: Array, row: int) -> Array:
    """With NaN for rows before the first."""
    return np.r_[np.full(max(-row, 0), np.nan), values[max(row, 0) :]]


def conversion_for(
    target: Target, origin: int, periods: Periods, units: str, horizons: Sequence[int]
) -> Conversion:
    """Horizons count from the last answered period that has ended by the origin.

    Gaps among the known levels are left in: see `bridging`.
    """
    latest, per_year = origin - target.delay, periods.answered.per_year
    code = target.series.code if target.series.is_stated else "1"
    wanted, base = periods.last_ended(origin) + np.array(horizons), periods.last_ended(latest)
    first = min(int(wanted.min()) - _reach(units, code, per_year), base + (units != "growth"))
    edges = periods.ends(np.arange(first - 1, wanted.max() + 1))
    known = target.raw[: len(target.raw) - target.delay]
    return Conversion(
        units=units,
        code=code,
        per_year=per_year,
        periods=wanted,
        steps=periods.ends(wanted) - latest,
        first=first,
        base=base,
        known=_from_row(known, len(known) - int(latest - edges[0])),
        sizes=None if periods.answered == periods.own else np.diff(edges),
    )


def bridging(conversion: Conversion, target: Target, origin: int) -> Conversion:
    """With the gaps that answers rest on interpolated and named. It refuses the impossible."""
    flat = np.full((conversion.n_steps, 1), abs(target.latest) or 1.0)
    if conversion.units in ("growth", "yoy") and target.is_binary:
        raise InputError(f"zeros and ones have no {conversion.units}. Ask for level.")
    if np.isnan(conversion.known).any() and np.isnan(conversion(flat)).any():
        known, gaps = target.raw[: len(target.raw) - target.delay], np.isnan(conversion.known)
        if np.isnan(known[: max(len(known) - len(gaps) + 1, 0)]).all():
            raise InputError(
                f"its history is too short for {conversion.units} at this horizon. Ask for level, "
                "or give more data."
            )
        conversion = replace(conversion, known=interpolated(known)[-len(gaps) :])
        missing = origin - target.delay - np.flatnonzero(gaps[::-1])[::-1]
        names = listing(labels(target.series.calendar.index(missing)), 4)
        warn(f"Interpolated {target.name} in {names}, to work out the units asked for.")
    if conversion.units == "growth":
        base = conversion.averages(flat)[conversion.base - conversion.first, 0]
        if not base > 0:
            raise InputError(
                f"growth needs a positive level, and the latest is {base:g}. Ask for level."
            )
    return conversion
