"""What a nowcast needs to know about the sample that its model was estimated on."""

import numpy as np

from ...data.dataset import Dataset
from ...data.outliers import RANGES, OutlierRule
from ...models.fitted import FittedModel

_MOST_PERIODS = 0.6
_LEAST_OVERLAP = 12  # values, to tell a restated series by


def links_periods(fitted: FittedModel) -> bool:
    """Return whether the model has dynamics or aggregation, without which it cannot nowcast."""
    return fitted.history is not None


def estimated_periods(fitted: FittedModel) -> range:
    """Return the periods that the parameters were estimated on."""
    assert fitted.history is not None
    first, rows = fitted.history.first, fitted.training.rows
    return range(first + int(rows[0]), first + int(rows[-1]) + 1)


def earliest_period(fitted: FittedModel) -> int:
    """Return the first period for which the model can take data."""
    assert fitted.history is not None
    return fitted.history.first


def restated(fitted: FittedModel, dataset: Dataset) -> list[str]:
    """The series whose past values have moved throughout, by more than any revision would.

    That is by half of their interquartile range, in most periods.
    """
    history = fitted.history
    assert history is not None
    then = np.hstack([history.X, history.Y])
    now = dataset.between(history.first, history.first + len(then) - 1).values
    is_pair = ~np.isnan(then + now)
    usual = OutlierRule.fit(then)
    has_moved = np.abs(now - then) > (usual.bounds[1] - usual.bounds[0]) / (4 * RANGES)
    counts = is_pair.sum(axis=0)
    is_restated = (has_moved.sum(axis=0) > _MOST_PERIODS * counts) & (counts >= _LEAST_OVERLAP)
    return [dataset.grid.names[j] for j in np.flatnonzero(is_restated)]
