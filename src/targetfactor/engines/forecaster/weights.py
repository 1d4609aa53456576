"""How much each training pair counts, under Student-t noise of changing size.

Arrays have a row for each of B regressions. `seen`, (B, n), says which periods are its pairs.
"""

import numpy as np

from ...core.arrays import Array
from .stacks import solved, times, transposed, with_prior
from .tuning import Tuning


class _Neighbours:
    """Each pair's neighbours on both sides within the window, which count less with distance."""

    def __init__(self, seen: Array, decay: float) -> None:
        self._seen, n = seen, seen.shape[1]
        self._reach = min(n - 1, round(4 / (1 - decay)))
        self._kernel = decay ** np.abs(np.arange(-self._reach, self._reach + 1))
        self._kernel[self._reach] = 0.0
        # All pairs go on one line, without gaps, and each regression's out of the others' reach.
        counts, width = seen.sum(axis=1), n + self._reach
        regression, n_before = np.nonzero(np.arange(n) < counts[:, None])
        self._places = regression * width + n_before
        n_after, one_side = counts[regression] - 1 - n_before, self._kernel[self._reach :].cumsum()
        self._weights = one_side.take(n_before, mode="clip") + one_side.take(n_after, mode="clip")

    def means(self, values: Array) -> Array:
        """(B, n) of the neighbours' values; zero where there is no pair."""
        line, means = np.zeros(self._places[-1] + 1), np.zeros(values.shape)
        line[self._places] = values[self._seen]
        sums = np.convolve(line, self._kernel)[self._reach + self._places]
        means[self._seen] = sums / self._weights
        return means


def central(priors: Array) -> Array:
    """(..., m) the geometric mean of (..., priors, m) variances."""
    return np.exp(np.log(priors).mean(axis=-2))


def _residuals(regressors: Array, y: Array, precision: Array, prior: Array) -> Array:
    root = np.sqrt(precision)
    whitened = regressors * root[:, None]
    posterior = with_prior(whitened @ transposed(whitened), prior)
    coef = solved(posterior, times(whitened, root * y))
    return y - times(transposed(regressors), coef)


def precisions(regressors: Array, y: Array, seen: Array, prior: Array, tuning: Tuning) -> Array:
    """(B, n) by reweighted least squares; zero where there is no pair.

    `y` is standardised, `regressors` are (B, m, n), and `prior` has their (B, m) variances.
    """
    shares = (seen / seen.sum(axis=1, keepdims=True))[:, None]

    def mean(values: Array) -> Array:
        return times(shares, values)

    neighbours, precision = _Neighbours(seen, tuning.volatility_decay), 1.25 * seen
    for _ in range(2):
        squares = _residuals(regressors, y, precision, prior) ** 2 + 1e-10
        capped = np.minimum(squares, 9 * mean(squares))
        local_variance = np.maximum(neighbours.means(capped) / mean(capped), 0.01)
        squares /= local_variance
        scale = mean(squares)
        for _ in range(3):
            weights = (tuning.df + 1) / (tuning.df + squares / scale)
            scale = mean(weights * squares)
        precision = seen * weights / (scale * local_variance)
    return precision
