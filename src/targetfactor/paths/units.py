"""Turning levels into the units that were asked for: future paths and actual values alike."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..core.arrays import Array
from ..data.calendars import Calendar, labels
from ..data.forms.flows import composition_of
from ..data.series import Series, interpolated
from ..data.transforms import TRANSFORMS, shifted
from ..data.units import Units
from ..errors import InputError, listing, warn
from .target import Target

ON_A_YEAR_AGO = ("ch1", "pc1")
# A rate's median size is under these, in per cent, and under so many of its moves in a year. They
# were chosen on the levels in FRED-MD and FRED-QD, against their own growth rates.
_LARGEST_RATE, _LARGEST_POSITIVE_RATE, _MOST_MOVES = 20.0, 10.0, 5.0


@dataclass(frozen=True)
class Periods:
    """A target's own periods, and those of its answers, which may be longer."""

    own: Calendar
    answered: Calendar

    @classmethod
    def of(cls, own: Calendar, units: Units) -> "Periods":
        return cls(own, units.per if units.per and units.is_averaged else own)

    def last_ended(self, period: int) -> int:
        """Return the latest answered period that has ended by the end of one of the target's."""
        if self.answered == self.own:
            return period
        return int(self.answered.ends(self.own, np.array([period]))[0])

    def ends(self, periods: Array) -> Array:
        """Return the last of the target's own periods in each answered one."""
        return periods if self.answered == self.own else self.own.ends(self.answered, periods)


def _transformed(levels: Array, code: str, per_year: int) -> Array:
    """Transform levels down the first axis. Growth on a year ago needs a positive base."""
    with np.errstate(all="ignore"):
        values = TRANSFORMS[code].apply(levels, per_year)
    if code == "pc1":
        return np.where(shifted(levels, per_year) > 0, values, np.nan)
    return values


def annualised_growth(level: Array, base: Array, span: Array | int, per_year: int) -> Array:
    """Return the compound growth in per cent a year, from `base` to a level `span` periods on."""
    with np.errstate(all="ignore"):
        return 100 * (np.maximum(level / base, 0.0) ** (per_year / span) - 1)


def looks_like_a_rate(target: Target) -> bool:
    """Tell whether a series of which nothing is stated has small values, as large as its moves.

    Medians are compared, so that a boom or a crash in a level does not make it look like a rate.
    No rate in per cent is below -100, as a change in inventories can be.
    """
    if target.series.is_stated or target.series.code != "1":
        return False
    moves = np.abs(target.raw - shifted(target.raw, target.series.calendar.per_year))
    values, moves = target.raw[~np.isnan(moves)], moves[~np.isnan(moves)]
    if (values == values.round()).all() or values.min() < -100:
        return False
    largest = _LARGEST_RATE if values.min() < 0 else _LARGEST_POSITIVE_RATE
    return bool(np.median(np.abs(values)) < min(_MOST_MOVES * np.median(moves), largest))


def _whole_averages(raw: Series, periods: Periods) -> Series:
    """Average over each longer period that the series spans, interpolating any gap inside it."""
    seen = raw.observed
    first, last = periods.last_ended(seen[0] - 1) + 1, periods.last_ended(seen[-1])
    edges = (periods.ends(np.arange(first - 1, last + 1)) + 1 - raw.first).tolist()
    filled, start = interpolated(raw.values), seen[0] - raw.first
    values = np.array([filled[a:b].mean() if a >= start else np.nan for a, b in pairwise(edges)])
    return raw.but(calendar=periods.answered, first=first, values=values)


def actual_values(raw: Series, units: Units, span: int = 1) -> Series:
    """Return a series in the units of its answers. Growth is measured over `span` periods."""
    periods = Periods.of(raw.calendar, units)
    if units.is_averaged and len(raw.observed):
        raw = _whole_averages(raw, periods)
    levels, per_year = raw.values, raw.year or periods.answered.per_year
    if units.is_growth:
        values = annualised_growth(levels, shifted(levels, span), span, per_year)
    else:
        values = _transformed(levels, units.code, per_year)
    return raw.but(calendar=periods.answered, values=np.where(np.isinf(values), np.nan, values))


