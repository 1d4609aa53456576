"""Placing given values on their series' calendars, as conditions on the joint path."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ... import limits
from ...data.calendars import Calendar, labels
from ...data.series import Series
from ...data.transforms import TRANSFORMS
from ...data.units import PER, Units
from ...engines.benchmarks.dynamics import member_of
from ...engines.windows.window import PathProblem
from ...errors import InputError, warn
from ...io.given.values import GivenValue
from ...paths.conditioning import Condition, Member
from ...paths.path import Path
from ...paths.target import Target
from ...paths.units import Conversion
from .inputs import JUDGEMENT_SOURCE

# Rates in these forms are yearly whatever the period, so a longer period's means much the same.
_YEARLY_RATES = ("pca", "cca", "pc1", "ch1")


def calendar_for(own: Calendar, per: str | None) -> Calendar:
    """Return the calendar of a series' answers under `per`."""
    asked = Calendar(PER[per]) if per else own
    return asked if asked.per_year < own.per_year else own


def units_on(target: Target, kind: str, calendar: Calendar) -> Units:
    """Return units of that kind for a calendar's periods. Without a kind they are the file's."""
    units = Units(target.series.published_as or "1", is_binary=target.is_binary)
    if kind in TRANSFORMS:
        units = replace(units, code=kind)
    elif kind:
        units = Units.of(target.series, kind, is_binary=target.is_binary)
    is_own = calendar == target.series.calendar
    return units if is_own else replace(units, per=calendar, is_averaged=True)


def _on_calendar(given: GivenValue, own: Calendar) -> GivenValue:
    """Move a day, or a period that is too short, to the period that holds it."""
    if given.calendar is None or given.calendar.per_year < own.per_year:
        return given
    first, last = given.days
    calendar = calendar_for(own, given.per) if first == last else own
    # January of a year lies in the fiscal year of that number, whichever month that ends in.
    day = first if given.calendar == Calendar("Y") else last
    return replace(given, calendar=calendar, period=int(calendar.ordinals(np.array([day]))[0]))


def _averaged(values: list[GivenValue], raw: Series, calendar: Calendar) -> list[GivenValue]:
    """Average the values for a daily or weekly series over each period, with those known there."""
    by_period = defaultdict(list)
    for each in values:
        by_period[_on_calendar(each, calendar).period].append(each.value)
    known_in = calendar.holding(raw.calendar, raw.ordinals)
    warn(
        f"The values given for {raw.name} were averaged to {calendar.name} periods.",
        code="scenario-averaged",
    )
    return [
        GivenValue(
            raw.name, calendar, at, float(np.nanmean(np.r_[raw.values[known_in == at], own]))
        )
        for at, own in by_period.items()
    ]


def is_published(given: GivenValue, series: Series) -> bool:
    """Tell whether the series is known for the whole of a value's period."""
    if given.calendar is None:
        return False
    given = _on_calendar(given, series.calendar)
    assert given.calendar is not None
    return series.calendar.ends(given.calendar, np.array([given.period]))[0] <= series.observed[-1]


def placed(values: list[GivenValue], target: Target, raw: Series, source: str) -> list[GivenValue]:
    """Check one series' values against its data, and put them on its calendar or a slower one.

    `raw` is the series as it is known, which the `target` may have averaged.
    """
    own, name = target.series.calendar, target.name
    if past := [each for each in values if is_published(each, raw)]:
        [latest] = labels(raw.calendar.index(raw.observed[-1:]))
        raise InputError(
            f"{source} gives {name} for {_on_calendar(past[0], raw.calendar).label}, which is in "
            f"the past: it is already published, up to {latest}. Start after that."
        )
    calendars = [each.calendar or own for each in values]
    short = [v for v in values if (v.calendar or own).per_year > own.per_year and not v.units]
    if short and raw.calendar != own:
        values = [each for each in values if each not in short] + _averaged(short, raw, own)
    elif len(held := {(_on_calendar(v, own).period, v.value) for v in short}) > len(dict(held)):
        raise InputError(
            f"{source} has several values of {name} in one {own.name} period. Keep one."
        )
    if own.kind != "Y" and any(each.lacks_year_end for each in values):
        raise InputError(
            f"{source} gives {name} for a year such as 2026-27, which does not say in which month "
            "it ends. Give its quarters or its months."
        )
    values = [_on_calendar(each, own) for each in values]
    dated = [each for each in values if each.calendar]
    is_sparse = (np.diff(sorted(each.period for each in dated)) > 1).any()
    if (
        is_sparse
        and own.per_year <= 12
        and set(calendars) == {Calendar("D")}
        and not values[0].units
    ):
        warn(
            f"Each of the values given for {name} is for one {own.name} period, and those between "
            "are left free.",
            code="scenario-sparse",
            remedy="For averages, write dates as 2026Q1 or 2026.",
        )
    for each in dated:
        if own.ordinals(np.array(each.days))[1] > target.latest_period + limits.HORIZON:
            raise InputError(
                f"{source} for {name} runs over {limits.HORIZON:,} periods ahead. Check its dates."
            )
        is_rate = not each.units and raw.published_as not in ("", "1", *_YEARLY_RATES)
        if is_rate and each.calendar != own:
            raise InputError(
                f"{name} is published as {raw.published_as}, so a value for {each.label} is "
                f"ambiguous. Give one for each {own.name} period."
            )
    return values


def conditions_of(values: Iterable[GivenValue], target: Target, source: str) -> list[Condition]:
    """Make one series' dated values into conditions, one for each kind of period and of units."""
    groups: dict[Units, list[GivenValue]] = defaultdict(list)
    for each in values:
        groups[units_on(target, each.units, each.calendar or target.series.calendar)].append(each)
    try:
        return [
            Condition(
                target.name,
                Conversion.of(target, units, np.array([each.period for each in own])),
                np.array([each.value for each in own]),
                source,
            )
            for units, own in groups.items()
        ]
    except InputError as error:
        raise InputError(f"{source} of {target.name} cannot be used: {error}") from None


def _level_of(given: GivenValue, target: Target, path: Path) -> float:
    """Return the level that a given value states, or NaN if it is in other units."""
    calendar = given.calendar or calendar_for(target.series.calendar, given.per)
    if not units_on(target, given.units, calendar).is_level:
        return np.nan
    if not given.is_added:
        return given.value
    [condition] = conditions_of([given], target, JUDGEMENT_SOURCE)
    return given.value + float(condition.numbers(path.scale, path.mean)[0])


def member_for(problem: PathProblem, path: Path, values: Iterable[GivenValue]) -> Member:
    """Return a forecast as a member of the joint model, in which it can have the given values.

    They overrule a bound, or a scale such as logs, that was only inferred from the series' history.
    """
    target, scale, series = problem.target, path.scale, problem.target.series
    own = [each for each in values if each.series == target.name and not scale.is_binary]
    levels = [_level_of(each, target, path) for each in own]
    possible = [level for level in levels if series.lower <= level <= series.upper]
    is_stated_in_logs = series.is_stated and not scale.power
    beyond = [level for level in possible if not scale.lower <= level <= scale.upper]
    if beyond and not is_stated_in_logs:
        warn(
            f"{target.name} is given as {beyond[0]:g}, beyond the bounds that its history "
            "suggests. Those bounds were dropped.",
            code="bounds-overruled",
            subjects=[target.name],
            remedy="Check its units. To keep a bound, state it in a specification.",
        )
        path = replace(path, scale=replace(scale, lower=series.lower, upper=series.upper))
    return member_of(problem, path, in_levels=min(possible, default=1) <= 0)
