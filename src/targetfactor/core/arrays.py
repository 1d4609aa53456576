"""The type of every array, and the one numerical bound that the whole core shares."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

# The smallest noise variance, relative to the variance of the series.
NOISE_FLOOR = 1e-6
