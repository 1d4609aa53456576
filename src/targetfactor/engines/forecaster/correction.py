"""The predictors' correction: for each step, a direct regression of the autoregressions' errors.

The iterated forecast is thus the prior mean of a direct one, as in Bayesian local projections
(Ferreira, Miranda-Agrippino and Ricco, 2025). Each model in the regression's average is close to

    PTFA(n_components=10, shrinkage=s, control_shrinkage=d, target_df=6)

with the predictors' side held at its fit to X alone. One target among many predictors barely
moves that side, and holding it lets every target, step and prior share one decomposition. What is
left is a Bayesian regression on the factors and the controls, whose marginal likelihood weighs the
priors (empirical Bayes). Further models each add a factor from `targeting`.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ..windows.regression import overlap_inflation
from .regression import RegressionAverage, inner, model_average, robust_precisions
from .regressors import DirectRegressors


class Correction(NamedTuple):
    """What the predictors add to the forecasts of B steps."""

    steps: Array  # (B,)
    average: RegressionAverage
    unit: Array  # (B,) converts the regressions' forecasts to the path's scale
    variance_ratio: Array  # (B,) the error variance after the correction, over that before

    @property
    def shift(self) -> Array:
        return self.unit * self.average.mean


def correction(regressors: DirectRegressors, steps: Array, errors: Array) -> Correction:
    """Regress the (B, n) errors from each row before the origin. NaN marks a row with no pair."""
    tuning, seen = regressors.tuning, ~np.isnan(errors)
    weights = seen * regressors.recency
    unit = errors.std(axis=1, where=seen) + 1e-9 * np.nanmax(np.abs(errors), axis=1) + 1e-300
    errors = np.where(seen, errors, 0.0)
    y = seen * (errors - (inner(weights, errors) / weights.sum(axis=1))[:, None]) / unit[:, None]
    design = regressors.design(steps, weights)
    precision = weights * robust_precisions(design.regressors, y, seen, design.priors, tuning)
    average = model_average(design, y, precision, tuning)

    # The error variance has three parts: the residuals, gaps at the origin and the coefficients.
    residuals, factor_cov = (y - average.fitted()) * seen, regressors.factors.excess_cov
    ratio = inner(residuals, residuals) / np.maximum(inner(y, y), 1e-300)
    loadings = average.likeliest[:, : len(factor_cov)]
    ratio += np.maximum(inner(loadings @ factor_cov, loadings), 0.0)
    # Estimation error counts twice: it adds to the forecast's, and residuals understate the noise.
    inflation = np.array([*map(overlap_inflation, residuals * np.sqrt(precision), steps.tolist())])
    return Correction(steps, average, unit, ratio + 2 * inflation * average.variance)


def by_driver(
    regressors: DirectRegressors, corrections: list[Correction], n_steps: int
) -> dict[str, Array]:
    """Split the shifts of all S steps among the drivers."""
    parts = np.zeros((len(regressors.drivers), n_steps))
    for each in corrections:
        parts[:, each.steps - 1] = each.unit * regressors.contributions(each.average)
    return dict(zip(regressors.drivers, parts, strict=True))
