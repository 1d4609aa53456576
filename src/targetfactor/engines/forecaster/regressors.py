"""The regressors of the direct regressions: factors, their moving averages and own lags."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from ...core.arrays import Array
from ...core.components import principal_factors
from ...errors import InputError
from ...paths.path import MEAN, OWN_PAST
from ..windows.sample import FEWEST_PAIRS
from ..windows.window import PathProblem
from .regression import Design, RegressionAverage, inner, times
from .targeting import Pool
from .tuning import Tuning, lag_decay

_SEASONAL_LAGS = 3  # in years; chosen on the benchmarks
_STEPS_AT_ONCE = 12  # larger batches take more memory and are no faster
_TREND_ROWS = 400  # older rows have no weight left in a moving average: 0.9 ** 400 < 1e-18


@dataclass(frozen=True)
class PrincipalFactors:
    """The k probabilistic principal components of n rows of p clipped predictors."""

    values: Array  # (n, 2 k) the factors, then their exponential moving averages
    prior_scales: Array  # (2 k,) in proportion to the variance of X that each factor explains
    at_origin: Array  # the positions of the predictors that are observed at the origin
    pool: Pool  # those predictors, with each gap filled by its common component
    excess_cov: Array  # (k, k) how far the origin's factors are less certain than the mean row's
    by_series: Array  # (p, 2 k) each predictor's contribution to the last row of `values`


def _clipped(predictors: Array, tuning: Tuning) -> Array:
    """Clip standardised predictors, more tightly for a higher kurtosis, and standardise again."""
    seen, squares = ~np.isnan(predictors[:-1]), np.nan_to_num(predictors[:-1]) ** 2
    kurtosis = seen.sum(axis=0) * (squares**2).sum(axis=0) / (squares.sum(axis=0) ** 2 + 1e-300)
    tight, loose = tuning.clip
    # A normal distribution has a kurtosis of 3, and a little more is allowed for sampling error.
    limit = tight + (loose - tight) * np.exp(-np.maximum(kurtosis - 3.5, 0.0))
    X = predictors.clip(-limit, limit)
    X -= np.nanmean(X, axis=0)
    return X / np.maximum(np.nanstd(X, axis=0), 1e-8)


def _factors(predictors: Array, k: int, tuning: Tuning) -> PrincipalFactors:
    X = _clipped(predictors, tuning)
    loadings, factors, noise, spectrum = principal_factors(X, k)
    trends = factors.mean * (1 - tuning.trend_decay)
    for before, row in pairwise(trends):
        row += tuning.trend_decay * before

    # A row's factors are cov @ loadings' @ x / noise, summed over its observed cells.
    cells, covs = np.nan_to_num(X[-_TREND_ROWS:]) / noise, factors.row_cov[-_TREND_ROWS:]
    recency = (1 - tuning.trend_decay) * tuning.trend_decay ** np.arange(len(cells))[::-1]
    gains = np.tensordot(cells * recency[:, None], covs, (0, 0))
    of_trends = np.einsum("jab,jb->ja", gains, loadings)
    explained = (loadings**2).mean(axis=0) + 1e-12
    at_origin = np.flatnonzero(~np.isnan(X[-1]))
    filled = np.where(np.isnan(X), factors.mean @ loadings.T, X)[:, at_origin]
    n_usable = min(tuning.components, len(X) // 4, (spectrum.values > 1e-8).sum())
    further = spectrum.to_predictors(np.eye(len(spectrum.values))[:, k:n_usable])
    return PrincipalFactors(
        values=np.c_[factors.mean, trends],
        prior_scales=np.r_[explained, 2 * explained],  # the 2 was chosen on the benchmarks
        at_origin=at_origin,
        pool=Pool.of(filled, further[at_origin]),
        excess_cov=covs[-1] - covs.mean(axis=0),
        by_series=np.c_[cells[-1, :, None] * loadings @ covs[-1], of_trends],
    )


def _n_factors(asked: int | str | None, n: int, p: int, tuning: Tuning) -> int:
    if not isinstance(asked, int):
        return max(1, min(tuning.factors, p - 1, n // 4))
    if asked > (most := min(p, n - 5)):
        raise InputError(f"factors={asked} is too many: this window allows {most}.")
    return asked


def in_batches(outcomes: Array) -> Iterator[tuple[Array, Array]]:
    """Yield batches of steps with their rows of (S, n) outcomes, until a step has too few pairs."""
    has_enough = (~np.isnan(outcomes)).sum(axis=1) >= FEWEST_PAIRS
    steps = 1 + np.flatnonzero(np.logical_and.accumulate(has_enough))
    for first in range(0, len(steps), _STEPS_AT_ONCE):
        batch = steps[first : first + _STEPS_AT_ONCE]
        yield batch, outcomes[batch - 1]


class DirectRegressors:
    """The regressors that all steps of one target share.

    `own` is the target's past without gaps, up to its latest known value. Its last n values are
    paired with the predictors' last n rows, so a target that is published late has the same delay
    in every training pair as at the origin.
    """

    def __init__(self, problem: PathProblem, own: Array, n: int, tuning: Tuning) -> None:
        sample = problem.window.sample
        self.tuning, self._delay = tuning, problem.target.delay
        self._per_year = per_year = sample.calendar.per_year
        half_life = tuning.memory * max(per_year, 4)
        self.recency = 0.5 ** (np.arange(n - 1)[::-1] / half_life)  # each pair's weight

        self.predictors = problem.window.predictors(len(problem.target.raw) - int(n))
        values = self.predictors.values
        k = _n_factors(sample.factors, n, values.shape[1], tuning)
        key = "auto", k, tuning.components, tuning.clip, tuning.trend_decay
        self.factors = self.predictors.memo.get(key, lambda: _factors(values, k, tuning))

        self._n_lags = tuning.lags if sample.lags is None else sample.lags
        standardised = (own - own[-n:].mean()) / max(
            own[-n:].std(), 1e-9 * np.abs(own).max(), 1e-300
        )
        self._own = np.r_[np.zeros(self._n_lags + _SEASONAL_LAGS * per_year), standardised]
        self._rows = np.arange(len(self._own) - n, len(self._own))
        # The own lags enter as sums of the latest 1, 2, ... values, as in the autoregressions.
        sums = self._own[self._rows - np.arange(self._n_lags)[:, None]].cumsum(axis=0)
        self._shared = np.ascontiguousarray(np.vstack([self.factors.values.T, sums]))

    def _seasonal_lags(self, steps: Array) -> Array:
        """Return the values of each step's season in earlier years, (B, years, n).

        Each is measured from its year's mean, so that it moves one month and not the whole year.
        """
        per_year, totals = self._per_year, self._own.cumsum()
        is_used = self._n_lags and self.tuning.seasonal_variance and per_year in (4, 12)
        year_ends = self._rows - per_year * np.arange(_SEASONAL_LAGS if is_used else 0)[:, None]
        year_means = (totals[year_ends] - totals[year_ends - per_year]) / per_year
        return self._own[year_ends - (-steps % per_year)[:, None, None]] - year_means

    def design(self, steps: Array, weights: Array, widening: float = 1.0) -> Design:
        """Return the design of those steps, centred under the pairs' (B, n) `weights`.

        The priors tighten with a factor's rank, with the lag and with the horizon, at rates that
        were chosen on the benchmarks. `widening` multiplies their variances.
        """
        tuning, horizon = self.tuning, np.maximum(steps - self._delay, 1)
        scales = np.array([*product(tuning.factor_variances, tuning.lag_variances)])
        of_factors = scales[:, :1] * self.factors.prior_scales / np.sqrt(horizon)[:, None, None]
        of_lags = scales[:, 1:] * lag_decay(self._n_lags) / horizon[:, None, None] ** 2
        seasons = self._seasonal_lags(steps)
        of_seasons = np.full((len(steps), len(scales), seasons.shape[1]), tuning.seasonal_variance)
        shared = np.broadcast_to(self._shared, (len(steps), *self._shared.shape))
        regressors = np.concatenate([shared[..., :-1], seasons[..., :-1]], axis=1)
        means = times(regressors, weights / weights.sum(axis=1, keepdims=True))
        regressors -= means[..., None]
        return Design(
            regressors=regressors,
            at_origin=np.hstack([shared[..., -1], seasons[..., -1]]) - means,
            priors=widening * np.dstack([of_factors, of_lags, of_seasons]),
            pool=self.factors.pool,
            targeted_variance=widening * tuning.targeted_variance / np.sqrt(horizon),
        )

    @property
    def drivers(self) -> list[str]:
        """The names of the rows of `contributions`."""
        return [*self.predictors.names, OWN_PAST, MEAN]

    def contributions(self, average: RegressionAverage) -> Array:
        """Split the B forecasts into a row for each driver.

        A predictor is measured from its mean in the window, but the regressors are centred on the
        training pairs. The difference between the two means goes to the target's mean.
        """
        factors, coef, at_origin = self.factors, average.coefficients(), average.design.at_origin
        k = factors.values.shape[1]
        of_series = coef[:, :k] @ factors.by_series.T
        of_series[:, factors.at_origin] += average.of_series * factors.pool.series[-1]
        of_own_past = inner(coef[:, k:], at_origin[:, k:])
        of_centring = inner(coef[:, :k], at_origin[:, :k] - factors.values[-1])
        return np.vstack([of_series.T, of_own_past, of_centring])