@dataclass(frozen=True)
class Conversion:
    """A function from a target's levels in the S steps after its latest one to n answers."""

    units: Units
    calendar: Calendar  # The calendar of the answered periods.
    periods: Array  # The (n,) answered periods.
    steps: Array  # The (n,) steps at which they end.
    first: int  # The answered period in which `known` starts.
    base: int  # Growth runs from it. It is usually the latest answered period that is known.
    known: Array  # As many of the latest levels as the answers rest on.
    sizes: Array | None  # The number of levels in each average from `first` on, if there are any.

    @classmethod
    def of(cls, target: Target, units: Units, wanted: Array) -> "Conversion":
        """Return the conversion to those periods, or refuse if it cannot give a number."""
        if target.is_binary and not units.is_level:
            kind = "growth" if units.is_growth else "yoy"
            raise InputError(f"zeros and ones have no {kind}. Ask for level.")
        if (units.is_growth or units.code == "pc1") and looks_like_a_rate(target):
            raise InputError(
                "it looks like a rate of change already, and the growth of a rate means nothing. "
                "Say what its values are in a specification's column published_as, such as pch "
                "for % on the period before or lin for levels. Or ask for level."
            )
        periods, latest = Periods.of(target.series.calendar, units), target.latest_period
        base = periods.last_ended(latest)
        is_on_a_year = units.code in ON_A_YEAR_AGO
        reach = periods.answered.per_year if is_on_a_year else TRANSFORMS[units.code].differences
        first = min(int(wanted.min()) - reach, base + (not units.is_growth))
        edges = periods.ends(np.arange(first - 1, wanted.max() + 1))
        n_known = int(latest - edges[0])
        conversion = cls(
            units=units,
            calendar=periods.answered,
            periods=wanted,
            steps=periods.ends(wanted) - latest,
            first=first,
            base=base,
            known=np.r_[np.full(n_known, np.nan), target.known][len(target.known) :],
            sizes=np.diff(edges) if units.is_averaged else None,
        )
        return _without_gaps(conversion, target)

    def with_growth_from(self, base: int | None) -> "Conversion":
        """Measure growth from a later base period. Only the periods after it are then valid."""
        if base is None or not (self.units.is_growth and self.base < base < self.periods.max()):
            return self
        return replace(self, base=base)

    @property
    def n_steps(self) -> int:
        return int(self.steps.max())

    @property
    def uses_one_step(self) -> bool:
        """Whether each answer depends on its own step alone."""
        return self.sizes is None and self.units.code in ("1", "4")

    def averages(self, future: Array) -> Array:
        """Return the level of each answered period from `first` on, for (S, N) future levels."""
        known = np.broadcast_to(self.known[:, None], (len(self.known), future.shape[1]))
        levels = np.concatenate([known, future[: self.n_steps]])
        if self.sizes is None:
            return levels
        return np.add.reduceat(levels, self.sizes.cumsum() - self.sizes) / self.sizes[:, None]

    def __call__(self, future: Array) -> Array:
        """Return the (n, N) answers for (S, N) future levels. An undefined one is NaN."""
        levels, rows = self.averages(future), self.periods - self.first
        if self.units.is_growth:
            base, spans = levels[self.base - self.first], (self.periods - self.base)[:, None]
            return annualised_growth(levels[rows], base, spans, self.calendar.per_year)
        return _transformed(levels, self.units.code, self.calendar.per_year)[rows]


def _without_gaps(conversion: Conversion, target: Target) -> Conversion:
    """Interpolate the known levels if an answer rests on a gap, and check the base of growth."""
    flat = np.full((conversion.n_steps, 1), abs(target.latest) or 1.0)
    gaps, known = np.isnan(conversion.known), target.known
    if gaps.any() and np.isnan(conversion(flat)).any():
        if np.isnan(known[: max(len(known) - len(gaps) + 1, 0)]).all():
            raise InputError(
                "its history is too short for these units at this horizon. Ask for level, or give "
                "more data."
            )
        first = target.latest_period + 1 - len(known)
        known = composition_of(known, target.series.calendar, first).interpolated(known, first)
        conversion = replace(conversion, known=interpolated(known)[-len(gaps) :])
        missing = target.latest_period - np.flatnonzero(gaps[::-1])[::-1]
        names = listing(labels(target.series.calendar.index(missing)), 4)
        warn(
            f"Interpolated {target.name} in {names}, to work out the units asked for.",
            code="target-interpolated",
        )
    if conversion.units.is_growth:
        base = conversion.averages(flat)[conversion.base - conversion.first, 0]
        if not base > 0:
            raise InputError(
                f"growth needs a positive level, and the latest is {base:g}. Ask for level."
            )
    return conversion
