"""Rank correlations between series. Unlike ordinary ones, they are not dominated by a crisis."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.dataset import prepared
from ...data.series import Series, on_periods
from ...data.transforms import spans_between

FEWEST_PAIRS = 20  # A rule of thumb: no choice is made on a correlation of fewer pairs.


def _centred_ranks(values: Array) -> Array:
    """Rank each column's values around zero. Ties share their mean rank, and gaps get zero."""
    order, rows = np.argsort(values, axis=0), np.arange(len(values))[:, None]
    ordered = np.take_along_axis(values, order, axis=0)  # Gaps come last.
    starts_a_tie = np.ones(values.shape, dtype=bool)
    starts_a_tie[1:] = ordered[1:] != ordered[:-1]
    first = np.maximum.accumulate(rows * starts_a_tie)
    ends = np.where(np.roll(starts_a_tie, -1, axis=0), rows, len(values))
    last = np.minimum.accumulate(ends[::-1])[::-1]
    is_seen, ranks = ~np.isnan(ordered), np.empty(values.shape)
    np.put_along_axis(ranks, order, is_seen * (first + last + 1 - is_seen.sum(axis=0)) / 2, axis=0)
    return ranks


def _rank_correlations(left: Array, right: Array) -> tuple[Array, Array]:
    """Return Spearman's correlation of each pair of columns, and its number of observations."""
    is_pair = ~np.isnan(left + right)
    x, y = (_centred_ranks(np.where(is_pair, side, np.nan)) for side in (left, right))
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
