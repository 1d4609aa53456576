"""Weighing forms by how well each has predicted a series' raw values.

A form's score is the log of its predictive density for the recent values, under Laplace errors
whose size is estimated. Its weight is in proportion to its prior times the exponential of the
score, as in Bayesian model averaging. Weights move smoothly with the data, where a test would flip.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...core.arrays import Array
from ..calendars import Calendar
from .calendar import plain_regressors

# These were chosen on the benchmarks.
_HALF_LIFE = 120  # In periods, of an error's weight in a score.
_NEGLIGIBLE = 0.02  # A form with less than this share of the best one's weight gets none.
_SCALE_TEMPERING = 0.5  # The share of the scores that counts between logs and levels.
# Each pair is a simple forecast rule, (1 - root L) x = (1 - smoothing L) e: a random walk, two of
# exponential smoothing, and two that return to the mean.
_RULES = np.array([(1.0, 0.0), (1.0, 0.45), (1.0, 0.85), (0.7, 0.0), (0.0, 0.0)])
_RIDGE = 1e-6  # It only keeps a season without values from making a singular matrix.
_MOST_ROWS = {"M": 360, "Q": 160, "Y": 100, "W": 630, "B": 1570, "D": 2200}  # six years or more


def rows_to_judge(calendar: Calendar) -> slice:
    """Return the latest rows, on which a series' form is judged. The limit bounds the time."""
    return slice(-_MOST_ROWS[calendar.kind], None)


def ramp(value: Array | float, low: float, high: float) -> Array:
    """Return 0 up to `low`, 1 from `high` on, and a straight line between."""
    return np.clip((np.asarray(value) - low) / (high - low), 0.0, 1.0)


def recency(n: int) -> Array:
    """Return the weights of the latest n errors in a score."""
    return 0.5 ** (np.arange(n)[::-1] / _HALF_LIFE)


def log_density(sizes: Array, counts: Array, least: Array | float) -> Array:
    """Return the score of absolute errors down the first axis, of which each counts so much.

    Errors under `least` are rounding, and tell no forms apart.
    """
    total = np.maximum(counts.sum(axis=0), 1e-300)
    return -total * np.log((counts * sizes).sum(axis=0) / total + least)


def weights_of(scores: Array) -> Array:
    """Turn scores into weights that sum to one down the first axis."""
    odds = np.maximum(np.exp(scores - scores.max(axis=0)) - _NEGLIGIBLE, 0.0)
    return odds / odds.sum(axis=0)


def whitened(x: Array, root: float, smoothing: float) -> Array:
    """Return the one-step errors of a forecast rule for all but the first of (n, m) values."""
    errors = x[1:] - root * x[:-1]
    if not smoothing or not errors.size:
        return errors
    bands = np.outer([1.0, -smoothing], np.ones(len(errors)))
    return lapack.dtbtrs(bands, errors, uplo="L")[0]


