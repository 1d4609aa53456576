"""The array type, the floor on noise variances, and the means to fast sums and loops."""

from functools import cache, lru_cache
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..notes import SLOW_KERNELS, emit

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
def _smoothing(module: str) -> Any:
    return import_module(f".smoothing.{module}", __package__)


def kernels() -> Any:
    """Import the compiled loops on first use, because numba takes a second to import.

    Every use notes a fallback, since the first may be in a worker or in a discarded trial fit.
    """
    if not _smoothing("primitives").USES_VECTORS:
        emit(SLOW_KERNELS)
    return _smoothing("kernels")
