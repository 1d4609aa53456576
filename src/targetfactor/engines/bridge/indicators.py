"""An indicator's regressors at the target's frequency, with every period cut at today's edge.

If the indicator lacks the last of a quarter's months today, each earlier quarter loses its last
month too. So the equation learns how much an unfinished period is worth, and its residuals are the
errors that it would have made.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.series import Series, on_periods
from ...data.slips import powers_of_ten
from ...data.transforms import shifted

N_REGRESSORS = 5  # Each indicator has so many. The first is its change, which is the main one.
_RATE_BELOW = 0.9  # A series with a lower autocorrelation may be a rate of change already.


def autocorrelations(values: Array, lag: int = 1) -> Array:
    """Return the autocorrelation at that lag of each of (T, m) series with gaps."""
    is_pair = ~np.isnan(values[lag:] + values[:-lag])
    pairs = np.where(is_pair, [values[lag:], values[:-lag]], 0.0)
    now, before = is_pair * (pairs - pairs.sum(axis=1, keepdims=True) / is_pair.sum(axis=0).clip(1))
    sizes = np.sqrt((now**2).sum(axis=0) * (before**2).sum(axis=0))
    return (now * before).sum(axis=0) / sizes.clip(1e-300)


def _running_sums(values: Array) -> tuple[Array, Array]:
    """Return the sum and the count of the values before each row, and before the end."""
    padded = np.concatenate([np.full((1, *values.shape[1:]), np.nan), values])
    return np.nancumsum(padded, axis=0), np.cumsum(~np.isnan(padded), axis=0)


def _means_between(sums: tuple[Array, Array], starts: Array, ends: Array) -> Array:
    total, count = (each[ends] - each[starts] for each in sums)
    return total / np.where(count > 0, count, np.nan)


def trailing_means(values: Array, length: int) -> Array:
    """Return the mean of the values in the `length` rows before each row."""
    rows = np.arange(len(values))
    return _means_between(_running_sums(values), (rows - length).clip(0), rows)


def _regressors(values: Array, edges: Array, n_missing: int, year: int) -> Array:
    """Return (m, n, 5) regressors of (T, m) levels, for the n periods between these edges.

    Positive series are taken in logs. The regressors are:

    - the change in the period's average, if its missing values stay at the latest one;
    - how far that latest value is from the average so far;
    - how far the period before ended from its own average;
    - that period's change; and the mean change in the year before.
    """
    starts, ends, sums = edges[:-1], edges[1:], _running_sums(values)
    cuts = np.maximum(ends - n_missing, starts)
    rows = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
    latest = np.take_along_axis(values, np.maximum.accumulate(rows), axis=0)
    last, at_end = latest[(cuts - 1).clip(0)], latest[ends - 1]
    so_far = np.where((cuts > starts)[:, None], _means_between(sums, starts, cuts), last)
    completed = so_far + ((ends - cuts) / (ends - starts).clip(1))[:, None] * (last - so_far)
    levels = np.array([completed, last, so_far, at_end, _means_between(sums, starts, ends)])
    is_positive = ~(values <= 0).any(axis=0)
    levels[..., is_positive] = np.log(levels[..., is_positive])
    completed, last, so_far, at_end, whole = levels
    changes = whole - shifted(whole, 1)
    columns = [completed - shifted(whole, 1), last - so_far, shifted(at_end - whole, 1)]
    columns += [shifted(changes, 1), trailing_means(changes, year)]
    return np.stack(columns, axis=2).transpose(1, 0, 2)


def as_level(item: Series, is_rate: bool) -> Series:
    """Add a rate up to a level. That stays below zero, so that it is not taken in logs."""
    if not is_rate:
        return item
    values = np.where(np.isnan(item.values), np.nan, np.nancumsum(item.values))
    return item.but(values=values - np.nanmax(values))


class Break(NamedTuple):
    """An indicator's largest recent move."""

    n_values: int  # So many values have stayed at the new level. It is zero if one has gone back.
    power_of_ten: float  # It is zero unless the move is that of a slipped decimal point.

    @classmethod
    def of(cls, item: Series, is_rate: bool, calendar: Calendar, after: int) -> "Break":
        """Find the largest move since the end of the period `after` of the target's calendar."""
        is_recent = item.observed > item.calendar.ends(calendar, np.array([after]))
        levels = as_level(item, is_rate).values[item.observed - item.first]
        is_positive = levels.min() > 0
        levels = np.log10(levels) if is_positive else levels
        moves = np.diff(levels, prepend=levels[0])
        at = int((np.abs(moves) * is_recent).argmax())
        stays = np.abs(levels[at:] - levels[at - 1]) > abs(moves[at]) / 2
        return cls(len(stays) * bool(stays.all()), is_positive * float(powers_of_ten(moves)[at]))

    @property
    def is_mistake(self) -> bool:
        """Whether it is by just 100 times, or a higher power of ten, as no crash is."""
        return abs(self.power_of_ten) > 1


def forms_of(series: Sequence[Series], since: Array) -> list[tuple[Series, bool]]:
    """List each series as a level and, if it may be a rate, once more as that."""
    recent = (item.since(since).values[:, None] for item in series)
    are_rates = (autocorrelations(values)[0] < _RATE_BELOW for values in recent)
    rates = [(item, True) for item, is_rate in zip(series, are_rates, strict=True) if is_rate]
    return [*((item, False) for item in series), *rates]


def regressors_of(
    forms: Sequence[tuple[Series, bool]], calendar: Calendar, periods: Array
) -> Array:
    """Return the (m, n, 5) regressors of m indicators, in n consecutive periods of the target."""
    by_edge = defaultdict(list)
    for j, (item, _) in enumerate(forms):
        [end] = item.calendar.ends(calendar, periods[-1:]).tolist()
        by_edge[item.calendar, max(end - int(item.observed[-1]), 0)].append(j)
    found = np.empty((len(forms), len(periods), N_REGRESSORS))
    for (own, n_missing), positions in by_edge.items():
        edges = own.ends(calendar, np.r_[periods[0] - 1, periods]) + 1
        levels = [as_level(*forms[j]) for j in positions]
        values = on_periods(levels, edges[0], edges[-1] - 1)
        found[positions] = _regressors(values, edges - edges[0], n_missing, calendar.per_year)
    return found
