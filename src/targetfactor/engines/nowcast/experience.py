"""Telling that a nowcast's data is unlike any that its model was estimated on."""

import math

import numpy as np

from ...data.calendars import labels
from ...data.crises import CRISIS_RANGES, FEWEST, turmoil
from ...data.dataset import Dataset
from ...data.outliers import OutlierRule

# Short of a crisis, turmoil must reach so many interquartile ranges, and break the record by much.
_LEAST_RANGES, _RECORD_MARGIN = 3, 1.25


def caution(dataset: Dataset, period: int) -> str | None:
    """A sentence for the headline, if the data is strange from the period before that one on.

    The dataset still has its outliers.
    """
    slow, calendar = dataset.targets[0].calendar, dataset.calendar
    predictors = dataset.values[:, : dataset.n_predictors]
    last_seen = dataset.first + np.flatnonzero(~np.isnan(predictors).all(axis=1))[-1:]
    period = min([period, *slow.holding(calendar, last_seen)])
    [before, last] = calendar.ends(slow, np.array([period - 2, period]))
    first = max(before + 1, dataset.first)

    usual = OutlierRule.fit(predictors)
    fewest = min(FEWEST, math.ceil(dataset.n_predictors / 3))
    rows = slice(first - dataset.first, last + 1 - dataset.first)
    recent = turmoil(predictors[rows], usual, fewest)
    earlier = turmoil(predictors[: rows.start], usual, fewest)
    record = earlier[earlier <= CRISIS_RANGES].max(initial=0.0)
    limit = np.clip(_RECORD_MARGIN * record, _LEAST_RANGES, CRISIS_RANGES)
    if recent.max(initial=0.0) <= limit:
        return None
    [when] = labels(calendar.index(np.array([first + recent.argmax()])))
    return (
        f"The data is far outside the model's experience: in {when} at least a tenth of the "
        f"predictors were {int(recent.max())} or more interquartile ranges from their medians. "
        "Take the nowcast and its interval as a rough guide."
    )
