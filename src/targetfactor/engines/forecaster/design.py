"""The regressors of the default forecaster's direct regressions, and their priors."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.components import principal_factors
from ...errors import InputError
from ..windows.sample import FEWEST_PAIRS
from ..windows.window import PathProblem
from .stacks import times
from .tuning import Tuning, lag_decay

_SEASONS = 3  # how many earlier years' values of the same season are regressors
_STEPS_AT_ONCE = 12  # more would take memory, and save no time


@dataclass(frozen=True)
class Factors:
    """Of the clipped predictors, for each of their n rows."""

    values: Array  # (n, 2 k) the factors, then their trends
    shares: Array  # (2 k,) of the variance of X that each stands for
    at_origin: Array  # the positions of the predictors that the origin has
    singles: Array  # (n, those) with each gap at its common component
    squares: Array  # of the singles
    latest_cov: Array  # (k, k) of the last row's factors
    by_series: Array  # (p, 2 k) each predictor's part of the last row of `values`


def _clipped(predictors: Array, tuning: Tuning) -> Array:
    """Standardised again. The fatter a series' tails, the less its extremes are believed."""
    seen, squares = ~np.isnan(predictors[:-1]), np.nan_to_num(predictors[:-1]) ** 2
    kurtosis = seen.sum(axis=0) * (squares**2).sum(axis=0) / (squares.sum(axis=0) ** 2 + 1e-300)
    tight, loose = tuning.clip
    reach = tight + (loose - tight) * np.exp(-np.maximum(kurtosis - 3.5, 0.0))
    X = predictors.clip(-reach, reach)
    X -= np.nanmean(X, axis=0)
    return X / np.maximum(np.nanstd(X, axis=0), 1e-8)


def _factors(predictors: Array, k: int, tuning: Tuning) -> Factors:
    X = _clipped(predictors, tuning)
    loadings, factors, noise = principal_factors(X, k)
    trends = factors.mean * (1 - tuning.trend_decay)
    for before, row in pairwise(trends):
        row += tuning.trend_decay * before

    # A row's factors are cov @ loadings' @ x / noise, over the cells that it has.
    memory = min(len(X), 400)  # older rows have no weight left in the trends
    cells, covs = np.nan_to_num(X[-memory:]) / noise, factors.row_cov[-memory:]
    recency = (1 - tuning.trend_decay) * tuning.trend_decay ** np.arange(memory)[::-1]
    gains = np.tensordot(cells * recency[:, None], covs, (0, 0))
    of_trends = np.einsum("jab,jb->ja", gains, loadings)
    shares = (loadings**2).mean(axis=0) + 1e-12
    at_origin = np.flatnonzero(~np.isnan(X[-1]))
    singles = np.where(np.isnan(X), factors.mean @ loadings.T, X)[:, at_origin]
    return Factors(
        values=np.c_[factors.mean, trends],
        shares=np.r_[shares, 2 * shares],
        at_origin=at_origin,
        singles=singles,
        squares=singles**2,
        latest_cov=covs[-1],
        by_series=np.c_[cells[-1, :, None] * loadings @ covs[-1], of_trends],
    )


class Design(NamedTuple):
    """For B steps. The predictors have n rows that may be pairs, and then the origin's."""

    regressors: Array  # (B, m, n) the factors first, then the own past; centred on the pairs
    at_origin: Array  # (B, m) the same
    priors: Array  # (B, priors, m) variances of their coefficients
    singles: Array  # (n + 1, p) the predictors that the origin has
    squares: Array  # (n + 1, p) of those
    single_variance: Array  # (B,) the prior variance of one of their coefficients


def in_batches(outcomes: Array) -> Iterator[tuple[Array, Array]]:
    """Some steps at a time with their rows of (S, n) outcomes, as far as there are enough pairs."""
    has_enough = (~np.isnan(outcomes)).sum(axis=1) >= FEWEST_PAIRS
    steps = 1 + np.flatnonzero(np.logical_and.accumulate(has_enough))
    for first in range(0, len(steps), _STEPS_AT_ONCE):
        batch = steps[first : first + _STEPS_AT_ONCE]
        yield batch, outcomes[batch - 1]


