"""The distribution of one nowcast, in the units of its answer."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from ...models.prediction import Interval, Prediction, half_width
from ...paths.events import Event
from .units import Undoing


@dataclass(frozen=True)
class Distribution:
    total: Prediction  # of the modelled values that make up the answer
    undoing: Undoing

    @property
    def centre(self) -> float:
        """The mean or, through a log, the median."""
        return self.undoing.value(self.total.mean)

    def quantile(self, probability: float) -> float:
        mean, std, df = self.total
        return self.undoing.value(mean + std * float(half_width(df, 2 * probability - 1)))

    def interval(self, level: float) -> Interval:
        """Through a log, `std` is half of two deviations' span."""
        mean, std, _ = self.total
        if self.undoing.in_logs:
            std = (self.undoing.value(mean + std) - self.undoing.value(mean - std)) / 2
        lower, upper = self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)
        return Interval(self.centre, std, lower, upper)

    def probability(self, event: Event) -> float:
        (mean, std, df), threshold = self.total, event.threshold
        if self.undoing.in_logs:
            threshold = np.log(threshold) if threshold > 0 else -np.inf
        z = (threshold - self.undoing.offset - mean) / (std * np.sqrt(1 - 2 / df))
        return float(stdtr(df, z if "<" in event.comparison else -z))
