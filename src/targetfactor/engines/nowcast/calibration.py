"""A nowcast's spread, from the errors that it would have made before.

Errors are larger when the predictors are agitated, and after a large error. With each of those
relative to its median, a period's variance is in proportion to

    h_t = 1 - a - b + the exponential average of (a * agitation_t + b * error_{t-1} ** 2)

as in GARCH with a regressor (Bollerslev, 1986). The scale is the discounted mean of
error_t ** 2 / h_t. So a crisis widens the intervals while it lasts, and not for years after.
"""

import numpy as np

from ...core.arrays import Array
from ...models.prediction import Prediction
from .past_errors import PastErrors

_OF_AGITATION, _OF_LAST_ERROR = 0.4, 0.15  # a and b
_KEPT = 0.5  # of the exponential average, from one period to the next
_HALF_LIFE = 16  # periods, of an error's say in the scale
_LARGEST_ERROR = 3.5  # standard deviations; one that is larger counts as so large
_WORTH_OF_MODEL = 4  # its own account counts as so many past errors
_FITTED = 6  # degrees of freedom: the parameters have seen these errors' outcomes
_FEWEST_ERRORS = 8
_MOST_DF = 5
_MEDIAN_SQUARE = 0.455  # of a standard normal


def _relative(values: Array, usual: float) -> Array:
    """One where there is nothing to go by."""
    return np.nan_to_num(values / usual, nan=1.0) if usual > 0 else np.ones(len(values))


def _relative_variances(past: PastErrors, is_known: Array) -> Array:
    """(n,) h, latest first."""
    squares = past.errors**2
    agitation = _relative(past.agitation, float(np.median(past.agitation[is_known])))
    usual_square = float(np.median(squares[is_known])) / _MEDIAN_SQUARE
    last_error = _relative(np.r_[squares[1:], np.nan], usual_square)
    pushes = _OF_AGITATION * agitation + _OF_LAST_ERROR * last_error
    weights = (1 - _KEPT) * _KEPT ** np.arange(len(pushes))
    averaged = np.convolve(pushes[::-1], weights)[: len(pushes)][::-1]
    return 1 - _OF_AGITATION - _OF_LAST_ERROR + averaged


def calibrated(own: Prediction, past: PastErrors) -> Prediction:
    """`own` is the model's account, which stands where the errors are too few."""
    is_known = ~np.isnan(past.errors)
    if is_known.sum() < _FEWEST_ERRORS:
        return own
    variances = _relative_variances(past, is_known)
    squares = (past.errors**2 / variances)[is_known]
    squares = np.minimum(squares, _LARGEST_ERROR**2 * np.median(squares) / _MEDIAN_SQUARE)
    weights = 0.5 ** (np.arange(len(squares)) / _HALF_LIFE)
    squares *= 1 + _FITTED / len(squares)
    total = variances[0] * (weights @ squares) + _WORTH_OF_MODEL * own.std**2
    variance = total / (weights.sum() + _WORTH_OF_MODEL)
    return Prediction(own.mean, float(np.sqrt(variance)), min(own.df, _MOST_DF))
