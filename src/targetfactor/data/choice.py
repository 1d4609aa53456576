"""Choosing transformations and seasonal adjustment where the user has stated none."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..core.arrays import Array
from ..errors import listing, warn
from .calendars import Calendar, parse_period
from .diagnostics import (
    LEAST_SHARE,
    LEAST_SHARE_IF_STATED,
    are_seasonal,
    changes_are_proportional,
    is_binary,
    patterns,
    persistence,
    season_length,
)
from .outliers import OutlierRule
from .series import Series, by_calendar

_JUDGED_CYCLES = 30  # only this many of the latest years, or weeks, are tested for seasonality


def _codes(series: Sequence[Series], since: Array | None) -> list[str]:
    """Choose changes or log changes for each nonstationary series, and levels for the rest."""
    codes = ["1"] * len(series)
    for positions, calendar, _, values in by_calendar(series, since):
        wanders = persistence(values, calendar.per_year, season_length(calendar)).wanders
        in_logs = changes_are_proportional(values)
        for i in np.flatnonzero(wanders & ~is_binary(values)):
            codes[positions[i]] = "5" if in_logs[i] else "2"
    return codes


def _patterns(series: Sequence[Series], since: Array | None) -> dict[int, tuple[float, ...]]:
    """Estimate the seasonal means of each transformed series that has a pattern, by position."""
    found = {}
    for positions, calendar, first, values in by_calendar(series, since):
        length = season_length(calendar)
        is_said = np.array([series[j].seasonal is True for j in positions])
        has_code = np.array([series[j].is_stated for j in positions])
        least = np.where(has_code, LEAST_SHARE_IF_STATED, LEAST_SHARE)
        recent = values[-_JUDGED_CYCLES * length :]
        for i in np.flatnonzero(are_seasonal(recent, length, least) | is_said):
            column = values[:, [i]]
            column = OutlierRule.fit(column).clipped(column)
            found[positions[i]] = tuple(patterns(column, first, length)[:, 0].tolist())
    return found


def with_codes(
    series: Iterable[Series], calendar: Calendar | None = None, since: Array | None = None
) -> list[Series]:
    """Give each series without a stated transformation the one that its values suggest.

    A series faster than `calendar` is judged by its averages, and only from the day `since`.
    """
    chosen = list(series)
    unstated = [j for j, item in enumerate(chosen) if not item.is_stated]
    averaged = [chosen[j].averaged(calendar or chosen[j].calendar) for j in unstated]
    for j, code in zip(unstated, _codes(averaged, since), strict=True):
        if code != chosen[j].code:
            chosen[j] = chosen[j].but(code=code)
    return chosen


def for_modelling(
    series: Iterable[Series], calendar: Calendar | None = None, since: Array | None = None
) -> list[Series]:
    """Choose transformations as `with_codes` does, and then the seasonal patterns to remove."""
    return with_seasons(with_codes(series, calendar, since), calendar, since)


def with_seasons(
    series: Iterable[Series], calendar: Calendar | None, since: Array | None
) -> list[Series]:
    """Give each series the seasonal pattern that it has after its transformation."""
    chosen = list(series)
    open_to_it = [j for j, item in enumerate(chosen) if item.may_be_adjusted]
    prepared = [chosen[j].averaged(calendar or chosen[j].calendar) for j in open_to_it]
    for i, season in _patterns([item.transformed() for item in prepared], since).items():
        chosen[open_to_it[i]] = chosen[open_to_it[i]].but(season=season)
    return chosen


def start_day(start: object) -> Array | None:
    """Convert a job's option `start` to the day from which choices are judged."""
    return None if start is None else parse_period(start, "start")[0]


def for_sample(series: Iterable[Series], calendar: Calendar | None, start: object) -> list[Series]:
    """Apply `for_modelling` to the sample from a job's option `start`."""
    return for_modelling(series, calendar, start_day(start))


def with_own_codes(
    series: Iterable[Series], calendar: Calendar | None = None, since: Array | None = None
) -> list[Series]:
    """Choose the codes of the series under transform "auto", and mark them as stated."""
    settled = list(series)
    open_to_it = [j for j, item in enumerate(settled) if item.adopts_choice]
    chosen = with_codes([settled[j] for j in open_to_it], calendar, since)
    for j, item in zip(open_to_it, chosen, strict=True):
        settled[j] = item.stating(item.code)
    return settled


def note_choices(series: Iterable[Series]) -> None:
    """Tell the user which transformations and seasonal patterns `for_modelling` chose."""
    by_name = {item.name: item for item in series}
    if names := [name for name, s in by_name.items() if not s.is_stated and s.code != "1"]:
        warn(
            "Modelled in changes or log changes, as they wander and have no stated "
            f"transformation: {listing(names, 5)}.",
            code="transformations-chosen",
            remedy="The coverage table names each choice, and --transform overrides it.",
        )
    if names := [name for name, item in by_name.items() if item.season]:
        warn(
            f"Modelled without their seasonal patterns: {listing(names, 5)}.",
            code="seasons-removed",
        )
