"""Tests for seasons, unit roots, trends and the use of logs. Arrays are (T, m), with gaps."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ..core.arrays import Array
from .calendars import Calendar
from .outliers import OutlierRule

_LENGTHS = {"Q": 4, "M": 12, "W": 52, "B": 5, "D": 7, "Y": 1}
FEWEST_CYCLES = 3  # a shorter series is not tested
LEAST_SHARE = 0.25  # of the variance that a pattern must explain
LEAST_SHARE_IF_STATED = 0.75  # the user has prepared such a series, so it takes more
SIGNIFICANCE = 1e-4  # strict, since every series of a panel is tested
FEWEST_VALUES = 10  # a shorter series is not tested
_LAGS = 2  # lagged changes in the Dickey-Fuller regression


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


class Persistence(NamedTuple):
    """Measures of persistence. Each array has one entry for each series."""

    root: Array  # the share of a gap to the mean that is left after one period
    statistic: Array  # the augmented Dickey-Fuller t; far below zero for a stationary series
    trend: Array  # the absolute correlation with time
    per_year: int

    @property
    def trends(self) -> Array:
        return self.trend > 0.85

    @property
    def wanders(self) -> Array:
        """Whether it has no mean to return to, or none that it returns to within a few years."""
        may_have_unit_root = (self.statistic > -2.57) & (self.root > 0.8)  # a test at 10%
        is_slow = self.root > 0.75 ** (1 / min(self.per_year, 52))
        return may_have_unit_root | is_slow | self.trends


def _standardised(values: Array) -> Array:
    """Standardise each column, and set its gaps to zero."""
    seen = ~np.isnan(values)
    count = np.maximum(seen.sum(axis=0), 1)
    centred = np.where(seen, values - np.where(seen, values, 0.0).sum(axis=0) / count, 0.0)
    centred /= np.maximum(np.abs(centred).max(axis=0, initial=0.0), 1e-300)
    return centred / np.maximum(np.sqrt((centred**2).sum(axis=0) / count), 1e-300)


def trend_strength(values: Array) -> Array:
    """Return each column's absolute correlation with time."""
    seen = ~np.isnan(values)
    time = np.where(seen, np.arange(len(values))[:, None], np.nan)
    total = (_standardised(values) * _standardised(time)).sum(axis=0)
    return np.abs(total) / np.maximum(seen.sum(axis=0), 1)


def _regular(values: Array, season: int) -> Array:
    """Remove outliers and seasons, both of which make a unit root look stationary."""
    values = np.where(OutlierRule.fit(values).cells(values), np.nan, values)
    changes = np.diff(values, axis=0)
    is_seasonal = are_seasonal(changes, season)
    if not is_seasonal.any():
        return values
    seasonal = patterns(changes, 1, season).cumsum(axis=0) * is_seasonal
    return values - seasonal[np.arange(len(values)) % season]


def persistence(values: Array, per_year: int, season: int) -> Persistence:
    """Regress each change on the level and on earlier changes (Dickey and Fuller, 1979).

    A series with too few values to tell is taken to be stationary, unless it trends.
    """
    padded = np.vstack([np.full((_LAGS + 2, values.shape[1]), np.nan), values])
    x = _regular(padded, season)
    trend = trend_strength(x) * ((~np.isnan(x)).sum(axis=0) >= FEWEST_VALUES)
    x = np.where(np.isnan(x), np.nan, _standardised(x))
    changes = np.diff(x, axis=0)
    is_pair = ~np.isnan(changes[_LAGS:])
    earlier = [changes[_LAGS - lag : -lag] for lag in range(1, _LAGS + 1)]
    columns = [x[_LAGS:-1], *earlier, np.ones(is_pair.shape), changes[_LAGS:]]
    table = np.where(is_pair & ~np.isnan(columns), columns, 0.0).transpose(2, 0, 1)

    gram, n = table @ table.transpose(0, 2, 1), is_pair.sum(axis=0)
    inverse = np.linalg.inv(gram[:, :-1, :-1] + 1e-8 * np.eye(_LAGS + 2))
    coef = np.einsum("mab,mb->ma", inverse, gram[:, :-1, -1])
    unexplained = np.maximum(gram[:, -1, -1] - (coef * gram[:, :-1, -1]).sum(axis=1), 1e-12)
    error = np.sqrt(inverse[:, 0, 0] * unexplained / np.maximum(n - _LAGS - 2, 1))
    can_tell = (n >= FEWEST_VALUES) & (gram[:, -1, -1] > 0)
    return Persistence(
        root=np.where(can_tell, 1 + coef[:, 0], 0.0),
        statistic=np.where(can_tell, coef[:, 0] / error, -np.inf),
        trend=trend,
        per_year=per_year,
    )


def changes_are_proportional(values: Array) -> Array:
    """Tell for each nonstationary series whether it is better described in logs.

    It must be positive and never double or halve in a period, as a rate near zero does. Then
    logs win unless absolute changes are clearly steadier, by the likelihood of Laplace errors
    (Box and Cox, 1964).
    """
    values = np.where(OutlierRule.fit(values).cells(values), np.nan, values)
    is_positive = ~(values <= 0).any(axis=0)
    logs = np.log(np.where(values > 0, values, np.nan))
    growth, changes = np.abs(np.diff(logs, axis=0)), np.abs(np.diff(values, axis=0))
    is_pair = ~np.isnan(growth)
    log_size = np.where(is_pair, logs[1:], 0.0).sum(axis=0) / np.maximum(is_pair.sum(axis=0), 1)
    is_steadier = np.nansum(growth, axis=0) * np.exp(log_size) < 1.02 * np.nansum(changes, axis=0)
    return is_positive & is_steadier & ~(growth > np.log(2)).any(axis=0)


def is_binary(values: Array) -> Array:
    """Tell for each column whether it has only zeros and ones."""
    return ((values == 0) | (values == 1) | np.isnan(values)).all(axis=0)
