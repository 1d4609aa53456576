"""What a track record does at one origin."""

from dataclasses import dataclass, replace

import numpy as np

from ...data.calendars import Calendar
from ...data.dataset import Dataset
from ...data.known import SeriesByName
from ...engines.nowcast.estimation import Estimation, dataset_for
from ...engines.nowcast.periods import Wanted, last_row_needed
from ...engines.nowcast.units import TargetUnits, as_answered
from ...errors import InputError
from .benchmarks import benchmarks
from .settings import TrackRecordSettings


@dataclass(frozen=True)
class PastNowcast:
    period: int
    n_unpublished: int  # the target's periods since its latest value, this one included
    mean: float
    std: float
    lower: float
    upper: float
    window_mean: float
    ar: float
    bridge: float


@dataclass(frozen=True)
class OriginsNowcasts:
    nowcasts: list[PastNowcast]
    converged: bool


@dataclass(frozen=True)
class Job:
    """Estimates a model on what an origin knew, and nowcasts the period that holds the origin.

    In real time it also gives the period before, for as long as that is unpublished.
    """

    settings: TrackRecordSettings
    target: TargetUnits
    calendar: Calendar  # whose periods the origins are

    @classmethod
    def of(cls, settings: TrackRecordSettings, dataset: Dataset) -> "Job":
        """With only the settings that move a number, as a resumed run may change the others."""
        unused = ("data", "spec", "transform", "first_origin", "last_origin", "actual", "compare")
        blank = dict.fromkeys((*unused, "jobs", "scheduler", "resume"))
        own = replace(settings, **blank, progress=False)  # type: ignore[arg-type]
        if dataset.n_targets > 1:
            raise InputError("A track record takes one target.")
        return cls(own, TargetUnits.of_each(dataset)[0], dataset.calendar)

    def dataset(self, known: SeriesByName) -> Dataset:
        name = self.target.name
        self.target.require_in(known)
        dataset = dataset_for({**known, name: self.target.imposed_on(known[name])}, self.settings)
        if (found := dataset.targets[0].calendar) != self.target.calendar:
            raise InputError(
                f"{name} is {found.name} here, and {self.target.calendar.name} at other origins."
            )
        return dataset

    def _periods(self, dataset: Dataset, origin: int) -> list[int]:
        calendar, published = self.target.calendar, as_answered(dataset, 0).observed
        current = int(calendar.holding(self.calendar, np.array([origin]))[0])
        if not self.settings.real_time:
            return [current]
        earliest = calendar.holding(dataset.calendar, np.array([dataset.first]))[0]
        return [p for p in (current - 1, current) if p > earliest and p not in published]

    def __call__(self, known: SeriesByName, origin: int) -> OriginsNowcasts:
        settings, dataset = self.settings, self.dataset(known)
        periods = self._periods(dataset, origin)
        if not periods:
            return OriginsNowcasts([], True)
        model = Estimation.of(settings).fit(dataset)
        dataset = dataset.between(dataset.first, last_row_needed(dataset, periods))
        average = model.infer(dataset)
        simple = benchmarks(dataset, periods, settings.exclude, settings.outliers)
        latest = int(as_answered(dataset, 0).observed[-1])
        nowcasts = []
        for period, others in zip(periods, simple, strict=True):
            interval = model.distribution(average, Wanted(0, period)).interval(settings.level)
            numbers = map(float, (*interval, *others))
            nowcasts.append(PastNowcast(period, max(period - latest, 1), *numbers))
        return OriginsNowcasts(nowcasts, bool(model.estimator.converged_))