def _n_factors(asked: int | str | None, n: int, p: int, tuning: Tuning) -> int:
    if not isinstance(asked, int):
        return max(1, min(tuning.factors, p - 1, n // 4))
    if asked > (most := min(p, n - 5)):
        raise InputError(f"factors={asked} is too many: this window allows {most}.")
    return asked


class Designs:
    """What the regressions of all of one target's steps share.

    `own` is the target's past, without gaps, up to its latest known value. Its last n values go
    with the predictors' last n rows, so that a late target is as late in every pair.
    """

    def __init__(self, problem: PathProblem, own: Array, n: int, tuning: Tuning) -> None:
        sample, per_year = problem.window.sample, problem.window.sample.calendar.per_year
        self.tuning, self.delay = tuning, problem.target.delay
        self.recency = 0.5 ** (np.arange(n - 1)[::-1] / (tuning.memory * max(per_year, 4)))

        self.predictors = problem.window.predictors(len(problem.target.raw) - int(n))
        values = self.predictors.values
        k = _n_factors(sample.factors, n, values.shape[1], tuning)
        key = "auto", k, tuning.clip, tuning.trend_decay
        self.factors = self.predictors.memo.get(key, lambda: _factors(values, k, tuning))

        n_lags = tuning.lags if sample.lags is None else sample.lags
        has_seasons = n_lags and tuning.seasonal_variance and per_year in (4, 12)
        self._per_year, years_back = per_year, np.arange(_SEASONS if has_seasons else 0)
        standardised = (own - own[-n:].mean()) / max(own[-n:].std(), 1e-300)
        self._own = np.r_[np.zeros(n_lags + _SEASONS * per_year), standardised]
        self._own_rows = np.arange(len(self._own) - n, len(self._own))
        sums = self._own[self._own_rows - np.arange(n_lags)[:, None]].cumsum(axis=0)
        self._of_every_step = np.ascontiguousarray(np.vstack([self.factors.values.T, sums]))
        self._lag_decay = lag_decay(np.arange(1, n_lags + 1))
        # A season is measured from its year's mean, so that it moves a month and not the year.
        totals = self._own.cumsum()
        self._year_ends = self._own_rows - per_year * years_back[:, None]
        self._year_means = (totals[self._year_ends] - totals[self._year_ends - per_year]) / per_year

    def _priors(self, horizons: Array) -> Array:
        """They tighten with a factor's rank, with the lag and with the horizon."""
        tuning, horizon = self.tuning, horizons[:, None, None]
        sizes = np.array([*product(tuning.factor_variances, tuning.lag_variances)])
        of_factors = sizes[:, :1] * self.factors.shares / np.sqrt(horizon)
        of_sums = sizes[:, 1:] * self._lag_decay / horizon**2
        shape = len(horizons), len(sizes), len(self._year_ends)
        return np.dstack([of_factors, of_sums, np.full(shape, tuning.seasonal_variance)])

    def of_steps(self, steps: Array, counts: Array, widening: float = 1.0) -> Design:
        """`counts`, (B, n), weigh the rows before the origin. `widening` multiplies the priors."""
        same_season = self._year_ends - (-steps % self._per_year)[:, None, None]
        seasons = self._own[same_season] - self._year_means
        common = np.broadcast_to(self._of_every_step, (len(steps), *self._of_every_step.shape))
        regressors = np.concatenate([common[..., :-1], seasons[..., :-1]], axis=1)
        at_origin = np.concatenate([common[..., -1], seasons[..., -1]], axis=1)
        means = times(regressors, counts / counts.sum(axis=1, keepdims=True))
        regressors -= means[..., None]
        horizons = np.maximum(steps - self.delay, 1)
        return Design(
            regressors=regressors,
            at_origin=at_origin - means,
            priors=widening * self._priors(horizons),
            singles=self.factors.singles,
            squares=self.factors.squares,
            single_variance=widening * self.tuning.single_variance / np.sqrt(horizons),
        )
