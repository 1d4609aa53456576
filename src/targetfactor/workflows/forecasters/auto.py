"""The default forecaster: PTFA with shrinkage and Student-t noise, averaged over its priors.

Each member of the average is

    PTFA(n_components=20, shrinkage=s, control_shrinkage=d, target_df=5)

with the predictors' side held at its fit to X alone. One target among many predictors barely
moves that side, and holding it lets every target and prior share one decomposition. What is left
is a Bayesian regression on the factors and the controls, whose marginal likelihood weighs the
priors (empirical Bayes).
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...core.params import Array
from .regression import overlap_inflation
from .task import Prediction, Predictors, Task, principal_factors


@dataclass(frozen=True)
class Recipe:
    """No setting depends on the series. Prior variances are divided by the horizon."""

    factors: int = 20
    clip: float = 3.0
    df: float = 5.0
    lags: int = 12
    trend_decay: float = 0.8  # of the factors' moving averages, which are controls; 0 for none
    factor_variances: tuple[float, ...] = (0.008, 0.04, 0.2, 1.0)  # 1 / shrinkage
    lag_variances: tuple[float, ...] = (0.002, 0.02, 0.2, 2.0)
    seasonal_variance: float = 0.005
    windows: tuple[float, ...] = (1.0, 0.5)  # shares of the window, whose forecasts are averaged
    volatility_decay: float = 0.94
    volatility_share: float = 0.6  # of the noise variance that follows recent errors
    overlap: bool = True
    hb: float = 1.0


def _factor_design(shared: Predictors, k: int, recipe: Recipe) -> tuple[Array, ...]:
    """Factors and their trends, each one's share of X's variance, and the origin's covariance."""
    key = "auto", k, recipe.clip, recipe.trend_decay
    if key not in shared.cache:
        X = np.clip(shared.values, -recipe.clip, recipe.clip)
        X -= np.nanmean(X, axis=0)
        X /= np.maximum(np.nanstd(X, axis=0), 1e-8)
        params, factors = principal_factors(X, k)
        design, share = factors.mean, (params.loadings**2).mean(axis=0) + 1e-12
        if recipe.trend_decay:
            trend = design[:, : (k + 1) // 2] * (1 - recipe.trend_decay)
            for t in range(1, len(trend)):
                trend[t] += recipe.trend_decay * trend[t - 1]
            design, share = np.hstack([design, trend]), np.r_[share, share[: trend.shape[1]]]
        shared.cache[key] = design, share, factors.cov[-1]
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


def design_and_priors(task: Task, recipe: Recipe) -> tuple[Array, Array, Array]:
    """Regressors (pairs + 1, m), prior variances (priors, m), and the factors' covariance."""
    n, p = task.predictors.values.shape
    k = task.fixed_factors() or max(1, min(recipe.factors, p - 1, n // 4))
    factors, share, cov = _factor_design(task.predictors, k, recipe)
    sums, seasons = _own_design(task, recipe)
    decay = 0.64 / np.arange(1, sums.shape[1] + 1) ** 2
    seasonal = np.full(seasons.shape[1], recipe.seasonal_variance)
    priors = [
        np.concatenate([a / task.horizon * share, b / task.horizon**recipe.hb * decay, seasonal])
        for a, b in product(recipe.factor_variances, recipe.lag_variances)
    ]
    return np.hstack([factors[task.at], sums, seasons]), np.array(priors), cov


def _robust_fit(design: Array, y: Array, prior: Array, df: float) -> tuple[Array, Array, float]:
    """Coefficients, Student-t weights and squared scale, by reweighted least squares."""
    weights, scale = np.ones(len(y)), 0.8
    for _ in range(2):
        weighted = design.T * weights
        coef = np.linalg.solve(weighted @ design + np.diag(scale / prior), weighted @ y)
        squares = (y - design @ coef) ** 2 + 1e-10
        scale = squares.sum() / len(y)
        for _ in range(3):
            weights = (df + 1) / (df + squares / scale)
            scale = weights @ squares / len(y)
    return coef, weights, scale


def _average(design: Array, y: Array, precision: Array, priors: Array) -> tuple[float, float]:
    """Mean and variance of the regression at the origin, over the priors by their evidence."""
    m, weighted = design.shape[1], design[:-1].T * precision
    # Bordering the posterior precision makes one Cholesky factor do both triangular solves.
    bordered = np.zeros((len(priors), m + 2, m + 2))
    bordered[:, :m, :m] = weighted @ design[:-1]
    bordered[:, m, :m], bordered[:, m + 1, :m] = weighted @ y, design[-1]
    diagonal = np.einsum("gii->gi", bordered)
    diagonal[:, :m] += 1 / priors
    diagonal[:, m:] = 1e100
    root = np.linalg.cholesky(bordered)
    fit, origin = root[:, m, :m], root[:, m + 1, :m]
    pivots = np.einsum("gii->gi", root)[:, :m]
    evidence = (fit**2 - np.log(pivots**2 * priors)).sum(axis=1) / 2
    weight = np.exp(evidence - evidence.max())
    weight /= weight.sum()
    means = (fit * origin).sum(axis=1)
    mean = weight @ means
    return mean, weight @ ((origin**2).sum(axis=1) + (means - mean) ** 2)


def auto(task: Task, recipe: Recipe = Recipe()) -> Prediction:
    design, priors, factor_cov = design_and_priors(task, recipe)
    design -= design[:-1].mean(axis=0)
    level, unit, n = task.outcome.mean(), task.outcome.std(), len(task.outcome)
    y = (task.outcome - level) / unit
    middle = np.exp(np.log(priors).mean(axis=0))
    coef, weights, scale = _robust_fit(design[:-1], y, middle, recipe.df)
    residuals = y - design[:-1] @ coef
    inflation = overlap_inflation(residuals * np.sqrt(weights), task.horizon)
    precision = weights / (scale * (inflation if recipe.overlap else 1))

    fits = []
    for share in recipe.windows:
        first = n - max(round(share * n), min(n, 40))
        fits.append(_average(design[first:], y[first:], precision[first:], priors))
    mean, spread = np.mean(fits, axis=0)

    squares = np.minimum(residuals**2, 25 * scale)
    recent = recipe.volatility_decay ** np.arange(n - 1, -1, -1)
    noise = (1 - recipe.volatility_share) * squares.mean()
    noise += recipe.volatility_share * (recent @ squares) / recent.sum()
    loadings = coef[: len(factor_cov)]
    variance = noise * (1 + inflation / n) + 2 * spread + loadings @ factor_cov @ loadings
    return Prediction(level + unit * mean, unit * float(np.sqrt(variance)), 8.0)
