"""The two kinds of past that a track record can replay: one file cut back, or true vintages."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...arguments import as_names
from ...core.arrays import Array
from ...data.calendars import parse_period
from ...data.dataset import Dataset
from ...data.known import PublicationLags, RaggedEdge, SeriesByName, Source, known_at
from ...data.panel import Reading
from ...data.series import Series
from ...engines.nowcast.estimation import as_modelled, dataset_for, with_units_settled
from ...engines.nowcast.units import as_answered
from ...errors import InputError
from ...evaluation.origins import first_origin_within
from ...evaluation.outturns import Outturns, Question, find_outturns, values_at
from ...evaluation.real_time import known_by, origins_among
from ...io.vintage_names import VintageDate
from ...io.vintages import Vintages, open_vintages
from ...notes import collecting
from .job import Job
from .settings import TrackRecordSettings


class Past(Protocol):
    @property
    def source(self) -> Source: ...

    @property
    def job(self) -> Job: ...

    @property
    def origins(self) -> range: ...

    @property
    def reading(self) -> Reading:
        """The record of the inputs."""

    def vintage_dates(self, origins: Array) -> list[VintageDate] | None:
        """Of the newest vintage that each origin saw, if there are vintages."""

    def outturns(self, periods: Array, origins: Array) -> Outturns:
        """For the nowcasts of those periods from those origins."""

    def series(self, origin: int) -> list[Series]:
        """For the coverage table. The origin is the last that gave a nowcast."""


@dataclass(frozen=True)
class OneFile:
    """Today's values, with today's ragged edge moved back to each origin."""

    source: Source
    job: Job
    origins: range
    reading: Reading
    known: SeriesByName
    latest: Dataset

    @classmethod
    def of(cls, settings: TrackRecordSettings) -> "OneFile":
        reading = settings.read()
        if settings.first_origin is None:
            raise InputError(
                "Name the first period to nowcast from, with --first-origin (first_origin=). "
                "Only under --real-time is there a default."
            )
        known = known_at(reading.series, settings.end)
        # Every origin must answer in the same units, and none may choose them with hindsight.
        _, first_day = parse_period(settings.first_origin, "first_origin")
        known = with_units_settled(known, settings, PublicationLags(known).as_of(first_day[0]))
        with collecting():  # the origins give their own notes
            latest = dataset_for(known, settings)
        job = Job.of(settings, latest)
        source = RaggedEdge(PublicationLags(known), latest.calendar, _delays(latest))
        return cls(source, job, _origins_within(latest, settings), reading, known, latest)

    def vintage_dates(self, origins: Array) -> None:
        return None

    def outturns(self, periods: Array, origins: Array) -> Outturns:
        values = values_at(as_answered(self.latest, 0), periods)
        return Outturns(values, np.full(len(periods), None))

    def series(self, origin: int) -> list[Series]:
        return as_modelled(self.known, self.latest)


def _delays(latest: Dataset) -> dict[str, int]:
    """By how many of its periods each prepared series stops short of the dataset's last row."""
    last_row = np.array([latest.last])
    delays = dict.fromkeys(latest.grid.names, 0)
    for item in latest.predictors:
        if len(item.observed):
            now = item.calendar.holding(latest.calendar, last_row)[0]
            delays[item.name] = max(int(now - item.observed[-1]), 0)
    # A target's file may simply be older than the others, so its own edge says nothing.
    delays[latest.targets[0].name] = 1
    return delays


def _origins_within(latest: Dataset, settings: TrackRecordSettings) -> range:
    calendar, last = latest.calendar, latest.last
    if settings.last_origin is not None:
        _, last_day = parse_period(settings.last_origin, "last_origin")
        last = min(last, int(calendar.ordinals(last_day)[0]))
    return range(first_origin_within(settings.first_origin, calendar, latest.first, last), last + 1)


@dataclass(frozen=True)
class RealTime:
    """The vintages that were out at the end of each origin."""

    source: Vintages
    job: Job
    origins: range
    actual: str

    @classmethod
    def of(cls, settings: TrackRecordSettings, vintages: Vintages) -> "RealTime":
        vintages = known_by(vintages, settings.end)
        for name in as_names(settings.target):
            vintages.require(name, "target")
        job = Job.of(settings, _earliest_dataset(vintages, settings))
        origins = origins_among(vintages, job.calendar, settings.first_origin, settings.last_origin)
        return cls(vintages, job, origins, str(settings.actual))

    @property
    def reading(self) -> Reading:
        return self.source.record()

    def vintage_dates(self, origins: Array) -> list[VintageDate]:
        return [self.source.newest(day) for day in self.job.calendar.last_days(origins)]

    def outturns(self, periods: Array, origins: Array) -> Outturns:
        target, days = self.job.target, self.job.calendar.last_days(origins)
        question = Question(target.name, target.answered, periods, days)
        return find_outturns(self.source, [question], self.actual)[0]

    def series(self, origin: int) -> list[Series]:
        with collecting():
            known = self.source.as_of(self.job.calendar.last_days(np.array([origin]))[0])
            return as_modelled(known, self.job.dataset(known))


def _earliest_dataset(vintages: Vintages, settings: TrackRecordSettings) -> Dataset:
    """That of the day on which the first origin began. It settles the calendar and the units.

    If that vintage gives none, later ones are tried in ever longer strides.
    """
    days = vintages.days
    if settings.first_origin is not None:
        [day], _ = parse_period(settings.first_origin, "first_origin")
        days = days[max(int(np.searchsorted(days, day, side="right")) - 1, 0) :]
    strides = [0, *(2**power for power in range(len(days).bit_length()))]
    errors = []
    for position in dict.fromkeys(min(stride, len(days) - 1) for stride in [*strides, len(days)]):
        try:
            with collecting():
                known = vintages.as_of(days[position])
                return dataset_for(with_units_settled(known, settings, known), settings)
        except InputError as error:
            errors.append(error)
    raise errors[0]


@contextmanager
def open_past(settings: TrackRecordSettings) -> Iterator[Past]:
    if settings.real_time:
        with open_vintages(settings) as vintages:
            yield RealTime.of(settings, vintages)
    else:
        yield OneFile.of(settings)
