"""Rank correlations between series. Unlike ordinary ones, they are not dominated by a crisis."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.dataset import prepared
from ...data.series import Series, on_periods
from ...data.transforms import spans_between

FEWEST_PAIRS = 20  # A rule of thumb: no choice is made on a correlation of fewer pairs.


def _rank_correlations(left: Array, right: Array) -> tuple[Array, Array]:
    """Return Spearman's correlation of each pair of columns, and its number of observations."""
    is_pair = ~np.isnan(left + right)
    ranks = [pd.DataFrame(np.where(is_pair, side, np.nan)).rank() for side in (left, right)]
    x, y = (np.nan_to_num((side - side.mean()).to_numpy()) for side in ranks)
    sizes = np.sqrt((x**2).sum(axis=0) * (y**2).sum(axis=0))
    return (x * y).sum(axis=0) / np.maximum(sizes, 1e-300), is_pair.sum(axis=0)


def autocorrelation(item: Series) -> float:
    """Return the first-order rank autocorrelation."""
    values = item.values[:, None]
    return float(_rank_correlations(values[1:], values[:-1])[0][0])


def closeness(series: Sequence[Series], slow: Series, calendar: Calendar) -> tuple[Array, Array]:
    """Return each raw series' absolute rank correlation with `slow`, and its number of pairs.

    `slow` is already transformed. The others are transformed, and aggregated as it is.
    """
    ends = calendar.ends(slow.calendar, np.r_[slow.first - 1, slow.ordinals])
    values = on_periods([prepared(item, calendar) for item in series], ends[0] + 1, ends[-1])
    spans = spans_between(ends - ends[0], slow.aggregation)
    is_whole = spans.aggregate(np.isnan(values).astype(float)) == 0
    aggregated = np.where(is_whole, spans.aggregate(np.nan_to_num(values)), np.nan)
    correlations, counts = _rank_correlations(aggregated, slow.values[:, None])
    return np.abs(correlations), counts
