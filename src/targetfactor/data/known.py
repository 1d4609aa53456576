"""The one answer to "what was known on this day?".

A source cuts raw series, at their own frequencies. Averaging and transforming come afterwards, so
that neither can carry a later value into an earlier period.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from ..errors import listing, warn
from .calendars import Calendar, parse_period
from .panel import finest, span
from .series import Series
from .units import compounded

SeriesByName = Mapping[str, Series]


class Source(Protocol):
    """Anything that can say what was known on a day."""

    def as_of(self, day: np.datetime64) -> SeriesByName:
        """Return the raw series as they were known at the end of that day."""


@lru_cache(maxsize=256)
def _last_published(calendar: Calendar, day: np.datetime64, lag: int) -> int:
    """Return the latest period that has ended by that day, and is `lag` or more before its own."""
    days = np.array([day])
    ended = int(calendar.ends(Calendar("D"), days.astype(np.int64))[0])
    return min(ended, int(calendar.ordinals(days)[0]) - lag)


@dataclass(frozen=True)
class PublicationLags:
    """One file of today's values, each of which came out after its series' stated lag."""

    series: SeriesByName

    def as_of(self, day: np.datetime64) -> SeriesByName:
        return {
            name: item.through(_last_published(item.calendar, day, item.lag))
            for name, item in self.series.items()
        }


def _counted_in(item: Series, calendar: Calendar) -> Calendar:
    """Return the calendar that a delay is counted in: months, unless origins come more often."""
    finest_counted = calendar if calendar.per_year >= 12 else Calendar("M")
    return finest_counted if item.is_faster_than(finest_counted) else item.calendar


@dataclass(frozen=True)
class RaggedEdge:
    """One file of today's values, in which each series has always been as late as it is today.

    A stated publication lag takes the place of that delay.
    """

    series: SeriesByName
    calendar: Calendar  # The origins are periods of this calendar.
    delays: Mapping[str, int]

    @classmethod
    def of(
        cls, series: SeriesByName, calendar: Calendar, origin: int, targets: Collection[str] = ()
    ) -> "RaggedEdge":
        """Measure how far each series stops short of the latest origin.

        A target that is over a year and over two periods late is taken to be from an older file,
        whose edge says nothing of when its values came out.
        """
        today, delays = calendar.last_days(np.array([origin])), dict.fromkeys(series, 0)
        for name, item in series.items():
            if len(last := item.observed[-1:]) and not item.lag:
                counted_in = _counted_in(item, calendar)
                delay = int(
                    (counted_in.ordinals(today) - counted_in.holding(item.calendar, last))[0]
                )
                if name not in targets or delay <= max(counted_in.per_year, 2):
                    delays[name] = max(delay, 0)
        return cls(series, calendar, delays)

    def as_of(self, day: np.datetime64) -> SeriesByName:
        known = {}
        for name, item in self.series.items():
            last = _last_published(item.calendar, day, item.lag)
            if delay := self.delays[name]:
                counted_in = _counted_in(item, self.calendar)
                by_edge = np.array([_last_published(counted_in, day, delay)])
                last = min(last, int(item.calendar.ends(counted_in, by_edge)[0]))
            known[name] = item.through(last)
        return known


def _ends(series: SeriesByName) -> list[Series]:
    """Return, for each calendar, a series with a value at its series' first and last period."""
    limits: dict[Calendar, list[int]] = defaultdict(list)
    for item in series.values():
        if len(seen := item.observed):
            limits[item.calendar] += [seen[0], seen[-1]]
    return [
        Series("", calendar, int(period), np.zeros(1), "")
        for calendar, periods in limits.items()
        for period in (min(periods), max(periods))
    ]


def span_of(series: SeriesByName, calendar: Calendar, start: object = None) -> tuple[int, int]:
    """Return the first and last period of the calendar for which there is any data."""
    return span([item.averaged(calendar) for item in _ends(series)], calendar, start)


def last_day_of(series: SeriesByName) -> np.datetime64:
    """Return the last day of the latest period for which there is any data."""
    return max(item.calendar.last_days(item.ordinals)[0] for item in _ends(series))


def _end_day(series: SeriesByName, end: object) -> np.datetime64:
    """Return the last day of `end`. In monthly or slower data, a day stands for its period."""
    first, last = parse_period(end, "end")
    calendar = finest(series.values())
    if first == last and calendar.per_year <= 12:
        last = calendar.last_days(calendar.ordinals(last))
    return last[0]


def ended_by(series: SeriesByName, end: object) -> SeriesByName:
    """Return what had happened by `end`, published or not. Forecasts are scored against this."""
    if end is None:
        return series
    day = _end_day(series, end)
    return {
        name: item.through(_last_published(item.calendar, day, 0)) for name, item in series.items()
    }


def known_at(series: SeriesByName, end: object) -> SeriesByName:
    """Return what was known at a job's `end`. Without one, that is whatever the data holds."""
    if end is None:
        return series
    day = _end_day(series, end)
    known = PublicationLags(series).as_of(day)
    hidden = [
        name
        for name, item in ended_by(series, end).items()
        if item.lag and len(known[name].observed) < len(item.observed)
    ]
    if hidden:
        warn(
            f"Hid the latest values of {listing(hidden)}, which were not published by {day}.",
            code="unpublished-hidden",
        )
    return known


def described_as_today(earlier: SeriesByName, today: SeriesByName) -> SeriesByName:
    """Return an earlier vintage's values under today's specification."""
    return {
        name: compounded(item.declared(now.calendar), now.published_as).described_as(now)
        if (now := today.get(name))
        else item
        for name, item in earlier.items()
    }
