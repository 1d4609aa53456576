"""The regressors that say where each period stands in the real calendar.

They come in named groups, and each is an effect on a series' level. A model file keeps a series'
coefficients under these names, so a group's columns must never change.
"""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np
from dateutil.easter import easter

from ...core.arrays import Array
from ..calendars import Calendar

Effects = Mapping[str, Sequence[float]]  # the coefficients of some groups of regressors

SEASONS, YEARLY_CYCLE = "seasons", "yearly cycle"
_SEASON_LENGTHS = {"Q": 4, "M": 12, "B": 5, "D": 7}
_DAYS_IN_YEAR = 365.2425
_SMOOTH_HARMONICS, _HARMONICS = 2, 12  # The last has a period of one month.
# A moving holiday has an effect in each of these spans of days around it: the run-up, the days off
# and the recovery. They are like those of X-13ARIMA-SEATS' genhol.
_HOLIDAY_SPANS = tuple(pairwise((-21, -7, -2, 0, 1, 2, 7, 21)))
_BLOCK = 128  # Regressors are made for so many periods at a time, which neighbouring origins share.
_HOLIDAY_YEARS = range(1950, 2101)  # The library has the lunar new year for these.


def season_length(calendar: Calendar) -> int:
    """Return the months or quarters in a year, or the days in a week. Other calendars have 1."""
    return _SEASON_LENGTHS.get(calendar.kind, 1)


@cache
def _moving_holidays() -> dict[str, Array]:
    import holidays  # Annual data need not wait for it.

    china = holidays.country_holidays("CN", years=_HOLIDAY_YEARS, observed=False, language="en_US")
    festival = sorted(china.get_named("Chinese New Year (Spring Festival)", lookup="exact"))
    first_days = {day.year: day for day in reversed(festival)}
    dates = {"Easter": map(easter, _HOLIDAY_YEARS), "lunar new year": first_days.values()}
    return {name: np.array(list(days), "datetime64[D]") for name, days in dates.items()}


def _days_in_each(calendar: Calendar, periods: Array, days: Array) -> Array:
    """Count how many of the days fall in each of the consecutive periods."""
    days = days[np.is_busday(days)] if calendar.kind == "B" else days
    rows = calendar.ordinals(days) - periods[0]
    return np.bincount(rows[(rows >= 0) & (rows < len(periods))], minlength=len(periods))


def _around(calendar: Calendar, periods: Array, holiday: Array) -> Array:
    """Return each period's share of each span of days around a holiday."""
    spans = [(holiday[:, None] + np.arange(*span)).ravel() for span in _HOLIDAY_SPANS]
    shares = [_days_in_each(calendar, periods, days) * len(holiday) / len(days) for days in spans]
    return np.column_stack(shares)


def _of_long_periods(ends: Array, starts: Array) -> dict[str, Array]:
    """Return the regressors for the days that make up a month or a quarter (Bell and Hillmer)."""
    weekdays = [np.busday_count(starts, ends + 1, np.arange(7) == day) for day in range(7)]
    counts = np.column_stack(weekdays)
    counts = counts - counts.mean(axis=1, keepdims=True)
    march = starts.astype("datetime64[Y]").astype("datetime64[M]") + 2
    last_of_february = march.astype("datetime64[D]") - 1
    is_leap_year = (last_of_february - (march - 1).astype("datetime64[D]")).astype(int) == 28
    has_leap_day = is_leap_year & (starts <= last_of_february) & (last_of_february <= ends)
    return {
        "leap days": 1.0 * has_leap_day[:, None],
        "working days": counts[:, :5].sum(axis=1, keepdims=True),
        "trading days": counts,
    }


def _waves(years: Array, n_harmonics: int) -> Array:
    angles = np.outer(2 * np.pi * years, np.arange(1, n_harmonics + 1))
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(years), 2 * n_harmonics)


@lru_cache(maxsize=8)
def plain_regressors(calendar: Calendar, count: int) -> Array:
    """Return a constant and a few regressors that span most seasons, from any first period."""
    periods, length = np.arange(count), season_length(calendar)
    n_harmonics = {"W": _HARMONICS, "B": _SMOOTH_HARMONICS, "D": _SMOOTH_HARMONICS}
    waves = _waves(
        calendar.last_days(periods).astype(int) / _DAYS_IN_YEAR, n_harmonics.get(calendar.kind, 0)
    )
    return np.hstack([np.eye(length)[periods % length], waves])


def _of_short_periods(calendar: Calendar, ends: Array) -> dict[str, Array]:
    """Return the regressors for the time of year of a week or a day."""
    waves = _waves(ends.astype(int) / _DAYS_IN_YEAR, _HARMONICS)
    # Dates are numbered from 1 March, so that a leap day shifts none of them.
    days = ends[:, None] - np.arange(7 if calendar.kind == "W" else 1)
    marches = (days.astype("datetime64[M]") - 2).astype("datetime64[Y]").astype("datetime64[M]") + 2
    numbers = (days - marches.astype("datetime64[D]")).astype(int)
    dates = np.zeros((len(ends), 366))
    np.add.at(dates, (np.arange(len(ends))[:, None], numbers), 1.0)
    smooth, detail = np.hsplit(waves, [2 * _SMOOTH_HARMONICS])
    return {YEARLY_CYCLE: smooth, "yearly detail": detail, "fixed dates": dates}


def regressors(calendar: Calendar, first: int, count: int) -> dict[str, Array]:
    """Return each group's (count, k) regressors, for the periods from `first` on."""
    skipped = first % _BLOCK
    groups = _in_blocks(calendar, first - skipped, (skipped + count) // _BLOCK * _BLOCK + _BLOCK)
    return {name: X[skipped : skipped + count] for name, X in groups.items()}


@lru_cache(maxsize=4)
def _in_blocks(calendar: Calendar, first: int, count: int) -> dict[str, Array]:
    if calendar.kind == "Y":
        return {}
    periods, length = first + np.arange(count), season_length(calendar)
    ends = calendar.last_days(periods)
    groups = {SEASONS: np.eye(length)[periods % length] - 1 / length} if length > 1 else {}
    if calendar.kind in "MQ":
        groups |= _of_long_periods(ends, calendar.last_days(periods - 1) + 1)
    else:
        groups |= _of_short_periods(calendar, ends)
    return groups | {
        name: _around(calendar, periods, at) for name, at in _moving_holidays().items()
    }


def differenced_regressors(
    calendar: Calendar, first: int, count: int, order: int
) -> dict[str, Array]:
    """Return the regressors for values that are differenced so often. Seasons serve as they are."""
    groups = regressors(calendar, first - order, count + order).items()
    return {name: X[order:] if name == SEASONS else np.diff(X, order, 0) for name, X in groups}


def effect_of(
    effects: Effects, calendar: Calendar, first: int, count: int, order: int = 0
) -> Array:
    """Return the sum of the effects in each of `count` periods from `first` on."""
    seasons = np.array(effects.get(SEASONS, [0.0]))
    total = seasons[(first + np.arange(count)) % len(seasons)]
    if others := [name for name in effects if name != SEASONS]:
        groups = differenced_regressors(calendar, first, count, order)
        total = total + sum(groups[name] @ effects[name] for name in others)
    return total
