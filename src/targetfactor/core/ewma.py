"""Variances that follow an exponentially weighted moving average (EWMA) of expected squares."""

import numpy as np

from .arrays import NOISE_FLOOR, Array
from .compiled import kernels

# The lowest volatility, relative to its median. Without it a lone target's path can collapse:
# a quiet period is fitted ever more closely, and so looks ever quieter.
VOLATILITY_FLOOR = 0.02


def _ewma(squares: Array, counts: Array, decay: float, level: float) -> Array:
    path = np.empty(len(squares))
    kernels().ewma(squares, counts, decay, level, path)
    return path


def whole_path(squares: Array, counts: Array, decay: float) -> Array:
    """Return the (T,) EWMA of squares / counts, started from the mean of the first periods."""
    seen = np.flatnonzero(counts)
    if not len(seen):
        return np.ones(len(counts))
    early = seen[: max(10, round(1 / (1 - decay)))]
    path = _ewma(squares, counts, decay, squares[early].sum() / counts[early].sum())
    median = np.partition(path[seen], len(seen) // 2)[len(seen) // 2]
    # If most periods are fitted exactly the median is near zero, so the mean sets a floor too.
    least = max(VOLATILITY_FLOOR * median, 1e-4 * path.mean(), NOISE_FLOOR**2)
    return np.maximum(path, least)


def continued(before: Array, squares: Array, counts: Array, decay: float) -> Array:
    """Return the EWMA in the periods that follow the path `before`."""
    path = _ewma(squares, counts, decay, before[-1])
    return np.maximum(path, VOLATILITY_FLOOR * np.median(before))
