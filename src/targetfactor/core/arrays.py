"""The array type, the floor on noise variances, and the means to fast sums and loops."""

from functools import cache, lru_cache
from importlib import import_module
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


@cache
def kernels() -> Any:
    """Import the compiled loops on first use, because numba takes a second to import."""
    return import_module(".smoothing.kernels", __package__)
