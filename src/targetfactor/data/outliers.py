"""FRED-MD's outlier rule: more than ten interquartile ranges from the median."""

import numpy as np

from ..core.arrays import Array


def outlier_bounds(values: Array) -> Array:
    """(2, m) lower and upper bounds for each column; infinite where the range is zero."""
    ordered = np.sort(values, axis=0)  # NaN goes last; nanquantile is far slower
    last = np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0)
    position = np.array([[0.25], [0.5], [0.75]]) * last
    below = position.astype(int)
    columns = np.arange(values.shape[1])
    low, high = ordered[below, columns], ordered[np.minimum(below + 1, last), columns]
    first, median, third = low + (position - below) * (high - low)
    reach = np.where(third > first, 10 * (third - first), np.inf)
    median = np.where(np.isnan(median), 0.0, median)
    return np.array([median - reach, median + reach])


def beyond(values: Array, bounds: Array) -> Array:
    return (values < bounds[0]) | (values > bounds[1])
