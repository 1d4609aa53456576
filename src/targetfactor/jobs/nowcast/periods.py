"""Which of a target's periods a nowcast gives."""

from typing import Any

import numpy as np

from ...arguments import as_list
from ...core.arrays import Array
from ...data.calendars import labels, parse_period
from ...data.dataset import Dataset
from ...data.series import Series
from ...engines.nowcasts import current_period, published
from ...engines.plan import Plan
from ...errors import InputError, warn

_MOST_PERIODS_AHEAD = 200  # A period further off than this is taken for a mistake.


def _due(target: Series, current: int) -> list[int]:
    """Return the last unpublished, the current and the next period."""
    latest = int(target.observed[-1])
    first = max(latest + 1, current - 1)
    if latest > current:
        warn(
            f"{target.name} is published beyond the predictors, so these are forecasts.",
            code="target-ahead",
            remedy="Set end or period.",
        )
    if first > latest + 1:
        [name] = labels(target.calendar.index(target.observed[-1:]))
        warn(
            f"{target.name} ends in {name}.",
            code="target-late",
            remedy="Set period for the periods missing before these.",
        )
    return list(range(first, max(first, current) + 2 - (latest == current)))


def _named(target: Series, period: Any) -> Array:
    if not as_list(period):
        raise InputError("Name at least one period, or leave period out.")
    days = np.concatenate([parse_period(text, "period")[1] for text in as_list(period)])
    return np.unique(target.calendar.ordinals(days))


def _checked(target: Series, wanted: Array, dataset: Dataset) -> list[int]:
    """Refuse a period that is already published, or out of reach."""
    [earliest] = target.calendar.holding(dataset.calendar, np.array([dataset.first]))
    for ordinal, name in zip(wanted, labels(target.calendar.index(wanted)), strict=True):
        if ordinal in target.observed:
            value = target.values[ordinal - target.first]
            raise InputError(
                f"{target.name} for {name} is already published ({value:.4g}). Ask for a later "
                "period, or set end."
            )
        if not earliest < ordinal <= current_period(dataset) + _MOST_PERIODS_AHEAD:
            raise InputError(
                f"period {name} is before the sample, or over {_MOST_PERIODS_AHEAD} periods after "
                "it."
            )
    return wanted.tolist()


def wanted_periods(
    plan: Plan, dataset: Dataset, period: Any, *, skips_published: bool = False
) -> dict[str, list[int]]:
    """Return each target's periods under the job's option `period`, unless it has none."""
    wanted = {}
    for name in (item.name for item in dataset.targets):
        target = published(plan, dataset, name)
        if not len(target.observed):
            raise InputError(f"The target {name} has no observations in this data.")
        if period is None:
            wanted[name] = _due(target, current_period(dataset))
        else:
            named = _named(target, period)
            named = np.setdiff1d(named, target.observed) if skips_published else named
            wanted[name] = _checked(target, named, dataset)
    return {name: periods for name, periods in wanted.items() if periods}
