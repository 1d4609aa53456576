"""A scenario's dated values, checked and placed on the steps of their series' paths."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..data.calendars import Calendar, labels
from ..data.known import SeriesByName
from ..data.series import Series, interpolated, on_periods
from ..data.units import compounded
from ..errors import InputError, listing, require_known, warn
from ..limits import HORIZON


@dataclass(frozen=True)
class Assumption:
    """The m values assumed for a series. Each is its average from `first` to `last`."""

    name: str
    values: Array
    first: Array
    last: Array
    labels: list[str]


def _on_own_calendar(given: Series, known: Series) -> Series:
    """Move days and other short periods to the series' own period that holds them."""
    if given.calendar.kind == known.calendar.kind == "Y":  # It may be a fiscal year.
        return given.declared(known.calendar)
    if not given.is_faster_than(known.calendar):
        return given
    moved = given.averaged(known.calendar)
    if len(moved.observed) < len(given.observed):
        raise InputError(
            f"The scenario has several values of {given.name} in one {known.calendar.name} "
            "period. Keep one for each."
        )
    return moved


def _require_future(given: Series, known: Series) -> None:
    ends = known.calendar.ends(given.calendar, given.observed)
    if len(past := given.observed[ends <= known.observed[-1]]):
        [latest] = labels(known.calendar.index(known.observed[-1:]))
        dates = listing(labels(given.calendar.index(past)), 3)
        raise InputError(
            f"The scenario gives {given.name} for {dates}, which is in the past: the data has it "
            f"up to {latest}. Start the path after that."
        )


def _averaged(given: Series, known: Series, calendar: Calendar) -> Series:
    """Average a faster series' path over the targets' periods, their known values included."""
    first = int(known.observed[-1]) - known.calendar.per_year
    values = on_periods([known, given], first, int(given.observed[-1]))
    whole = replace(given, first=first, values=np.fmax(*values.T)).averaged(calendar)
    is_given = np.isin(whole.ordinals, calendar.holding(given.calendar, given.observed))
    warn(
        f"The scenario's values of {given.name} were averaged to {calendar.name} periods.",
        code="scenario-averaged",
    )
    periods = whole.ordinals[is_given]
    ends = known.calendar.ends(calendar, np.r_[periods - 1, periods]).reshape(2, -1)
    for period, before, last in zip(labels(calendar.index(periods)), *ends, strict=True):
        needed = np.arange(max(before, known.observed[-1]) + 1, last + 1)
        if known.calendar.per_year <= 12 and not np.isin(needed, given.observed).all():
            raise InputError(
                f"The scenario gives {given.name} for only a part of {period}, and the targets are "
                f"{calendar.name}. Give the rest too, or one value dated {period}."
            )
    return replace(whole, values=np.where(is_given, whole.values, np.nan))


def _assumption(given: Series, known: Series, calendar: Calendar, origin: int) -> Assumption:
    if known.calendar.per_year < calendar.per_year:
        raise InputError(
            f"The scenario has {given.name}, which is {known.calendar.name} and so slower than "
            "the targets. Leave it out, or forecast at its frequency."
        )
    if not len(known.observed):
        raise InputError(f"The scenario has {given.name}, which has no values. Leave it out.")
    was_by_day, given = given.calendar.kind == "D", _on_own_calendar(given, known)
    if was_by_day and known.calendar.per_year <= 12 and (np.diff(given.observed) > 1).any():
        warn(
            f"Each of the scenario's values of {given.name} is for one {known.calendar.name} "
            "period, and those between are left free.",
            code="scenario-sparse",
            remedy="For averages, write dates as 2026Q1 or 2026.",
        )
    _require_future(given, known)
    if known.published_as:
        follows = np.diff(np.r_[known.observed[-1], given.observed]) == 1
        if given.calendar != known.calendar or not follows.all():
            raise InputError(
                f"{given.name} is published as {known.published_as}, so the scenario must give it "
                f"in that form for each {known.calendar.name} period after its latest, with no gap."
            )
        levels = interpolated(known.through(int(known.observed[-1])).values)
        given = compounded(given, known.published_as, levels)
    if given.calendar == known.calendar != calendar:
        given = _averaged(given, known, calendar)
    given = given.averaged(calendar)
    periods = given.observed
    last = calendar.ends(given.calendar, periods)
    if last[-1] > origin + HORIZON:
        raise InputError(
            f"The scenario for {given.name} runs over {HORIZON:,} periods ahead. Check its dates."
        )
    return Assumption(
        name=given.name,
        values=given.values[periods - given.first],
        first=calendar.ends(given.calendar, periods - 1) + 1,
        last=last,
        labels=labels(given.calendar.index(periods)),
    )


def assumptions_of(
    scenario: SeriesByName, known: SeriesByName, calendar: Calendar, origin: int
) -> list[Assumption]:
    """Check a scenario against the known series, and place it on the targets' calendar."""
    for name in scenario:
        require_known("series in the scenario:", name, known)
    if empty := [name for name, item in scenario.items() if not len(item.observed)]:
        warn(f"The scenario has no values for {listing(empty)}.", code="scenario-empty")
    given = [item for name, item in scenario.items() if name not in empty]
    return [_assumption(item, known[item.name], calendar, origin) for item in given]
