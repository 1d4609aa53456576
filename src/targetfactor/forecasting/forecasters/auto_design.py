"""The regressors of the default forecaster, and the priors on their coefficients."""

from dataclasses import dataclass
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.components import principal_factors
from .problem import Problem, Regressors


@dataclass(frozen=True)
class Tuning:
    """No setting depends on the series. Prior variances are of standardised coefficients."""

    factors: int = 10
    clip: float = 3.0
    df: float = 5.0
    lags: int = 12
    trend_decay: float = 0.8  # of the factors' moving averages, which are controls; 0 for none
    factor_variances: tuple[float, ...] = (0.008, 0.04, 0.2, 1.0)  # 1 / shrinkage, one step ahead
    lag_variances: tuple[float, ...] = (0.002, 0.02, 0.2, 2.0)
    seasonal_variance: float = 0.003
    single_odds: float = 3.0  # that one predictor matters beyond the factors
    single_variance: float = 0.02
    curvature: float = 0.05  # the prior variance of a smooth function of the regressors
    drift_shrinkage: float = 1.0  # in squared standard errors; pulls a mean change to zero
    windows: tuple[float, ...] = (1.0, 0.5)  # shares of the window, whose forecasts are averaged
    volatility_decay: float = 0.94
    volatility_power: float = 0.5  # 1 would weigh each pair by its inverse local variance
    volatility_share: float = 0.6  # of the forecast's noise variance that follows recent errors
    shock_share: float = 0.2  # of an extreme error's square that the next period inherits
    shock_decay: float = 0.4


class Design(NamedTuple):
    regressors: Regressors  # m of them, the factors first; centred on the pairs
    priors: Array  # (priors, m) variances of their coefficients
    singles: Regressors  # the predictors that the origin has
    single_variance: float  # the prior variance of one of those
    factor_cov: Array  # at the origin


class _Factors(NamedTuple):
    """Of the clipped predictors, for each of their n rows."""

    names: list[str]
    values: Array  # (n, k or 2 k) the factors, then their trends
    shares: Array  # (k or 2 k,) of the variance of X that each stands for
    filled: Array  # (n, p) the predictors, with each gap at its common component
    latest_cov: Array  # (k, k) of the last row's factors


def _factors(predictors: Array, k: int, tuning: Tuning) -> _Factors:
    X = np.clip(predictors, -tuning.clip, tuning.clip)
    X -= np.nanmean(X, axis=0)
    X /= np.maximum(np.nanstd(X, axis=0), 1e-8)
    loadings, factors = principal_factors(X, k)
    regressors = Regressors.numbered("factor", factors.mean)
    shares = (loadings**2).mean(axis=0) + 1e-12
    if tuning.trend_decay:
        trends = factors.mean * (1 - tuning.trend_decay)
        for t in range(1, len(trends)):
            trends[t] += tuning.trend_decay * trends[t - 1]
        regressors = regressors.beside(Regressors.numbered("trend of factor", trends))
        shares = np.r_[shares, 2 * shares]
    filled = np.where(np.isnan(X), factors.mean @ loadings.T, X)
    return _Factors(*regressors, shares, filled, factors.cov[-1])


def _bridge_gaps(values: Array, gaps: Array) -> Array:
    """Give each gap, now zero, a first-order autoregression's guess from the value before it."""
    seen, periods = np.flatnonzero(~gaps), np.arange(len(values))
    source = seen[np.maximum(np.searchsorted(seen, periods, side="right") - 1, 0)]
    persistence = values[1:] @ values[:-1] / (values @ values)
    return values[source] * persistence ** np.abs(periods - source)


def _standardised_lags(problem: Problem, lags: Array) -> Array:
    """(pairs + 1, lags) the target's own past, with no gaps."""
    n, furthest = len(problem.predictors.values), lags.max(initial=0)
    own = np.r_[np.full(furthest, np.nan), problem.own][-n - furthest :]
    gaps, window = np.isnan(own), slice(-n - problem.delay, None)
    recent = own[window][~gaps[window]]
    if len(recent) < 2 or not recent.std():
        return np.zeros((len(problem.rows_and_origin), len(lags)))
    own = np.where(gaps, 0.0, (own - recent.mean()) / recent.std())
    if gaps.any():
        own = _bridge_gaps(own, gaps)
    return own[problem.rows_and_origin[:, None] + furthest - lags]


def _own_past(problem: Problem, tuning: Tuning) -> tuple[Regressors, Regressors]:
    """Sums of the latest 1, 2, ... values, and the values of the same season in earlier years.

    A prior on sums makes neighbouring lags' coefficients alike, and lets them die out slowly.
    """
    count = tuning.lags if problem.lags is None else problem.lags
    has_seasons = count and tuning.seasonal_variance and problem.per_year in (4, 12)
    nearest_season = problem.delay + -problem.overlap % problem.per_year
    seasonal_lags = nearest_season + problem.per_year * np.arange(3 if has_seasons else 0)
    values = _standardised_lags(problem, np.r_[problem.delay + np.arange(count), seasonal_lags])
    sums = Regressors.numbered("own sum of", values[:, :count].cumsum(axis=1))
    return sums, Regressors.numbered("own season", values[:, count:])


def design_for(problem: Problem, tuning: Tuning) -> Design:
    """The priors tighten with a factor's rank, with the lag and with the horizon."""
    predictors, rows = problem.predictors, problem.rows_and_origin
    n, p = predictors.values.shape
    k = problem.fixed_factors() or max(1, min(tuning.factors, p - 1, n // 4))
    key = "auto", k, tuning.clip, tuning.trend_decay
    factors = predictors.memo.get(key, lambda: _factors(predictors.values, k, tuning))
    sums, seasons = _own_past(problem, tuning)
    regressors = Regressors(factors.names, factors.values[rows]).beside(sums).beside(seasons)
    centred = regressors.values - regressors.values[:-1].mean(axis=0)

    by_horizon = problem.horizon**-0.75
    by_lag = 0.64 / np.arange(1, len(sums.names) + 1) ** 2.5
    seasonal = np.full(len(seasons.names), tuning.seasonal_variance)
    priors = [
        np.concatenate(
            [of_factors * by_horizon * factors.shares, of_lags / problem.horizon * by_lag, seasonal]
        )
        for of_factors, of_lags in product(tuning.factor_variances, tuning.lag_variances)
    ]

    at_origin = ~np.isnan(predictors.values[-1])
    names = list(compress(predictors.names, at_origin.tolist()))
    return Design(
        regressors=Regressors(regressors.names, centred),
        priors=np.array(priors),
        singles=Regressors(names, factors.filled[rows][:, at_origin]),
        single_variance=tuning.single_variance * by_horizon,
        factor_cov=factors.latest_cov,
    )
