"""A target as an origin knows it, and the outcomes that a direct regression predicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..data.persistence import is_binary
from ..data.series import Series
from ..data.transforms import shifted
from ..errors import InputError, warn
from .path import Scale


def delay_of(values: Array) -> int:
    """How many of the latest values are missing."""
    return int(np.argmax(~np.isnan(values[::-1])))


@dataclass(frozen=True)
class Outcome:
    """One target at one horizon. The arrays have a row for each period up to the origin."""

    values: Array  # what followed each period, where that is known by now
    own: Array  # the target's past, to take lags of
    n_summed: int = 1  # how many periods' shocks one of the values adds up
    offset: float = 0.0  # what the value at the origin is measured from


@dataclass(frozen=True)
class Target:
    """The arrays have a row for each period up to the origin."""

    series: Series  # with the code that it is modelled under
    raw: Array
    transformed: Array  # under its stated code; without one, the raw values

    @property
    def name(self) -> str:
        return self.series.name

    @cached_property
    def delay(self) -> int:
        return delay_of(self.raw)

    @property
    def latest(self) -> float:
        return float(self.raw[-1 - self.delay])

    @cached_property
    def is_binary(self) -> bool:
        return self.series.code == "1" and bool(is_binary(self.raw))

    def require_values(self) -> None:
        if np.isnan(self.raw).all():
            raise InputError("it has no values by then.")

    @cached_property
    def scale(self) -> Scale:
        """The one that its code implies, with its bounds."""
        transform = self.series.transform
        in_logs = transform.relative and self.latest > 0
        if transform.relative and not transform.positive and (self.raw <= 0).any():
            how = "those values are left out" if in_logs else "its changes are taken as absolute"
            warn(f"{self.name} has values of zero or less, so {how}.")
        return Scale(in_logs, self.is_binary, lower=self.series.lower, upper=self.series.upper)

    def on_scale(self, scale: Scale) -> Array:
        """Its past, as a path on that scale would continue it."""
        if scale.is_transformed:
            return self.transformed
        return np.log(np.where(self.raw > 0, self.raw, np.nan)) if scale.in_logs else self.raw

    def outcomes(self, horizons: Sequence[int], scale: Scale) -> list[Outcome]:
        x, differences = self.on_scale(scale), self.series.transform.differences
        if np.isnan(x).all():
            raise InputError("it has no values by then.")
        if scale.is_transformed or not differences:
            return [Outcome(shifted(x, -horizon), x) for horizon in horizons]

        # The level ahead, less a naive forecast that has as many unit roots as the code.
        latest, span, growth = shifted(x, self.delay), 0, np.zeros(len(x))
        if differences == 2:  # the past year's average growth is steadier than the latest
            span = self._growth_span(latest)
            growth = (latest - shifted(latest, span)) / span
        own = np.diff(np.concatenate([np.full(differences, np.nan), x]), differences)
        outcomes = []
        for horizon in horizons:
            steps = horizon + self.delay
            naive = latest + steps * growth
            outcomes.append(Outcome(shifted(x, -horizon) - naive, own, steps + span, naive[-1]))
        return outcomes

    def _growth_span(self, latest_known: Array) -> int:
        """Over how many periods to measure growth: a year, or the nearest that the data allows."""
        spans = np.flatnonzero(~np.isnan(latest_known[-2::-1])) + 1
        if not len(spans):
            raise InputError("it has one value only by then.")
        return int(spans[np.abs(spans - min(self.series.calendar.per_year, 12)).argmin()])
