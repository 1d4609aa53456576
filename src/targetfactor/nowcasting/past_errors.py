"""The errors that a nowcast's own formula would have made in earlier periods.

A nowcast is a weighted sum of cells. Moving the weights back by whole periods of the target gives
the nowcast of an earlier one from the same ragged edge, without running any model again.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..data.series import on_periods
from .average import Average

_MOST_PERIODS = 200
_LEAD_IN = 2  # periods at the start of the sample, which lack the past that the weights need


class PastErrors(NamedTuple):
    """(n,) each, for the nowcast itself and then for the periods before it, latest first."""

    errors: Array  # NaN where the outcome is not known
    agitation: Array  # the sum of the predictors' squared contributions, cell by cell


def past_errors(average: Average, target: int, periods: range) -> PastErrors:
    """Of the target's modelled values, summed over so many periods."""
    dataset = average.dataset
    series, rows = dataset.targets[target], np.arange(dataset.first, dataset.last + 1)
    earliest = int(series.calendar.holding(dataset.calendar, rows[:1])[0]) + _LEAD_IN
    back = np.arange(np.clip(periods[0] - earliest + 1, 1, _MOST_PERIODS))
    last_rows = dataset.calendar.ends(series.calendar, periods[-1] - back)

    by_calendar = defaultdict(list)
    for j, item in enumerate(dataset.series):
        by_calendar[item.calendar].append(j)
    influence, deviations = average.influence(target, periods), average.deviations
    moves, agitation = np.zeros((2, len(back)))
    for calendar, columns in by_calendar.items():
        own_rows = dataset.calendar.ends(calendar, calendar.holding(dataset.calendar, rows)) == rows
        weights, values = (table[own_rows][:, columns] for table in (influence, deviations))
        is_predictor = np.array(columns) < dataset.n_predictors
        # A slower series' latest period must have ended as long before as it has now.
        shifts = -calendar.holding(dataset.calendar, last_rows)
        shifts -= shifts[0]
        if calendar.per_year < series.calendar.per_year:
            shifts = -(-back * calendar.per_year // series.calendar.per_year)
        for n, shift in enumerate(shifts[shifts < len(values)]):
            contributions = weights[shift:] * values[: len(values) - shift]
            moves[n] += contributions.sum()
            agitation[n] += (contributions**2).sum(axis=0) @ is_predictor

    outcomes = on_periods([series], periods[0] - back[-1], periods[-1])[::-1, 0]
    actual = np.convolve(outcomes, np.ones(len(periods)), "valid")
    usual = len(periods) * average.sample_means[dataset.n_predictors + target]
    return PastErrors(actual - usual - moves, agitation)
