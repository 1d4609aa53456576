"""The type of every array, one numerical bound, and constants that are costly to make anew."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The smallest noise variance, relative to the variance of the series.
NOISE_FLOOR = 1e-6


@lru_cache(maxsize=16)
def ones(n: int) -> Array:
    """(n,) shared, and so not to be written in."""
    array = np.ones(n)
    array.flags.writeable = False
    return array


def row_sums(table: Array) -> Array:
    """`table.sum(axis=1)`, which takes several times as long."""
    return table.dot(ones(table.shape[1]))
