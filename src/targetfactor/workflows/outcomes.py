"""What a forecaster is asked to predict, and the way back to numbers that a person can quote.

A level h periods ahead is forecast directly, as one regression on the cumulative change. Its
interval then needs no assumption about how the errors of single periods add up.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..core.arrays import Array
from ..data.series import Series
from ..data.transforms import shifted
from ..errors import InputError, warn
from .forecasters.task import Prediction

UNITS = ("transformed", "level", "growth")


def t_quantile(df: Array | float, level: float) -> Array:
    """The half-width of a central interval, in standard deviations."""
    return stdtrit(df, (1 + level) / 2) * np.sqrt(1 - 2 / df)


def _unchanged(values: Array) -> Array:
    return values


@dataclass(frozen=True)
class Outcome:
    values: Array  # for each period up to the origin, its outcome if that is known by then
    own: Array  # the target's past, to take lags of
    realised: float
    convert: Callable[[Array], Array] = _unchanged  # an outcome at the origin, in the units asked

    def quote(self, prediction: Prediction, level: float) -> tuple[float, ...]:
        """Centre, standard deviation, lower and upper bound.

        The centre is converted as the bounds are. The exponential of a Student-t has no mean, and
        that of a compounded rate would mostly reflect its variance.
        """
        mean, std, df = prediction
        reach = float(t_quantile(df, level))
        centre, below, above, lower, upper = self.convert(
            mean + std * np.array([0, -1, 1, -reach, reach])
        )
        return centre, std if self.convert is _unchanged else (above - below) / 2, lower, upper


@dataclass(frozen=True)
class Target:
    """A target on the periods of the study, from its very first."""

    series: Series
    raw: Array
    transformed: Array

    def _known(self, values: Array, origin: int) -> Array:
        known = values[: origin + 1].copy()
        known[max(origin + 1 - self.series.lag, 0) :] = np.nan
        if np.isnan(known).all():
            raise InputError("it has no values by then.")
        return known

    def outcome(self, origin: int, horizon: int, units: str) -> Outcome:
        final = self.transformed if units == "transformed" else self.raw
        realised = final[origin + horizon] if origin + horizon < len(final) else np.nan
        known = self._known(final, origin)
        if units == "transformed":
            return Outcome(shifted(known, -horizon), known, realised)

        transform, per_year = self.series.transform, self.series.calendar.per_year
        delay = int(np.argmax(~np.isnan(known[::-1])))
        latest, steps = known[-1 - delay], horizon + delay
        logs = transform.relative and latest > 0
        if transform.relative and not transform.positive and (known <= 0).any():
            how = "those values are left out" if logs else "its changes are taken as absolute"
            warn(f"{self.series.name} has values of zero or less, so {how}.")
        x = np.log(np.where(known > 0, known, np.nan)) if logs else known
        base = shifted(x, delay) if transform.differences else np.zeros(len(x))
        if transform.differences == 2:
            # Measure from the past year's average growth, which is steadier than the latest.
            spans = np.flatnonzero(~np.isnan(base[-2::-1])) + 1
            if not len(spans):
                raise InputError("it has one value only by then.")
            span = int(spans[np.abs(spans - min(per_year, 12)).argmin()])
            base = base + steps * (base - shifted(base, span)) / span
        own = np.diff(np.r_[np.full(transform.differences, np.nan), x], transform.differences)
        if units == "growth" and not latest > 0:
            raise InputError(
                f"growth needs a positive level, and the latest is {latest:g}. Ask for level."
            )

        def from_level(level: Array) -> Array:
            if units == "level":
                return level
            return 100 * (np.maximum(level / latest, 0.0) ** (per_year / steps) - 1)

        def convert(change: Array) -> Array:
            return from_level(np.exp(base[-1] + change) if logs else base[-1] + change)

        realised = float(from_level(np.array(realised)))
        return Outcome(shifted(x, -horizon) - base, own, realised, convert)
