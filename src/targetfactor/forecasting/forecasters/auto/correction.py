"""What the predictors add: a direct regression for each step, on the errors of the own past.

The iterated forecast is thus the prior mean of a direct one, as in Bayesian local projections
(Ferreira, Miranda-Agrippino and Ricco, 2025). Each member of the regression's average is close to

    PTFA(n_components=10, shrinkage=s, control_shrinkage=d, target_df=6)

with the predictors' side held at its fit to X alone. One target among many predictors barely
moves that side, and holding it lets every target, step and prior share one decomposition. What is
left is a Bayesian regression on the factors and the controls, whose marginal likelihood weighs the
priors (empirical Bayes).
"""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from ..regression import overlap_inflation
from .averaging import Average, average
from .design import Designs
from .weights import central, precisions

_CURVED_PAIRS = 300  # the latest; the cost is cubic in their number


@dataclass(frozen=True)
class Correction:
    """Of one step. It is `unit` times the sum of the average's forecast and the curvature."""

    regressors: Array  # (m,) at the origin
    average: Average
    unit: float
    curvature: float = 0.0
    variance_ratio: float = 1.0  # of the error after the correction to that before

    @property
    def shift(self) -> float:
        return self.unit * (self.average.mean + self.curvature)


def _curvature(rows: Array, y: Array, precision: Array, prior: Array, variance: float) -> float:
    """How far the forecast moves if a smooth function of the regressors joins the regression.

    That function has a Gaussian-process prior (Rasmussen and Williams, 2006), under which two
    periods are alike if the prior on the coefficients makes their linear forecasts alike.
    """
    rows = rows[-_CURVED_PAIRS - 1 :] * np.sqrt(prior)
    y, precision = y[-_CURVED_PAIRS:], precision[-_CURVED_PAIRS:]
    linear = rows.dot(rows.T)
    closeness = 2 * linear - linear.diagonal() - linear.diagonal()[:, None]  # -distance squared
    smooth = np.exp(closeness / max(-closeness.mean(), 1e-300))
    centre = smooth[:, :-1].mean(axis=1)
    kernel = linear + variance * (smooth - centre - centre[:, None] + centre[:-1].mean())
    curved = kernel[-1, :-1].dot(np.linalg.solve(kernel[:-1, :-1] + np.diag(1 / precision), y))

    weighted = rows[:-1].T * precision
    coef = np.linalg.solve(weighted.dot(rows[:-1]) + np.eye(len(prior)), weighted.dot(y))
    return curved - rows[-1].dot(coef)


def correction(designs: Designs, step: int, errors: Array) -> Correction:
    """`errors` has one for each of the predictors' rows but the origin; NaN if it is no pair."""
    tuning, seen = designs.tuning, ~np.isnan(errors)
    counts = seen * designs.recency
    design = designs.of_step(step, counts)
    unit = max(errors[seen].std(), 1e-300)
    y = np.where(seen, errors - np.average(errors[seen], weights=counts[seen]), 0.0) / unit
    pairs = design.regressors[np.append(seen, True)]
    precision = counts.copy()
    precision[seen] *= precisions(pairs[:-1], y[seen], design.priors, tuning)
    averaged = average(design, y, precision, tuning.single_odds)
    curvature = 0.0
    if step - designs.delay <= tuning.curved_horizons and tuning.curvature:
        prior = central(design.priors)
        curvature = _curvature(pairs, y[seen], precision[seen], prior, tuning.curvature)

    residuals, factor_cov = (y - averaged.fitted) * seen, designs.factors.latest_cov
    inflation = overlap_inflation(residuals * np.sqrt(precision), step)
    loadings = averaged.likeliest[: len(factor_cov)]
    ratio = residuals @ residuals / max(y @ y, 1e-300) + loadings @ factor_cov @ loadings
    # Estimation error counts twice: it adds to the forecast's, and residuals understate the noise.
    ratio += 2 * inflation * averaged.variance
    return Correction(design.regressors[-1].copy(), averaged, unit, curvature, ratio)
