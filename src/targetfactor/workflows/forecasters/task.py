"""What a forecaster is given: one window of data, all of it known at the origin."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.components import principal_factors
from ...core.spectrum import Spectrum
from ...errors import InputError

MOST_FACTORS = 8


class Prediction(NamedTuple):
    """A Student-t distribution with this mean and standard deviation."""

    mean: float
    std: float
    df: float


@dataclass
class Predictors:
    """Standardised predictors, with gaps, from the first training pair to the origin.

    Every target and model of an origin shares one, and with it the work that is cached here.
    """

    values: Array
    cache: dict[object, tuple[Array, ...]] = field(default_factory=dict)

    @property
    def most_factors(self) -> int:
        n, p = self.values.shape
        return max(1, min(MOST_FACTORS, p // 2, n // 5))

    @cached_property
    def filled(self) -> Array:
        """Gaps replaced by their common component, for the models that cannot take any."""
        gaps = np.isnan(self.values)
        if not gaps.any():
            return self.values
        params, factors = principal_factors(self.values, self.most_factors)
        return np.where(gaps, factors.mean @ params.T, self.values)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum.of(self.filled)

    def components(self, k: int) -> Array:
        if ("pca", k) not in self.cache:
            axes = self.spectrum.to_predictors(np.eye(len(self.spectrum.values), k))
            self.cache["pca", k] = (self.filled @ axes,)
        return self.cache["pca", k][0]

    @cached_property
    def bai_ng(self) -> int:
        """The number of factors by Bai and Ng's second criterion."""
        (n, p), values = self.values.shape, self.spectrum.values
        k = np.arange(1, self.most_factors + 1)
        left = np.maximum(values.sum() - values.cumsum()[k - 1], 1e-12)
        return int(np.argmin(np.log(left) + k * (n + p) / (n * p) * np.log(min(n, p)))) + 1


@dataclass(frozen=True)
class Task:
    predictors: Predictors
    rows: Array  # of the training pairs, among the predictors' rows; the origin is the last row
    outcome: Array  # of each pair
    set_aside: dict[int, float]  # by row, the outcomes that the outlier rule kept out of the pairs
    own: Array  # the target's own past up to the origin, which may begin before the predictors
    horizon: int
    per_year: int
    factors: int | str | None
    lags: int | None
    is_change: bool  # whether the outcome is a difference, so that zero has a meaning
    cache: dict[str, Any] = field(default_factory=dict)  # what several models of it work out

    @cached_property
    def at(self) -> Array:
        """Rows of the predictors for the training pairs, then the origin."""
        return np.append(self.rows, len(self.predictors.values) - 1)

    @cached_property
    def delay(self) -> int:
        """How many of the target's latest values are missing."""
        return int(np.argmax(~np.isnan(self.own[::-1])))

    def own_lags(self, default: int) -> Array:
        """(pairs + 1, lags) the latest values that the origin has, at the same distances for
        every pair. A ragged edge is thus met in training just as it is in the forecast."""
        count = min(default, len(self.rows) // 5) if self.lags is None else self.lags
        back = self.delay + np.arange(count)
        back = back[back < len(self.own)]
        back = back[~np.isnan(self.own[-1 - back])]
        where = self.at[:, None] + len(self.own) - len(self.predictors.values) - back
        return np.where(where >= 0, self.own[np.maximum(where, 0)], np.nan)

    def fixed_factors(self) -> int | None:
        if not isinstance(self.factors, int):
            return None
        most = min(self.predictors.values.shape[1], len(self.rows) - 4)
        if self.factors > most:
            raise InputError(f"factors={self.factors} is too many: this window allows {most}.")
        return self.factors
