"""Crises: periods in which a good part of a panel is far from its usual range at once.

The outlier rule takes out a crisis's wildest cells. The rest would still decide every correlation.
"""

import numpy as np

from ..core.arrays import Array
from ..errors import counted, listing, warn
from .aggregation import spans_between
from .calendars import labels
from .dataset import Dataset
from .outliers import LARGE_SHARE, OutlierRule
from .series import Series

CRISIS_RANGES = 5
_SHARE = 0.1  # of the predictors that have a value in the period
FEWEST = 3


def turmoil(predictors: Array, usual: OutlierRule, fewest: int = FEWEST) -> Array:
    """(T,) the interquartile ranges from the median that a tenth of (T, p) values reach.

    It takes the `fewest` at least, so a period with fewer values has no turmoil.
    """
    distances = usual.distances(predictors)
    counts = (~np.isnan(distances)).sum(axis=1)
    ranks = np.maximum(np.ceil(_SHARE * counts), fewest)
    largest_first = -np.sort(-np.nan_to_num(distances), axis=1)
    is_at_rank = np.arange(1, distances.shape[1] + 1) == ranks[:, None]
    return (largest_first * is_at_rank).sum(axis=1)


def _touched(item: Series, dataset: Dataset, is_crisis: Array) -> Array:
    """(T,) true in the rows where a slow series' value is made of a crisis period."""
    calendar, rows = dataset.calendar, np.array([dataset.first, dataset.last])
    low, high = item.calendar.holding(calendar, rows)
    edges = calendar.ends(item.calendar, np.arange(low - 1, high + 1)) + 1 - dataset.first
    spans = spans_between(edges, item.aggregation)
    holds_one = np.isin(spans.periods, np.flatnonzero(is_crisis)) & (spans.weights != 0)
    return np.isin(np.arange(len(is_crisis)), spans.end[holds_one.any(axis=1)])


def for_estimation(dataset: Dataset, whole: Dataset) -> Dataset:
    """Without the crises that `whole` shows, which still has its outliers. A note names them."""
    predictors = whole.values[:, : whole.n_predictors]
    is_crisis = turmoil(predictors, OutlierRule.fit(predictors)) > CRISIS_RANGES
    if not is_crisis.any() or is_crisis.mean() > LARGE_SHARE:  # so many are the usual state
        return dataset
    by_series = [
        is_crisis if item.calendar == dataset.calendar else _touched(item, dataset, is_crisis)
        for item in dataset.series
    ]
    periods = labels(dataset.grid.index[is_crisis])
    warn(
        f"Left {counted(len(periods), 'crisis period')} out of estimation, in which a tenth of the "
        f"predictors were over {CRISIS_RANGES} interquartile ranges from their medians: "
        f"{listing(periods)}. The nowcast still sees them."
    )
    return dataset.without(np.column_stack(by_series))
