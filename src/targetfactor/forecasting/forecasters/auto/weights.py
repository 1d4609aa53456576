"""How much each training pair counts, under Student-t noise of changing size."""

import numpy as np

from ....core.arrays import Array
from .tuning import Tuning


def _local_variance(squares: Array, tuning: Tuning) -> Array:
    """Each pair's relative variance, from its neighbours on both sides within the window."""
    n, capped = len(squares), np.minimum(squares, 9 * squares.mean())
    reach = min(n - 1, round(4 / (1 - tuning.volatility_decay)))
    kernel = tuning.volatility_decay ** np.abs(np.arange(-reach, reach + 1))
    kernel[reach] = 0.0
    total, weight = (np.convolve(v, kernel)[reach : reach + n] for v in (capped, np.ones(n)))
    return np.maximum(total / weight / capped.mean(), 0.01)


def central(priors: Array) -> Array:
    """(m,) the geometric mean of (priors, m) variances."""
    return np.exp(np.log(priors).mean(axis=0))


def precisions(pairs: Array, y: Array, priors: Array, tuning: Tuning) -> Array:
    """(n,) by reweighted least squares, for a standardised y and (n, m) regressors."""
    precision, prior = np.full(len(y), 1.25), central(priors)
    for _ in range(2):
        weighted = pairs.T * precision
        coef = np.linalg.solve(weighted.dot(pairs) + np.diag(1 / prior), weighted.dot(y))
        squares = (y - pairs.dot(coef)) ** 2 + 1e-10
        local = _local_variance(squares, tuning)
        squares /= local
        scale = squares.sum() / len(y)
        for _ in range(3):
            weights = (tuning.df + 1) / (tuning.df + squares / scale)
            scale = weights.dot(squares) / len(y)
        precision = weights / (scale * local)
    return precision
