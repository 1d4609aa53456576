"""Telling that a nowcast's data is unlike any that its model was estimated on."""

import math

import numpy as np

from ..data.calendars import labels
from ..data.crises import CRISIS_RANGES, FEWEST, turmoil
from ..data.dataset import Dataset
from ..data.outliers import RANGES, OutlierRule
from ..models.timeline import AlignedData

# Short of a crisis, turmoil must reach so many interquartile ranges, and break the record by much.
_LEAST_RANGES, _RECORD_MARGIN = 3, 1.25

_MOST_PERIODS = 0.6
_LEAST_OVERLAP = 12  # values, to tell a restated series by


def caution(history: AlignedData, dataset: Dataset, period: int) -> str | None:
    """A sentence for the headline, if the data is strange from the period before that one on.

    `history` is what the model was estimated on. The dataset still has its outliers.
    """
    slow, calendar = dataset.targets[0].calendar, dataset.calendar
    predictors = dataset.values[:, : dataset.n_predictors]
    last_seen = dataset.first + np.flatnonzero(~np.isnan(predictors).all(axis=1))[-1:]
    period = min([period, *slow.holding(calendar, last_seen)])
    [before, last] = calendar.ends(slow, np.array([period - 2, period]))
    first = max(before + 1, dataset.first)

    usual = OutlierRule.fit(history.X)
    fewest = min(FEWEST, math.ceil(dataset.n_predictors / 3))
    rows = slice(first - dataset.first, last + 1 - dataset.first)
    recent = turmoil(predictors[rows], usual, fewest)
    record = turmoil(history.X[: first - history.first], usual, fewest).max(initial=0.0)
    limit = np.clip(_RECORD_MARGIN * record, _LEAST_RANGES, CRISIS_RANGES)
    if recent.max(initial=0.0) <= limit:
        return None
    [when] = labels(calendar.index(np.array([first + recent.argmax()])))
    return (
        f"The data is far outside the model's experience: in {when} at least a tenth of the "
        f"predictors were {int(recent.max())} or more interquartile ranges from their medians. "
        "Take the nowcast and its interval as a rough guide."
    )


def restated(history: AlignedData, dataset: Dataset) -> list[str]:
    """The series whose past values have moved throughout, by more than any revision would.

    That is by half of their interquartile range, in most periods.
    """
    then = np.hstack([history.X, history.Y])
    now = dataset.between(history.first, history.first + len(then) - 1).values
    is_pair = ~np.isnan(then + now)
    usual = OutlierRule.fit(then)
    has_moved = np.abs(now - then) > (usual.bounds[1] - usual.bounds[0]) / (4 * RANGES)
    counts = is_pair.sum(axis=0)
    is_restated = (has_moved.sum(axis=0) > _MOST_PERIODS * counts) & (counts >= _LEAST_OVERLAP)
    return [dataset.grid.names[j] for j in np.flatnonzero(is_restated)]
