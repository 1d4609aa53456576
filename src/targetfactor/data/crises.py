"""Crises: periods in which a good part of a panel is far from its usual range at once.

The outlier rule takes out a crisis's wildest cells. The rest would still decide every correlation.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..errors import ModelWarning, counted, listing, warn
from ..notes import Note
from .calendars import labels
from .dataset import Dataset
from .outliers import LARGE_SHARE, OutlierRule
from .series import Series
from .transforms import spans_between

_CODE = "crisis"
# These limits were chosen on the benchmarks.
CRISIS_RANGES = 5  # In a crisis, a tenth of the predictors lie so many interquartile ranges out.
_SHARE = 0.1
FEWEST = 3  # It takes at least so many series, unless the panel is very small.
# Short of a crisis, a period gets a caution if it passes three ranges and 1.25 times the record.
_LEAST_RANGES, _RECORD_MARGIN = 3, 1.25


def turmoil(predictors: Array, usual: OutlierRule, fewest: int = FEWEST) -> Array:
    """Return how many interquartile ranges from their medians a tenth of each row's values lie.

    At least `fewest` values must lie so far out, so a row with fewer has no turmoil.
    """
    distances = usual.distances(predictors)
    counts = (~np.isnan(distances)).sum(axis=1)
    ranks = np.maximum(np.ceil(_SHARE * counts), fewest)
    largest_first = -np.sort(-np.nan_to_num(distances), axis=1)
    is_at_rank = np.arange(1, distances.shape[1] + 1) == ranks[:, None]
    return (largest_first * is_at_rank).sum(axis=1)


class Crisis(NamedTuple):
    """Recent data that is unlike the predictors' past."""

    is_past_its_peak: bool  # Whether some earlier period of the last year was worse.


def note_crisis(
    dataset: Dataset, target: Series, period: int, since: Array | None = None
) -> Crisis | None:
    """Warn if the predictors are unlike their past in a period of the target or the one before.

    The dataset must still have its outliers, and is judged from the day `since`. A period after the
    data's end is judged by the last that has any.
    """
    calendar = dataset.calendar
    first = dataset.first if since is None else max(dataset.first, calendar.ordinals(since)[0])
    others = [j for j, item in enumerate(dataset.predictors) if item.name != target.name]
    predictors = dataset.values[first - dataset.first :, others]
    last_seen = first + np.flatnonzero(~np.isnan(predictors).all(axis=1))[-1:]
    if not len(last_seen):
        return None
    period = min(period, int(target.calendar.holding(calendar, last_seen)[0]))
    before, last = calendar.ends(target.calendar, np.array([period - 2, period])) + 1 - first
    before, usual = max(before, 0), OutlierRule.fit(predictors)
    fewest = min(FEWEST, math.ceil(len(others) / 3))
    recent = turmoil(predictors[before:last], usual, fewest)
    if (worst := recent.max(initial=0.0)) <= _LEAST_RANGES:
        return None
    earlier = turmoil(predictors[:before], usual, fewest)
    record = earlier[earlier <= CRISIS_RANGES].max(initial=0.0)
    if worst <= min(_RECORD_MARGIN * record, CRISIS_RANGES):
        return None
    [when] = labels(calendar.index(np.array([first + before + recent.argmax()])))
    warn(
        f"The data is far outside the model's experience: in {when} at least a tenth of the "
        f"predictors were {int(worst)} or more interquartile ranges from their medians. Take the "
        "numbers and their intervals as a rough guide.",
        ModelWarning,
        code=_CODE,
    )
    return Crisis(bool(earlier[-calendar.per_year :].max(initial=0.0) > worst))


def first_crisis_note(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Return the caution of a crisis, once, if it is among the notes."""
    return tuple(note for note in notes if note.code == _CODE)[:1]


def _touched(item: Series, dataset: Dataset, is_crisis: Array) -> Array:
    """Mark the rows in which a slow series has a value that includes a crisis period."""
    calendar, rows = dataset.calendar, np.array([dataset.first, dataset.last])
    low, high = item.calendar.holding(calendar, rows)
    edges = calendar.ends(item.calendar, np.arange(low - 1, high + 1)) + 1 - dataset.first
    spans = spans_between(edges, item.aggregation)
    holds_one = np.isin(spans.periods, np.flatnonzero(is_crisis)) & (spans.weights != 0)
    return np.isin(np.arange(len(is_crisis)), spans.end[holds_one.any(axis=1)])


def for_estimation(dataset: Dataset, whole: Dataset) -> Dataset:
    """Leave out and name the crisis periods, as judged on `whole`, which still has its outliers."""
    predictors = whole.values[:, : whole.n_predictors]
    is_crisis = turmoil(predictors, OutlierRule.fit(predictors)) > CRISIS_RANGES
    if not is_crisis.any() or is_crisis.mean() > LARGE_SHARE:  # So many are the usual state.
        return dataset
    by_series = [
        is_crisis if item.calendar == dataset.calendar else _touched(item, dataset, is_crisis)
        for item in dataset.series
    ]
    periods = labels(dataset.grid.index[is_crisis])
    warn(
        f"Left {counted(len(periods), 'crisis period')} out of estimation, in which a tenth of the "
        f"predictors were over {CRISIS_RANGES} interquartile ranges from their medians: "
        f"{listing(periods)}.",
        code="crises-left-out",
    )
    return dataset.without(np.column_stack(by_series))
