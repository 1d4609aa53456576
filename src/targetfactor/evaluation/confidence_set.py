"""The model confidence set of Hansen, Lunde and Nason (2011), with their maximum statistic."""

from functools import lru_cache

import numpy as np

from ..core.arrays import Array

_DRAWS = 1000  # They give a p-value near 0.1 to within about 0.01.


@lru_cache(maxsize=4)
def _resamplings(n: int, block: int) -> Array:
    """Return each period's weight in the draws of a circular block bootstrap, with a fixed seed."""
    starts = np.random.default_rng(0).integers(n, size=(_DRAWS, -(-n // block), 1))
    periods = (starts + np.arange(block)).reshape(_DRAWS, -1)[:, :n] % n
    cells = periods + n * np.arange(_DRAWS)[:, None]
    return np.bincount(cells.ravel(), minlength=_DRAWS * n).reshape(_DRAWS, n) / n


def confidence_set(losses: Array, overlap: int) -> Array:
    """Return the p-values of m models from their (n, m) losses, or NaN if n is too small.

    The set at a confidence of 90% holds the models with 0.1 or more. The worst model is tested
    against the average of those left, and removed, until one is left.
    """
    n, m = losses.shape
    block = max(round(n ** (1 / 3)), 2 * (overlap - 1))
    if n < 4 * block or n < 10:
        return np.full(m, np.nan)
    means = losses.mean(axis=0)
    resampled = _resamplings(n, block) @ losses - means
    pvalues, left, largest = np.ones(m), list(range(m)), 0.0
    while len(left) > 1:
        excess = means[left] - means[left].mean()
        noise = resampled[:, left] - resampled[:, left].mean(axis=1, keepdims=True)
        error = np.sqrt((noise**2).mean(axis=0)) + 1e-12 * means[left].max() + 1e-300
        statistics = excess / error
        if statistics.max() < 1e-2:  # those left forecast alike
            break
        largest = max(largest, ((noise / error).max(axis=1) >= statistics.max()).mean())
        pvalues[left.pop(int(statistics.argmax()))] = largest
    return pvalues
