"""The errors that a nowcast's own formula would have made in earlier periods.

A nowcast is a weighted sum of cells. Moving the weights back by whole periods of the target gives
the nowcast of an earlier one from the same ragged edge, without running any model again.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.series import on_periods
from .average import Average

_MOST_PERIODS = 200
_LEAD_IN = 2  # periods at the start of the sample, which lack the past that the weights need


class PastErrors(NamedTuple):
    """(n,) each, for the nowcast itself and then for the periods before it, latest first."""

    errors: Array  # NaN where the outcome is not known
    agitation: Array  # the sum of the predictors' squared contributions, cell by cell


def _shifts(calendar: Calendar, of_target: Calendar, periods: Array) -> Array:
    """By how many of a calendar's periods each of the target's lies before the first given.

    A slower calendar's count is rounded up, so that no value comes sooner than it does now.
    """
    if calendar.per_year < of_target.per_year:
        return np.ceil((periods[0] - periods) * calendar.per_year / of_target.per_year).astype(int)
    ends = calendar.ends(of_target, periods)
    return ends[0] - ends


def past_errors(average: Average, target: int, periods: range) -> PastErrors:
    """Of the target's modelled values, summed over so many periods."""
    dataset = average.dataset
    series, rows = dataset.targets[target], np.arange(dataset.first, dataset.last + 1)
    earliest = int(series.calendar.holding(dataset.calendar, rows[:1])[0]) + _LEAD_IN
    back = np.arange(np.clip(periods[0] - earliest + 1, 1, _MOST_PERIODS))

    by_calendar = defaultdict(list)
    for j, item in enumerate(dataset.series):
        by_calendar[item.calendar].append(j)
    influence, deviations = average.influence(target, periods), average.deviations
    squares = deviations**2
    squares[:, dataset.n_predictors :] = 0.0
    moves, agitation = np.zeros((2, len(back)))
    for calendar, columns in by_calendar.items():
        is_end = dataset.calendar.ends(calendar, calendar.holding(dataset.calendar, rows)) == rows
        cells = np.ix_(is_end, np.array(columns))
        weights, values, sizes = influence[cells], deviations[cells], squares[cells]
        shifts = _shifts(calendar, series.calendar, periods[-1] - back)
        for n, shift in enumerate(shifts[shifts < len(values)]):
            kept = slice(len(values) - shift)
            moves[n] += np.vdot(weights[shift:], values[kept])
            agitation[n] += np.vdot(weights[shift:] ** 2, sizes[kept])

    outcomes = on_periods([series], periods[0] - back[-1], periods[-1])[::-1, 0]
    actual = np.convolve(outcomes, np.ones(len(periods)), "valid")
    usual = len(periods) * average.sample_means[dataset.n_predictors + target]
    return PastErrors(actual - usual - moves, agitation)