def _capped(values: Array) -> Array:
    """Cut each column's largest one or two to the size of the next, so no break settles much."""
    rank = -1 - min(2, len(values) // 20)
    reach = np.partition(np.abs(values), rank, axis=0)[rank]
    return values.clip(-reach, reach)


class RoughPattern(NamedTuple):
    """A first estimate of the seasons of m series, by least squares."""

    values: Array  # (n, m)
    share: Array  # (m,) of the variance that it explains, beyond what chance would


def _inverse_grams(X: Array, seen: Array) -> Array:
    """Return the (m, p, p) inverse of X'X on the rows that each of m series has."""
    p = X.shape[1]
    if np.count_nonzero(X) == len(X):  # Seasonal dummies alone give a diagonal matrix.
        return np.eye(p) / (seen.T @ X + _RIDGE)[:, None]
    gram = (seen.T @ (X[:, :, None] * X[:, None]).reshape(len(X), -1)).reshape(-1, p, p)
    return np.linalg.inv(gram + _RIDGE * np.eye(p))


def rough_pattern(values: Array, calendar: Calendar) -> RoughPattern:
    """Regress (n, m) stationary values on their seasons, and shrink as James and Stein do.

    Residuals are clipped for a second round, so that one wild value makes no pattern.
    """
    X = plain_regressors(calendar, len(values))
    seen, p = ~np.isnan(values), X.shape[1]
    count = np.maximum(seen.sum(axis=0), 1)
    y = _capped(np.where(seen, values - np.nansum(values, axis=0) / count, 0.0))
    inverse = _inverse_grams(X, seen)
    for _ in range(3):
        fitted = X @ np.einsum("mab,bm->am", inverse, X.T @ y)
        residuals = seen * (y - fitted)
        reach = 3 * np.abs(residuals).sum(axis=0) / count
        y = seen * fitted + residuals.clip(-reach, reach)
    fitted -= (seen * fitted).sum(axis=0) / count
    between, within = (seen * fitted**2).sum(axis=0), (residuals**2).sum(axis=0)
    by_chance = np.where(count > 1.5 * p, within * (p - 1) / np.maximum(count - p, 1), np.inf)
    excess = np.maximum(between - by_chance, 0.0)
    return RoughPattern(fitted * excess / (between + 1e-300), excess / (between + within + 1e-300))


def without_pattern(x: Array, calendar: Calendar) -> Array:
    """Return (n, m) levels without the rough pattern of their changes."""
    pattern = rough_pattern(np.diff(x, axis=0, prepend=np.nan), calendar).values
    return x - (pattern - pattern.mean(axis=0)).cumsum(axis=0)


def rule_scores(x: Array, calendar: Calendar, seen: Array) -> Array:
    """Return the (rules, m) scores of the forecast rules for (n, m) values, where they are `seen`.

    A value that follows a gap is scored as if the one before the gap were its neighbour.
    """
    x = without_pattern(np.where(seen, x, np.nan), calendar)
    rows = np.where(seen, np.arange(len(x))[:, None], seen.argmax(axis=0))
    x = np.nan_to_num(np.take_along_axis(x, np.maximum.accumulate(rows), axis=0))
    counts, rounding = seen[1:] * recency(len(x) - 1)[:, None], 1e-12 * np.abs(x).max(axis=0)
    drift = _capped(np.diff(x, axis=0)).sum(axis=0) / np.maximum(seen.sum(axis=0) - 1, 1)
    detrended = x - drift * seen.cumsum(axis=0)
    centred = x - (seen * x).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    errors = (whitened(detrended if root == 1 else centred, root, s) for root, s in _RULES)
    return np.array([log_density(_capped(np.abs(e)), counts, rounding + 1e-300) for e in errors])


def likeliest_rule(x: Array, calendar: Calendar) -> Array:
    """Return the weighted root and smoothing of the forecast rules, for one series on its scale."""
    return weights_of(rule_scores(x[:, None], calendar, ~np.isnan(x[:, None])))[:, 0] @ _RULES


def likeliest_power(values: Array, calendar: Calendar) -> Array:
    """Weigh levels, square roots and logs, and return the mean power for each of (n, m) series.

    A power's density is that of the raw values times the Jacobian (Box and Cox, 1964).
    """
    is_positive = ~(values <= 0).any(axis=0)
    values = values[rows_to_judge(calendar)]
    seen, positive = ~np.isnan(values), np.where(values > 0, values, 1.0)
    logs, powers = np.log(positive), np.array([1.0, 0.5, 0.0])
    forms = np.hstack([positive, 2 * np.sqrt(positive), logs])
    scores = np.logaddexp.reduce(rule_scores(forms, calendar, np.tile(seen, 3)), axis=0)
    scores = scores.reshape(3, -1) + np.outer(powers - 1, recency(len(logs) - 1) @ logs[1:])
    return np.where(is_positive, powers @ weights_of(_SCALE_TEMPERING * scores), 1.0)
