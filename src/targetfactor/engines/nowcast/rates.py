"""Telling that a slow series is a growth rate already, though nobody has said so.

A quarter's growth is made of five months' by a triangle, and a level of three months' by their
mean. The triangle here sums to one, so the path by month keeps the units that the mean gives it.
"""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.dataset import prepared
from ...data.series import Series
from .closeness import FEWEST_PAIRS, autocorrelation, closeness

_MOST_AUTOCORRELATION = 0.7  # a series with more may well be a level
_CLOSEST = 3  # predictors, which are judged by
_CLEAR_GAIN = 3.0  # in log-likelihood


def _triangle(length: int) -> tuple[float, ...]:
    return tuple((np.convolve(np.ones(length), np.ones(length)) / length**2).tolist())


def _fit(fast: Sequence[Series], slow: Series, calendar: Calendar) -> float:
    """The mean log-likelihood that a regression on one of the closest predictors gains."""
    correlations, counts = closeness(fast, slow, calendar)
    gains = -counts / 2 * np.log(np.maximum(1 - correlations**2, 1e-12))
    return float(np.sort(gains)[-_CLOSEST:].mean())


def _weights_of_rate(
    item: Series, predictors: Sequence[Series], calendar: Calendar, since: Array | None
) -> tuple[float, ...]:
    """The triangle or nothing, by which ties it to the predictors more closely.

    In a close call it is a rate if it takes both signs, as few levels with so little memory do.
    """
    is_slow = calendar.kind in "MQ" and item.calendar.per_year < calendar.per_year
    if item.is_stated or item.code != "1" or not is_slow:
        return ()
    slow = prepared(item, calendar).since(since)
    fast = [each for each in predictors if each.calendar.per_year >= calendar.per_year]
    if not fast or len(slow.observed) < FEWEST_PAIRS:
        return ()
    if autocorrelation(slow) > _MOST_AUTOCORRELATION:
        return ()
    weights = _triangle(calendar.per_year // item.calendar.per_year)
    gain = _fit(fast, slow.but(weights=weights), calendar) - _fit(fast, slow, calendar)
    has_both_signs = np.nanmin(slow.values) < 0 < np.nanmax(slow.values)
    return weights if gain > (-_CLEAR_GAIN if has_both_signs else _CLEAR_GAIN) else ()


def with_rates_marked(
    targets: list[Series], predictors: list[Series], calendar: Calendar, since: Array | None
) -> tuple[list[Series], list[Series]]:
    """Targets share one aggregation, so all of them must look like growth rates."""

    def marked(item: Series) -> Series:
        weights = _weights_of_rate(item, predictors, calendar, since)
        return item.but(weights=weights) if weights else item

    as_rates = list(map(marked, targets))
    are_all_rates = all(item.weights for item in as_rates)
    return as_rates if are_all_rates else targets, list(map(marked, predictors))
