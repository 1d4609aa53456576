"""Which of the targets' periods a nowcast gives."""

from typing import Any, NamedTuple

import numpy as np

from ...arguments import as_list
from ...core.arrays import Array
from ...data.calendars import labels, parse_period
from ...data.dataset import Dataset
from ...data.series import Series
from ...errors import InputError, warn
from .units import as_answered

MOST_PERIODS_AHEAD = 200


class Wanted(NamedTuple):
    target: int  # its position among the targets
    period: int  # of its own calendar


class Periods(NamedTuple):
    wanted: list[Wanted]
    headline: int  # the period to lead with: the nearest to the current one
    current: int  # the period that holds the data's last row


def _due(target: Series, current: int) -> list[int]:
    """The last unpublished, the current and the next period."""
    latest = int(target.observed[-1])
    first = max(latest + 1, current - 1)
    if latest > current:
        warn(
            f"{target.name} is published beyond the predictors, so these are forecasts. Set end or "
            "period."
        )
    if first > latest + 1:
        [name] = labels(target.calendar.index(target.observed[-1:]))
        warn(f"{target.name} ends in {name}. Set period for the periods missing before these.")
    return list(range(first, max(first, current) + 2 - (latest == current)))


def _named(target: Series, period: Any) -> Array:
    if not as_list(period):
        raise InputError("Name at least one period, or leave period out.")
    days = np.concatenate([parse_period(text, "period")[1] for text in as_list(period)])
    return np.unique(target.calendar.ordinals(days))


def _checked(target: Series, wanted: Array, earliest: int, current: int) -> list[int]:
    """The periods that the user named must be unpublished and within reach."""
    for ordinal, name in zip(wanted, labels(target.calendar.index(wanted)), strict=True):
        if ordinal in target.observed:
            value = target.values[ordinal - target.first]
            raise InputError(
                f"{target.name} for {name} is already published ({value:.4g}). Ask for a later "
                "period, or set end."
            )
        if not earliest < ordinal <= current + MOST_PERIODS_AHEAD:
            raise InputError(
                f"period {name} is before the sample, or over {MOST_PERIODS_AHEAD} periods after "
                "it."
            )
    return wanted.tolist()


def _periods(dataset: Dataset, period: Any, skips_published: bool) -> Periods | None:
    ends = np.array([dataset.first, dataset.last])
    earliest, current = dataset.targets[0].calendar.holding(dataset.calendar, ends).tolist()
    wanted = []
    for j in range(dataset.n_targets):
        target = as_answered(dataset, j)
        if not len(target.observed):
            raise InputError(f"The target {target.name} has no observations in this data.")
        if period is None:
            own = _due(target, current)
        else:
            named = _named(target, period)
            named = np.setdiff1d(named, target.observed) if skips_published else named
            own = _checked(target, named, earliest, current)
        wanted += [Wanted(j, ordinal) for ordinal in own]
    if not wanted:
        return None
    of_first_target = [each.period for each in wanted if each.target == wanted[0].target]
    headline = min(of_first_target, key=lambda ordinal: abs(ordinal - current))
    return Periods(wanted, headline, current)


def periods_for(dataset: Dataset, period: Any) -> Periods:
    """`period` is the job's option."""
    periods = _periods(dataset, period, skips_published=False)
    assert periods is not None
    return periods


def still_open(dataset: Dataset, period: Any) -> Periods | None:
    """As `periods_for`, without those that are published. None if all are."""
    return _periods(dataset, period, skips_published=True)


def last_row_needed(dataset: Dataset, periods: list[int]) -> int:
    """Where the dataset must end to hold these periods of the targets, and all their values."""
    published = [as_answered(dataset, j).observed[-1] for j in range(dataset.n_targets)]
    latest = np.array([max(*periods, *published)])
    return max(dataset.last, int(dataset.calendar.ends(dataset.targets[0].calendar, latest)[0]))
