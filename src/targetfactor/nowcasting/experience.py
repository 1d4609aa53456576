"""Telling that a nowcast rests on data unlike any that its model was estimated on."""

import numpy as np

from ..data.calendars import labels
from ..data.crises import CRISIS_RANGES, turmoil
from ..data.dataset import Dataset
from ..data.outliers import OutlierRule
from .model import NowcastModel

# Short of a crisis, turmoil must reach so many interquartile ranges, and break the record by much.
_LEAST_RANGES, _RECORD_MARGIN = 3, 1.25


def caution(model: NowcastModel, dataset: Dataset, period: int) -> str | None:
    """A sentence for the headline, if the data is strange from the period before that one on."""
    slow, calendar = dataset.targets[0].calendar, dataset.calendar
    predictors = dataset.values[:, : dataset.n_predictors]
    last_seen = dataset.first + np.flatnonzero(~np.isnan(predictors).all(axis=1))[-1:]
    period = min([period, *slow.holding(calendar, last_seen)])
    [before, last] = calendar.ends(slow, np.array([period - 2, period]))
    first = max(before + 1, dataset.first)

    usual = OutlierRule.fit(model.history.X)
    recent = turmoil(predictors[first - dataset.first : last + 1 - dataset.first], usual)
    record = turmoil(model.history.X[: first - model.history.first], usual).max(initial=0.0)
    limit = np.clip(_RECORD_MARGIN * record, _LEAST_RANGES, CRISIS_RANGES)
    if recent.max(initial=0.0) <= limit:
        return None
    [when] = labels(calendar.index(np.array([first + recent.argmax()])))
    return (
        f"The data is far outside the model's experience: in {when} a tenth of the predictors "
        f"were {recent.max():.0f} or more interquartile ranges from their medians. Take the "
        "nowcast and its interval as a rough guide."
    )
