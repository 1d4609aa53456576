"""A target's history, as one origin knows it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..data.diagnostics import is_binary
from ..data.series import Series, on_periods
from ..errors import InputError, warn
from .path import Scale


def delay_of(values: Array) -> int:
    """Return how many of the latest values are missing."""
    return int(np.argmax(~np.isnan(values[::-1])))


@dataclass(frozen=True)
class Target:
    """A series to be forecast. `raw` has its level in each period up to the origin."""

    series: Series  # It has the transformation that the target is modelled under.
    raw: Array
    origin: int
    slip: float = 1.0  # If its latest value was read as a slip, the data has so many times that.

    @classmethod
    def of(cls, series: Series, first: int, origin: int) -> "Target":
        """Return the series as a target, with a row for each period from `first` to the origin."""
        return cls(series, on_periods([series], first, origin)[:, 0], origin)

    @property
    def name(self) -> str:
        return self.series.name

    @cached_property
    def delay(self) -> int:
        """The number of periods from its latest value to the origin."""
        return delay_of(self.raw)

    @property
    def latest_period(self) -> int:
        return self.origin - self.delay

    @property
    def known(self) -> Array:
        """Its levels up to the latest one."""
        return self.raw[: len(self.raw) - self.delay]

    @property
    def latest(self) -> float:
        return float(self.known[-1])

    @cached_property
    def is_binary(self) -> bool:
        return self.series.code == "1" and bool(is_binary(self.raw))

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite([self.series.lower, self.series.upper]).any())

    def require_values(self) -> None:
        if np.isnan(self.raw).all():
            raise InputError("it has no values by then.")

    @cached_property
    def scale(self) -> Scale:
        """The scale that its transformation implies, with its bounds."""
        transform = self.series.transform
        in_logs = transform.relative and self.latest > 0
        if transform.relative and not transform.positive and (self.raw <= 0).any():
            how = "those values are left out" if in_logs else "its changes are taken as absolute"
            warn(f"{self.name} has values of zero or less, so {how}.", code="target-not-positive")
        return Scale(0 if in_logs else 1, self.is_binary, self.series.lower, self.series.upper)

    def on_scale(self, scale: Scale) -> Array:
        """Return its history as a path on that scale would continue it."""
        return scale.modelled(self.raw)

    @cached_property
    def stationary(self) -> Array:
        """Its history on its scale, differenced as often as its transformation is."""
        order = self.series.transform.differences
        return np.diff(np.r_[np.full(order, np.nan), self.on_scale(self.scale)], order)
