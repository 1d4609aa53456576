"""Seasonal patterns: telling whether a series has one, and what it is."""

import numpy as np
from scipy.special import fdtrc

from ..core.arrays import Array
from .calendars import Calendar

_LENGTHS = {"Q": 4, "M": 12, "W": 52, "B": 5, "D": 7, "Y": 1}
FEWEST_CYCLES = 3  # a shorter series is not tested
LEAST_SHARE = 0.25  # of the variance that a pattern must explain
LEAST_SHARE_IF_STATED = 0.75  # the user has prepared such a series, so it takes more
SIGNIFICANCE = 1e-4  # strict, since every series of a panel is tested


def season_length(calendar: Calendar) -> int:
    """Return the periods in a year or, for daily data, in a week."""
    return _LENGTHS[calendar.kind]


def by_cycle(values: Array, first: int, length: int) -> Array:
    """Reshape to (cycles, length, ...), padding with NaN; period t is in column t % length."""
    before, after = first % length, -(first + len(values)) % length
    padded = np.full((before + len(values) + after, *values.shape[1:]), np.nan)
    padded[before : before + len(values)] = values
    return padded.reshape(-1, length, *values.shape[1:])


def _mean(values: Array) -> Array:
    """Average down the first axis, ignoring gaps; zero where there are only gaps."""
    seen = ~np.isnan(values)
    return np.where(seen, values, 0.0).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)


def patterns(values: Array, first: int, length: int) -> Array:
    """Return the centred seasonal means, (length, m), of (T, m) values from period `first`."""
    means = _mean(by_cycle(values - _mean(values), first, length))
    return means - means.mean(axis=0)


def are_seasonal(values: Array, length: int, least_share: Array | float = LEAST_SHARE) -> Array:
    """Tell for each column whether the seasons' means differ both widely and by an F-test.

    Values are clipped first, so that one wild month neither makes a pattern nor hides one.
    """
    n = (~np.isnan(values)).sum(axis=0)
    if length < 2 or len(values) < FEWEST_CYCLES * length - 1:
        return np.zeros(values.shape[1], dtype=bool)
    centred = values - _mean(values)
    reach = 4 * _mean(np.abs(centred))
    clipped = centred.clip(-reach, reach)
    cycles = by_cycle(clipped - _mean(clipped), 0, length)
    total = np.nansum(cycles**2, axis=(0, 1))
    between = ((~np.isnan(cycles)).sum(axis=0) * _mean(cycles) ** 2).sum(axis=0)

    free = np.maximum(n - length, 1)
    within = np.maximum(total - between, 1e-12 * total) / free
    ratio = between / (length - 1) / np.where(within > 0, within, 1.0)
    is_large = between - (length - 1) * within > least_share * total
    is_sure = fdtrc(length - 1, free, ratio) < SIGNIFICANCE
    return is_large & is_sure & (n >= FEWEST_CYCLES * length - 1)
