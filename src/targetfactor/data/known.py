"""The one answer to "what was known on this day?".

A source cuts raw series, at their own frequencies. Averaging and transforming come afterwards, so
that neither can carry a later value into an earlier period.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from ..errors import listing, warn
from .calendars import Calendar, parse_period
from .panel import finest
from .series import Series

SeriesByName = Mapping[str, Series]


class Source(Protocol):
    def as_of(self, day: np.datetime64) -> SeriesByName:
        """The raw series as they were known at the end of that day."""


@lru_cache(maxsize=256)
def _last_published(calendar: Calendar, day: np.datetime64, lag: int) -> int:
    """The latest period that has ended by that day, and lies `lag` or more before its own."""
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


@dataclass(frozen=True)
class RaggedEdge:
    """Another source, with each series also at least so many periods late on every day."""

    source: Source
    calendar: Calendar
    delays: Mapping[str, int]  # in a series' own periods, or for a faster one in the calendar's

    def as_of(self, day: np.datetime64) -> SeriesByName:
        known = {}
        for name, item in self.source.as_of(day).items():
            counted_in = self.calendar if item.is_faster_than(self.calendar) else item.calendar
            last = _last_published(counted_in, day, self.delays[name])
            if counted_in != item.calendar:
                last = int(item.calendar.ends(counted_in, np.array([last]))[0])
            known[name] = item.through(last)
        return known


def as_of_origin(source: Source, calendar: Calendar, origin: int) -> SeriesByName:
    """What a source knew on the last day of that period."""
    return source.as_of(calendar.last_days(np.array([origin]))[0])


def _end_day(series: SeriesByName, end: object) -> np.datetime64:
    """The last day of a job's `end`. In monthly or slower data, a day stands for its period."""
    first, last = parse_period(end, "end")
    calendar = finest(series.values())
    if first == last and calendar.per_year <= 12:
        last = calendar.last_days(calendar.ordinals(last))
    return last[0]


def ended_by(series: SeriesByName, end: object) -> SeriesByName:
    """What had happened by `end`, published or not. Forecasts are scored against this."""
    if end is None:
        return series
    day = _end_day(series, end)
    return {
        name: item.through(_last_published(item.calendar, day, 0)) for name, item in series.items()
    }


def known_at(series: SeriesByName, end: object) -> SeriesByName:
    """What was known at a job's `end`. Without one, that is whatever the data holds."""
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
        warn(f"Hid the latest values of {listing(hidden)}, which were not published by {day}.")
    return known
