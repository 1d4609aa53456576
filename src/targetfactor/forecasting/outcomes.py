"""What a forecaster is asked to predict, and the way back to numbers that a person can quote.

A level h periods ahead is forecast directly, as one regression on the cumulative change. Its
interval then needs no assumption about how the errors of single periods add up.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..data.series import Series
from ..data.transforms import shifted
from ..errors import InputError, warn
from ..models.prediction import Interval, Prediction, half_width

UNITS = ("transformed", "level", "growth")


def delay_of(values: Array) -> int:
    """How many of the latest values are missing."""
    return int(np.argmax(~np.isnan(values[::-1])))


def annualised_growth(
    level: Array, base: Array | float, steps: Array | int, per_year: int
) -> Array:
    """Compound per cent a year, from `base` to a level `steps` periods later."""
    return 100 * (np.maximum(level / base, 0.0) ** (per_year / steps) - 1)


@dataclass(frozen=True)
class Outcome:
    """One target at one horizon. The arrays have a row for each period up to the origin."""

    values: Array  # what followed each period, where that is known by now
    own: Array  # the target's past, to take lags of
    n_summed: int = 1  # how many periods' shocks one of the values adds up
    convert: Callable[[Array], Array] | None = None  # a value at the origin, to the units asked

    def in_units(self, values: Array) -> Array:
        return values if self.convert is None else self.convert(values)

    def quote(self, prediction: Prediction, level: float) -> Interval:
        """In the units asked for.

        The centre is converted as the bounds are. The exponential of a Student-t has no mean, and
        that of a compounded rate would mostly reflect its variance.
        """
        reach = float(half_width(prediction.df, level))
        points = prediction.mean + prediction.std * np.array([0, -1, 1, -reach, reach])
        centre, below, above, lower, upper = self.in_units(points).tolist()
        std = prediction.std if self.convert is None else (above - below) / 2
        return Interval(centre, float(std), lower, upper)


@dataclass(frozen=True)
class Target:
    """A target as an origin knows it. The arrays have a row for each period up to there."""

    series: Series
    raw: Array
    transformed: Array

    def outcome(self, horizon: int, units: str) -> Outcome:
        known = self.transformed if units == "transformed" else self.raw
        if np.isnan(known).all():
            raise InputError("it has no values by then.")
        if units == "transformed":
            return Outcome(shifted(known, -horizon), known)
        return self._cumulative(horizon, units)

    def _in_logs(self, latest: float) -> bool:
        """Whether changes are to be taken in logs."""
        transform = self.series.transform
        in_logs = transform.relative and latest > 0
        if transform.relative and not transform.positive and (self.raw <= 0).any():
            how = "those values are left out" if in_logs else "its changes are taken as absolute"
            warn(f"{self.series.name} has values of zero or less, so {how}.")
        return in_logs

    def _growth_span(self, latest_known: Array) -> int:
        """Over how many periods to measure growth: a year, or the nearest that the data allows."""
        spans = np.flatnonzero(~np.isnan(latest_known[-2::-1])) + 1
        if not len(spans):
            raise InputError("it has one value only by then.")
        return int(spans[np.abs(spans - min(self.series.calendar.per_year, 12)).argmin()])

    def _cumulative(self, horizon: int, units: str) -> Outcome:
        """The level ahead, less a naive forecast of it that has as many unit roots as the code."""
        delay, differences = delay_of(self.raw), self.series.transform.differences
        latest, steps = self.raw[-1 - delay], horizon + delay
        in_logs = self._in_logs(latest)
        x = np.log(np.where(self.raw > 0, self.raw, np.nan)) if in_logs else self.raw

        naive, n_summed = np.zeros(len(x)), 1
        if differences:
            naive, n_summed = shifted(x, delay), steps
        if differences == 2:  # the past year's average growth is steadier than the latest
            span = self._growth_span(naive)
            naive = naive + steps * (naive - shifted(naive, span)) / span
            n_summed += span
        if units == "growth" and not latest > 0:
            raise InputError(
                f"growth needs a positive level, and the latest is {latest:g}. Ask for level."
            )

        def convert(change: Array) -> Array:
            level = np.exp(naive[-1] + change) if in_logs else naive[-1] + change
            if units == "level":
                return level
            return annualised_growth(level, latest, steps, self.series.calendar.per_year)

        own = np.diff(np.r_[np.full(differences, np.nan), x], differences)
        return Outcome(shifted(x, -horizon) - naive, own, n_summed, convert)
