"""What a direct regression is given: one window of data, all of it known at the origin."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...core.arrays import Array
from ...core.components import Components
from ...data.calendars import Calendar
from ...errors import InputError
from ...paths.target import delay_of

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

    def required(self) -> "Predictors":
        """Return them, for a model that cannot do without any."""
        if not self.names:
            raise InputError("every predictor is constant or empty in the window.")
        return self


@dataclass(frozen=True)
class Problem:
    """One direct regression. A pair is a row of the predictors, and the outcome after it."""

    predictors: Predictors
    rows: Array  # The predictors' rows that are training pairs. The origin is their last row.
    outcome: Array  # It has a value for each pair.
    own: Array  # the target's own past up to the origin, which may begin before the predictors
    horizon: int
    calendar: Calendar
    first: int  # the period of the predictors' first row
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
