"""A target's actual values, in the units of its forecasts."""

import numpy as np

from ..core.arrays import Array
from ..data.series import interpolated
from ..paths.target import Target
from ..paths.units import annualised_growth, year_on_year
from .plan import Plan


class History:
    """`target` has rows up to the plan's last origin. Its values are never cleaned."""

    def __init__(self, plan: Plan, target: Target) -> None:
        self.units, self.calendar = plan.units[target.name], plan.periods.answered
        self.first, self.levels = plan.sample.first, target.raw
        if self.calendar != plan.calendar:
            self.first = plan.periods.last_ended(self.first - 1) + 1
            edges = plan.periods.ends(
                np.arange(self.first - 1, plan.periods.last_ended(plan.last) + 1)
            )
            self.levels = _averages(target.raw, edges + 1 - plan.sample.first)
        self._series = target.series.but(calendar=self.calendar, values=self.levels)

    @property
    def periods(self) -> Array:
        return self.first + np.arange(len(self.levels))

    def _at(self, values: Array, periods: Array) -> Array:
        rows = periods - self.first
        return np.append(values, np.nan)[np.where((rows >= 0) & (rows < len(values)), rows, -1)]

    def values(self, periods: Array, bases: Array) -> Array:
        """NaN for a period that is still ahead. Growth is measured from the periods `bases`."""
        levels, per_year = self.levels, self.calendar.per_year
        with np.errstate(all="ignore"):
            if self.units == "growth":
                now, then = self._at(levels, periods), self._at(levels, bases)
                return annualised_growth(now, then, periods - bases, per_year)
            if self.units == "yoy":
                levels = year_on_year(levels, per_year)
        if self.units == "transformed" and self._series.is_stated:
            levels = self._series.transformed().values
        return self._at(levels, periods)


def _averages(raw: Array, edges: Array) -> Array:
    """Between each two rows, as forecasts take them: gaps within the series are interpolated."""
    seen = np.flatnonzero(~np.isnan(raw))
    filled = interpolated(raw)
    spans = zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)
    return np.array(
        [filled[a:b].mean() if seen[0] <= a and b <= seen[-1] + 1 else np.nan for a, b in spans]
    )
