"""What a direct regression is given: one window of data, all of it known at the origin."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core.arrays import Array
from ...core.components import Components
from ...data.transforms import shifted
from ...errors import InputError
from ...paths.target import Target, delay_of

Value = TypeVar("Value")

# The names of the regressors that are no series start with these.
FACTOR, OWN_LAG = "(factor)", "(own lag)"


class Memo:
    """A cache for work that several forecasters need."""

    def __init__(self) -> None:
        self._done: dict[Hashable, Any] = {}

    def get(self, key: Hashable, work: Callable[[], Value]) -> Value:
        if key not in self._done:
            self._done[key] = work()
        return self._done[key]


@dataclass(frozen=True)
class Outcome:
    """What a direct regression predicts at one horizon. The arrays have a row for each period."""

    values: Array  # What followed each period, where that is known at the origin.
    own: Array  # The target's stationary past, to take lags of.
    n_summed: int = 1  # The number of periods whose shocks one value adds up.
    offset: float = 0.0  # The naive forecast that the value at the origin is measured from.


def _growth_span(latest_known: Array, per_year: int) -> int:
    """Return the periods to measure growth over: a year, or the nearest that the data allows."""
    spans = np.flatnonzero(~np.isnan(latest_known[-2::-1])) + 1
    if not len(spans):
        raise InputError("it has one value only by then.")
    return int(spans[np.abs(spans - min(per_year, 12)).argmin()])


def outcomes(target: Target, horizons: Sequence[int]) -> list[Outcome]:
    """Return the target's level at each horizon, on its scale, less a naive forecast.

    The naive forecast has as many unit roots as the transformation (Stock and Watson, 2002).
    """
    x, differences = target.on_scale(target.scale), target.series.transform.differences
    if np.isnan(x).all():
        raise InputError("it has no values by then.")
    if not differences:
        return [Outcome(shifted(x, -horizon), x) for horizon in horizons]
    latest, span, growth = shifted(x, target.delay), 0, np.zeros(len(x))
    if differences == 2:  # The past year's average growth is steadier than the latest.
        span = _growth_span(latest, target.series.calendar.per_year)
        growth = (latest - shifted(latest, span)) / span
    own = np.diff(np.concatenate([np.full(differences, np.nan), x]), differences)
    found = []
    for horizon in horizons:
        steps = horizon + target.delay
        naive = latest + steps * growth
        found.append(Outcome(shifted(x, -horizon) - naive, own, steps + span, naive[-1]))
    return found


class Regressors(NamedTuple):
    """Named columns of a regression."""

    names: list[str]
    values: Array  # (pairs + 1, m): a row for each training pair, and last the origin's

    @classmethod
    def numbered(cls, name: str, values: Array) -> "Regressors":
        return cls([f"{name} {i + 1}" for i in range(values.shape[1])], values)

    def first(self, count: int) -> "Regressors":
        return Regressors(self.names[:count], self.values[:, :count])

    def beside(self, other: "Regressors") -> "Regressors":
        return Regressors(self.names + other.names, np.hstack([self.values, other.values]))


class Predictors:
    """Standardised predictors, with gaps, from the first training pair to the origin.

    Every target and model of an origin shares one, and with it the work that is kept here.
    """

    def __init__(self, values: Array, names: list[str]) -> None:
        self.values, self.names = values, names
        self.components = Components(values)
        self.memo = Memo()


@dataclass(frozen=True)
class Problem:
    """One direct regression. A pair is a row of the predictors, and the outcome after it."""

    predictors: Predictors
    rows: Array  # The predictors' rows that are training pairs. The origin is their last row.
    outcome: Array  # It has a value for each pair.
    own: Array  # the target's own past up to the origin, which may begin before the predictors
    horizon: int
    per_year: int
    factors: int | str | None
    lags: int | None
    memo: Memo = field(default_factory=Memo, init=False)

    @cached_property
    def rows_and_origin(self) -> Array:
        return np.append(self.rows, len(self.predictors.values) - 1)

    @cached_property
    def delay(self) -> int:
        """The number of the target's latest values that are missing."""
        return delay_of(self.own)

    @property
    def overlap(self) -> int:
        """The number of periods that an error spans. Pairs closer than this share shocks."""
        return self.horizon + self.delay

    def own_lags(self, default: int) -> Regressors:
        """Return the latest values that the origin has, at the same distances for every pair.

        A ragged edge is thus met in training just as it is in the forecast.
        """
        count = min(default, len(self.rows) // 5) if self.lags is None else self.lags
        lags = self.delay + np.arange(count)
        lags = lags[lags < len(self.own)]
        lags = lags[~np.isnan(self.own[-1 - lags])]
        head_start = len(self.own) - len(self.predictors.values)
        positions = head_start + self.rows_and_origin[:, None] - lags
        values = np.where(positions >= 0, self.own[np.maximum(positions, 0)], np.nan)
        return Regressors([f"{OWN_LAG} {lag}" for lag in lags.tolist()], values)

    def filled_predictors(self) -> Regressors:
        """Return the predictors with each gap filled by its common component."""
        filled = self.predictors.components.filled
        return Regressors(self.predictors.names, filled[self.rows_and_origin])

    def fixed_factors(self) -> int | None:
        """Return the number of factors, if the user set it."""
        if not isinstance(self.factors, int):
            return None
        most = min(self.predictors.values.shape[1], len(self.rows) - 4)
        if self.factors > most:
            raise InputError(f"factors={self.factors} is too many: this window allows {most}.")
        return self.factors
