"""The regressors of the default forecaster, and the priors on their coefficients."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .task import Predictors, Task, principal_factors


@dataclass(frozen=True)
class Recipe:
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
    """Rows are the training pairs, then the origin."""

    regressors: Array  # (rows, m), the factors first
    priors: Array  # (priors, m) variances
    singles: Array  # (rows, p) the predictors that the origin has
    single_variance: float
    factor_cov: Array  # at the origin


def _factor_design(shared: Predictors, k: int, recipe: Recipe) -> tuple[Array, ...]:
    """Factors and their trends; each one's share of X's variance; X; the origin's covariance."""
    key = "auto", k, recipe.clip, recipe.trend_decay
    if key not in shared.cache:
        X = np.clip(shared.values, -recipe.clip, recipe.clip)
        X -= np.nanmean(X, axis=0)
        X /= np.maximum(np.nanstd(X, axis=0), 1e-8)
        params, factors = principal_factors(X, k)
        design, share = factors.mean, (params**2).mean(axis=0) + 1e-12
        if recipe.trend_decay:
            trend = design * (1 - recipe.trend_decay)
            for t in range(1, len(trend)):
                trend[t] += recipe.trend_decay * trend[t - 1]
            design, share = np.hstack([design, trend]), np.r_[share, 2 * share]
        X = np.where(np.isnan(X), factors.mean @ params.T, X)
        shared.cache[key] = design, share, X, factors.cov[-1]
    return shared.cache[key]


def _own_design(task: Task, recipe: Recipe) -> tuple[Array, Array]:
    """Sums of the latest 1, 2, ... values, and the values of the same season in earlier years.

    A prior on sums makes neighbouring lags' coefficients alike, and lets them die out slowly.
    """
    count = recipe.lags if task.lags is None else task.lags
    seasons = np.arange(3 if count and recipe.seasonal_variance and task.per_year in (4, 12) else 0)
    nearest = task.delay + (-task.horizon - task.delay) % task.per_year
    back = np.r_[task.delay + np.arange(count), nearest + task.per_year * seasons]
    n = len(task.predictors.values)
    own = np.r_[np.full(back.max(initial=0), np.nan), task.own][-n - back.max(initial=0) :]
    gaps = np.isnan(own)
    recent = own[-n - task.delay :][~gaps[-n - task.delay :]]
    if len(recent) < 2 or not recent.std():
        return np.zeros((len(task.at), count)), np.zeros((len(task.at), len(seasons)))
    own = np.where(gaps, 0.0, (own - recent.mean()) / recent.std())
    if gaps.any():  # a gap takes the first-order autoregression's guess from the value before it
        seen, t = np.flatnonzero(~gaps), np.arange(len(own))
        source = seen[np.maximum(np.searchsorted(seen, t, side="right") - 1, 0)]
        own = own[source] * (own[1:] @ own[:-1] / (own @ own)) ** np.abs(t - source)
    values = own[task.at[:, None] + len(own) - n - back]
    return values[:, :count].cumsum(axis=1), values[:, count:]


def design_for(task: Task, recipe: Recipe) -> Design:
    """The priors tighten with a factor's rank, with the lag and with the horizon."""
    n, p = task.predictors.values.shape
    k = task.fixed_factors() or max(1, min(recipe.factors, p - 1, n // 4))
    factors, share, X, cov = _factor_design(task.predictors, k, recipe)
    sums, seasons = _own_design(task, recipe)
    reach, fading = task.horizon**-0.75, 0.64 / np.arange(1, sums.shape[1] + 1) ** 2.5
    seasonal = np.full(seasons.shape[1], recipe.seasonal_variance)
    priors = [
        np.concatenate([a * reach * share, b / task.horizon * fading, seasonal])
        for a, b in product(recipe.factor_variances, recipe.lag_variances)
    ]
    regressors = np.hstack([factors[task.at], sums, seasons])
    regressors -= regressors[:-1].mean(axis=0)
    singles = X[task.at][:, ~np.isnan(task.predictors.values[-1])]
    return Design(regressors, np.array(priors), singles, recipe.single_variance * reach, cov)
