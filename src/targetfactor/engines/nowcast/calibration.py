"""A nowcast's spread, calibrated on the errors that its own formula would have made before.

A nowcast is a weighted sum of cells. Moving the weights back by whole periods gives the nowcast of
an earlier period from the same ragged edge, without running any model again.

Those errors are larger when the predictors' contributions are large, and after a large error. With
both measured against their medians, a period's variance is in proportion to

    h_t = 1 - a - b + the exponential average of (a * contributions_t + b * error_{t-1} ** 2)

as in GARCH with a regressor (Bollerslev, 1986). The scale is the discounted mean of
error_t ** 2 / h_t. So a crisis widens the intervals while it lasts, and not for years after.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.series import on_periods
from ...models.prediction import Prediction
from .average import ModelAverage

# These constants were chosen on the nowcast benchmarks, unless another source is given.
_CONTRIBUTIONS_WEIGHT, _LAST_ERROR_WEIGHT = 0.4, 0.15  # They are a and b above.
_DECAY = 0.5  # The exponential average keeps this share from one period to the next.
_HALF_LIFE = 16  # An error's weight in the scale halves in so many periods.
_LARGEST_ERROR = 3.5  # Errors are clipped at so many standard deviations.
_MODEL_WEIGHT = 4  # The model's own variance counts as so many past errors.
_FITTED_DF = 6  # The errors are in-sample, and are inflated as if by so many parameters.
_ORDINARY_RANGE = 10  # The contributions of normal series seldom pass their median so many times.
# These two limits are wide enough that nowcasts of GDP from FRED-MD do not reach them.
_MOST_OF_OWN_SIZE, _MOST_OF_PAST_ERRORS = 2.0, 3.0
_FEWEST_ERRORS = 8
_MOST_DF = 5
_MOST_PERIODS = 200  # Older errors would have next to no weight.
_LEAD_IN = 2  # The sample's first periods lack the past that the weights need.
_MEDIAN_SQUARE = 0.455  # This is the median of a chi-squared with one degree of freedom.


class PastErrors(NamedTuple):
    """Values for the nowcast's own period and then for each earlier one, latest first."""

    errors: Array  # An error is NaN where the outcome is not known.
    contributions: Array  # Each is the sum of the predictors' squared contributions.
    breadth: float = 1.0  # The effective number of observations that contribute to the nowcast.


def _shifts(calendar: Calendar, of_target: Calendar, periods: Array) -> Array:
    """Return by how many of a calendar's periods each of the target's precedes the first.

    A slower calendar's count is rounded up, so that no value comes sooner than it does now.
    """
    if calendar.per_year < of_target.per_year:
        return np.ceil((periods[0] - periods) * calendar.per_year / of_target.per_year).astype(int)
    ends = calendar.ends(of_target, periods)
    return ends[0] - ends


def past_errors(average: ModelAverage, target: int, periods: range) -> PastErrors:
    """Return the errors of the nowcast of the target's modelled values, summed over the periods."""
    if (target, periods) not in average.errors_found:
        average.errors_found[target, periods] = _past_errors(average, target, periods)
    return average.errors_found[target, periods]


