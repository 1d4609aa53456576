"""Detecting a slow series that is already a growth rate, where no transformation is stated.

A quarterly growth rate is a triangular average of five monthly rates, and a quarterly level is the
mean of three months. The triangle here sums to one, so the monthly path keeps the series' units.
The constants were chosen on the benchmarks.
"""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.dataset import prepared
from ...data.series import Series
from .closeness import FEWEST_PAIRS, autocorrelation, closeness

_MOST_AUTOCORRELATION = 0.7  # A more persistent series is taken as a level.
_CLOSEST = 3  # The number of predictors that the two aggregations are compared on.
_CLEAR_GAIN = 3.0  # A decisive difference in log-likelihood.


def _triangle(length: int) -> tuple[float, ...]:
    return tuple((np.convolve(np.ones(length), np.ones(length)) / length**2).tolist())


def _log_likelihood_gain(fast: Sequence[Series], slow: Series, calendar: Calendar) -> float:
    """Return the mean gain from regressing `slow` on one of its closest predictors."""
    correlations, counts = closeness(fast, slow, calendar)
    gains = -counts / 2 * np.log(np.maximum(1 - correlations**2, 1e-12))
    return float(np.sort(gains)[-_CLOSEST:].mean())


def _weights_of_rate(
    item: Series, predictors: Sequence[Series], calendar: Calendar, since: Array | None
) -> tuple[float, ...]:
    """Return the triangle if it links the series to the predictors better than the mean, or ().

    In a close call, a series that takes both signs is a rate, since few such levels exist.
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
    as_rate = _log_likelihood_gain(fast, slow.but(weights=weights), calendar)
    gain = as_rate - _log_likelihood_gain(fast, slow, calendar)
    has_both_signs = np.nanmin(slow.values) < 0 < np.nanmax(slow.values)
    return weights if gain > (-_CLEAR_GAIN if has_both_signs else _CLEAR_GAIN) else ()


def with_rates_marked(
    targets: list[Series], predictors: list[Series], calendar: Calendar, since: Array | None
) -> tuple[list[Series], list[Series]]:
    """Give the triangle to each growth rate. Targets share one aggregation: all get it or none."""

    def marked(item: Series) -> Series:
        weights = _weights_of_rate(item, predictors, calendar, since)
        return item.but(weights=weights) if weights else item

    as_rates = list(map(marked, targets))
    are_all_rates = all(item.weights for item in as_rates)
    return as_rates if are_all_rates else targets, list(map(marked, predictors))
