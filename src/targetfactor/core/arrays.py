"""The array type, the floor on noise variances, and two helpers for fast sums."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The smallest noise variance, relative to the variance of the series.
NOISE_FLOOR = 1e-6


@lru_cache(maxsize=16)
def ones(n: int) -> Array:
    """Return a cached, read-only vector of n ones."""
    array = np.ones(n)
    array.flags.writeable = False
    return array


def row_sums(table: Array) -> Array:
    """Return `table.sum(axis=1)`, several times faster than NumPy computes it."""
    return table.dot(ones(table.shape[1]))