def _past_errors(average: ModelAverage, target: int, periods: range) -> PastErrors:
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
    moves, contributions = np.zeros((2, len(back)))
    for calendar, columns in by_calendar.items():
        is_end = dataset.calendar.ends(calendar, calendar.holding(dataset.calendar, rows)) == rows
        cells = np.ix_(is_end, np.array(columns))
        weights, values, sizes = influence[cells], deviations[cells], squares[cells]
        squared_weights = weights**2
        shifts = _shifts(calendar, series.calendar, periods[-1] - back)
        for n, shift in enumerate(shifts[shifts < len(values)]):
            kept = slice(len(values) - shift)
            moves[n] += np.vdot(weights[shift:], values[kept])
            contributions[n] += np.vdot(squared_weights[shift:], sizes[kept])

    # An earlier nowcast would have had to complete the same unfinished periods.
    shifts = _shifts(dataset.calendar, series.calendar, periods[-1] - back)
    for j in (j for j, item in enumerate(dataset.raw) if item.completion_errors):
        row, errors = dataset.completion_errors(j)
        if 0 <= row < len(rows):
            moves -= influence[row, j] * np.append(errors, 0.0)[shifts.clip(max=len(errors))]

    outcomes = on_periods([series], periods[0] - back[-1], periods[-1])[::-1, 0]
    actual = np.convolve(outcomes, np.ones(len(periods)), "valid")
    usual = len(periods) * average.sample_means[dataset.n_predictors + target]
    gross = np.abs(influence * deviations)[:, : dataset.n_predictors].sum()
    breadth = float(gross**2 / contributions[0]) if contributions[0] > 0 else 1.0
    return PastErrors(actual - usual - moves, contributions, breadth)


def _relative(values: Array, usual: float) -> Array:
    """Divide by the usual value. Where there is nothing to go by, return one."""
    return np.nan_to_num(values / usual, nan=1.0) if usual > 0 else np.ones(len(values))


def _usual_contributions(past: PastErrors, is_known: Array, usual_square: float) -> float:
    """Return the size that contributions are measured against, which is usually their median.

    That is next to nothing if a predictor was flat for years, and any move would then imply a huge
    error. So where some lie far above it, the standard deviation that they add is limited to a
    multiple of their own absolute sum, and the variance that they added in the past to a multiple
    of the squared errors.
    """
    sizes, squares = past.contributions[is_known], past.errors[is_known] ** 2
    median = float(np.median(sizes))
    if np.nanmax(past.contributions) <= _ORDINARY_RANGE * median:
        return median
    by_own_size = (1 - _DECAY) / (_MOST_OF_OWN_SIZE**2 * past.breadth)
    by_past_errors = sizes.sum() / (_MOST_OF_PAST_ERRORS * squares.sum() or 1.0)
    least = _CONTRIBUTIONS_WEIGHT * usual_square * max(by_own_size, by_past_errors)
    return float(max(median, least))


def _relative_variances(past: PastErrors, is_known: Array) -> Array:
    """Return h for each period, latest first."""
    squares = past.errors**2
    usual_square = float(np.median(squares[is_known])) / _MEDIAN_SQUARE
    sizes = _relative(past.contributions, _usual_contributions(past, is_known, usual_square))
    last_error = _relative(np.r_[squares[1:], np.nan], usual_square)
    pushes = _CONTRIBUTIONS_WEIGHT * sizes + _LAST_ERROR_WEIGHT * last_error
    weights = (1 - _DECAY) * _DECAY ** np.arange(len(pushes))
    averaged = np.convolve(pushes[::-1], weights)[: len(pushes)][::-1]
    return 1 - _CONTRIBUTIONS_WEIGHT - _LAST_ERROR_WEIGHT + averaged


def calibrated(own: Prediction, past: PastErrors) -> Prediction:
    """Calibrate the model's own prediction, which stands if there are too few errors."""
    is_known = ~np.isnan(past.errors)
    if is_known.sum() < _FEWEST_ERRORS:
        return own
    variances = _relative_variances(past, is_known)
    squares = (past.errors**2 / variances)[is_known]
    squares = np.minimum(squares, _LARGEST_ERROR**2 * np.median(squares) / _MEDIAN_SQUARE)
    weights = 0.5 ** (np.arange(len(squares)) / _HALF_LIFE)
    squares *= 1 + _FITTED_DF / len(squares)
    total = variances[0] * (weights @ squares) + _MODEL_WEIGHT * own.std**2
    variance = total / (weights.sum() + _MODEL_WEIGHT)
    return Prediction(own.mean, float(np.sqrt(variance)), min(own.df, _MOST_DF))
