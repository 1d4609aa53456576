"""Tests for unit roots and trends. Arrays are (T, m), with gaps."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from .calendars import Calendar
from .forms.weighing import without_pattern
from .outliers import OutlierRule

FEWEST_VALUES = 10  # a shorter series is not tested
_LAGS = 2  # lagged changes in the Dickey-Fuller regression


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


def persistence(values: Array, calendar: Calendar) -> Persistence:
    """Test raw values without outliers and seasons, which make a unit root look stationary."""
    regular = np.where(OutlierRule.fit(values).cells(values), np.nan, values)
    return dickey_fuller(without_pattern(regular, calendar), calendar.per_year)


def dickey_fuller(values: Array, per_year: int, lags: int = _LAGS) -> Persistence:
    """Regress each change on the level and on earlier changes (Dickey and Fuller, 1979).

    A series with too few values to tell is taken to be stationary, unless it trends.
    """
    x = np.vstack([np.full((lags + 2, values.shape[1]), np.nan), values])
    trend = trend_strength(x) * ((~np.isnan(x)).sum(axis=0) >= FEWEST_VALUES)
    x = np.where(np.isnan(x), np.nan, _standardised(x))
    changes = np.diff(x, axis=0)
    is_pair = ~np.isnan(changes[lags:])
    earlier = [changes[lags - lag : -lag] for lag in range(1, lags + 1)]
    columns = [x[lags:-1], *earlier, np.ones(is_pair.shape), changes[lags:]]
    table = np.where(is_pair & ~np.isnan(columns), columns, 0.0).transpose(2, 0, 1)

    gram, n = table @ table.transpose(0, 2, 1), is_pair.sum(axis=0)
    inverse = np.linalg.inv(gram[:, :-1, :-1] + 1e-8 * np.eye(lags + 2))
    coef = np.einsum("mab,mb->ma", inverse, gram[:, :-1, -1])
    unexplained = np.maximum(gram[:, -1, -1] - (coef * gram[:, :-1, -1]).sum(axis=1), 1e-12)
    error = np.sqrt(inverse[:, 0, 0] * unexplained / np.maximum(n - lags - 2, 1))
    can_tell = (n >= FEWEST_VALUES) & (gram[:, -1, -1] > 0)
    return Persistence(
        root=np.where(can_tell, 1 + coef[:, 0], 0.0),
        statistic=np.where(can_tell, coef[:, 0] / error, -np.inf),
        trend=trend,
        per_year=per_year,
    )


def is_binary(values: Array) -> Array:
    """Tell for each column whether it has only zeros and ones."""
    return ((values == 0) | (values == 1) | np.isnan(values)).all(axis=0)
