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

from ...core.arrays import Array
from ..windows.regression import overlap_inflation
from .averaging import Average, average
from .curvature import curvature
from .design import Designs
from .stacks import inner
from .weights import central, precisions


@dataclass(frozen=True)
class Correction:
    """Of B steps. Each is `unit` times the sum of the average's forecast and the curvature."""

    steps: Array  # (B,)
    regressors: Array  # (B, m) at the origin
    average: Average
    unit: Array  # (B,)
    curvature: Array  # (B,)
    variance_ratio: Array  # (B,) of the error after the correction to that before

    @property
    def shift(self) -> Array:
        return self.unit * (self.average.mean + self.curvature)


def _standardised(errors: Array, seen: Array, counts: Array) -> tuple[Array, Array]:
    """(B, n) with gaps at zero, and the (B,) standard deviations that they are measured in."""
    unit = np.maximum(errors.std(axis=1, where=seen), 1e-300)
    errors = np.where(seen, errors, 0.0)
    level = inner(counts, errors) / counts.sum(axis=1)
    return seen * (errors - level[:, None]) / unit[:, None], unit


def correction(designs: Designs, steps: Array, errors: Array) -> Correction:
    """`errors`, (B, n), are those from each row before the origin; NaN if that is no pair."""
    tuning, seen = designs.tuning, ~np.isnan(errors)
    counts = seen * designs.recency
    design = designs.of_steps(steps, counts)
    y, unit = _standardised(errors, seen, counts)
    prior = central(design.priors)
    precision = counts * precisions(design.regressors, y, seen, prior, tuning)
    averaged = average(design, y, precision, tuning.single_odds)

    bends = np.zeros(len(steps))
    is_curved = (steps - designs.delay <= tuning.curved_horizons) & (tuning.curvature > 0)
    for i in np.flatnonzero(is_curved):
        rows = np.vstack([design.regressors[i].T[seen[i]], design.at_origin[i]])
        bends[i] = curvature(rows, y[i, seen[i]], precision[i, seen[i]], prior[i], tuning.curvature)

    residuals, factor_cov = (y - averaged.fitted(design)) * seen, designs.factors.latest_cov
    inflation = np.array([*map(overlap_inflation, residuals * np.sqrt(precision), steps.tolist())])
    loadings = averaged.likeliest[:, : len(factor_cov)]
    ratio = inner(residuals, residuals) / np.maximum(inner(y, y), 1e-300)
    ratio += inner(loadings @ factor_cov, loadings)
    # Estimation error counts twice: it adds to the forecast's, and residuals understate the noise.
    ratio += 2 * inflation * averaged.variance
    return Correction(steps, design.at_origin, averaged, unit, bends, ratio)
