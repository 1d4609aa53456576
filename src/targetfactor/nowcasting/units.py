"""From a target as it is modelled back to the units of its answers.

A target with no stated transformation may be modelled in changes, and any may be modelled without
its seasons. It is still nowcast as the user has it.
"""

from dataclasses import dataclass

import numpy as np

from ..data.calendars import labels
from ..data.dataset import Dataset
from ..data.series import Series
from ..errors import InputError
from ..models.prediction import Interval


def as_answered(dataset: Dataset, target: int) -> Series:
    """A target's own values, in the units of its nowcasts."""
    raw = dataset.raw[dataset.n_predictors + target].averaged(dataset.calendar)
    return raw.transformed() if raw.is_stated else raw.but(code="1")


@dataclass(frozen=True)
class Undoing:
    """One answer is `offset` plus the modelled values of `periods`, or the exponential of that."""

    periods: range  # of the target's calendar, up to the one answered
    offset: float
    in_logs: bool = False

    @classmethod
    def of(cls, dataset: Dataset, target: int, period: int) -> "Undoing":
        modelled = dataset.targets[target]
        if modelled.is_stated or modelled.code == "1":
            return cls(range(period, period + 1), float(modelled.season_in(np.array(period))))
        levels, in_logs = as_answered(dataset, target), modelled.transform.relative
        is_usable = levels.values > 0 if in_logs else ~np.isnan(levels.values)
        earlier = levels.ordinals[is_usable & (levels.ordinals < period)]
        first = modelled.calendar.holding(dataset.calendar, np.array([dataset.first]))[0]
        if not len(earlier) or earlier[-1] + 1 < first:
            [name] = labels(modelled.calendar.index(np.array([period])))
            raise InputError(
                f"{modelled.name} is modelled in changes, and has no level in the sample before "
                f"{name} to start from. Ask for a later period, or state its transformation."
            )
        periods, base = (
            range(earlier[-1] + 1, period + 1),
            levels.values[earlier[-1] - levels.first],
        )
        seasons = modelled.season_in(np.array(periods)).sum()
        return cls(periods, float((np.log(base) if in_logs else base) + seasons), in_logs)

    def value(self, total: float) -> float:
        """`total` is the sum of the modelled values."""
        return float(np.exp(self.offset + total)) if self.in_logs else self.offset + total

    def interval(self, of_total: Interval) -> Interval:
        """Through a log, the centre is the median and `std` half of two deviations' span."""
        mean, std, lower, upper = of_total
        if self.in_logs:
            std = (self.value(mean + std) - self.value(mean - std)) / 2
        return Interval(self.value(mean), std, self.value(lower), self.value(upper))
