"""What a job asks of the engines. A plan holds no data, so it serves every origin."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..arguments import as_list
from ..data.calendars import Calendar
from ..data.choice import start_day, with_own_codes
from ..data.dataset import Dataset
from ..data.known import SeriesByName, ended_by, known_at, last_day_of, span_of
from ..data.selection import Selection
from ..data.series import Series
from ..data.totals import Breakdown, linked_to, names_in
from ..data.units import Units, units_by_target
from ..errors import InputError, warn
from ..paths.events import Event, events_asked, quantiles_asked
from ..paths.path import NO_SERIES
from ..paths.target import Target
from .windows.sample import ModelOptions, Sample


class Origin(NamedTuple):
    """The last of a target's periods for which there is any data."""

    period: int
    has_ended: bool  # Whether the data reaches that period's last day.

    @classmethod
    def of(cls, series: SeriesByName, calendar: Calendar) -> "Origin":
        _, period = span_of(series, calendar)
        return cls(period, bool(last_day_of(series) >= calendar.last_days(np.array([period]))[0]))


@dataclass(frozen=True)
class Plan:
    """The targets, the units of their answers, and how the models are to be estimated."""

    kinds: dict[str, str]  # Each target's kind of units, as the option `units` names them.
    options: ModelOptions
    predictors: Selection
    level: float
    per: str | None = None
    horizons: Sequence[int] = ()
    quantiles: Sequence[float] = ()
    events: Sequence[Event] = ()
    totals: Sequence[Breakdown] = ()  # These are the ones that the targets are linked to.
    # Transformations that hold at every origin, by target. None means that none is stated.
    codes: dict[str, str | None] = field(default_factory=dict)

    @classmethod
    def of(cls, settings: Any, targets: Sequence[str], template: Any = None) -> "Plan":
        """Make the plan from a job's settings, which need not have every option."""
        return cls(
            kinds=units_by_target(settings.units, targets),
            options=ModelOptions.of(settings, template),
            predictors=replace(settings.selection(), kept=()),
            level=settings.level,
            per=getattr(settings, "per", None),
            horizons=[int(horizon) for horizon in as_list(getattr(settings, "horizons", ()))],
            quantiles=quantiles_asked(getattr(settings, "quantiles", None)),
            events=events_asked(getattr(settings, "events", None), targets),
            totals=linked_to(targets, settings.breakdowns),
        )

    @property
    def targets(self) -> list[str]:
        return list(self.kinds)

    @property
    def parts(self) -> list[str]:
        """The series of the totals that are not targets. They are forecast, but not reported."""
        return [name for name in names_in(self.totals) if name not in self.kinds]

    def for_levels_of(self, name: str) -> "Plan":
        """Return the plan that asks for one series' levels, and for nothing else."""
        return replace(self, kinds={name: "level"}, per=None, events=())

    def units(self, target: Target) -> Units:
        return Units.of(
            target.series, self.kinds[target.name], self.per, is_binary=target.is_binary
        )

    def series_for(self, series: SeriesByName, targets: Iterable[str]) -> SeriesByName:
        """Return the predictors and these targets.

        Other targets serve as predictors only if they would have done so unasked. That keeps each
        target's answer the same whatever its company.
        """
        selected = self.predictors.among(series)
        if taken := [name for name in NO_SERIES if name in selected]:
            raise InputError(
                f"The name {taken[0]} is kept for a row of the drivers. Rename the series."
            )
        own = (name for name in targets if name in series and name not in selected)
        return {**{name: series[name] for name in own}, **selected}

    def coded(self, item: Series) -> Series:
        """Return a target under the transformation that was settled for it, if one was."""
        if item.name not in self.codes:
            return item
        code = self.codes[item.name]
        if item.is_stated and item.code != code:
            warn(
                f"The transformation of {item.name} is {item.code} here. The first origin's was "
                "kept, so that all are scored alike.",
                code="target-recoded",
                remedy="--transform overrides it.",
            )
        return item.but(code=code or "1", is_stated=code is not None, adopts_choice=False)

    def coded_series(self, series: SeriesByName, targets: Sequence[str]) -> SeriesByName:
        """Return the predictors, and these targets under their settled transformations."""
        if absent := [name for name in targets if name not in series]:
            raise InputError(f"This vintage has no series {absent[0]}.")
        coded = {name: self.coded(series[name]) for name in targets}
        return {**self.series_for(series, targets), **coded}

    def settling(
        self, known: SeriesByName, origin: int | None = None, targets: Sequence[str] = ()
    ) -> "Plan":
        """Choose from these series the transformation of each target under transform "auto".

        Every origin must answer in the same units, and none may choose them with hindsight.
        """
        codes = dict(self.codes)
        for item in (known[name] for name in targets or self.targets if name in known):
            if item.adopts_choice and item.name not in codes:
                since = start_day(self.options.start)
                if self.options.window:
                    last = Origin.of(known, item.calendar).period if origin is None else origin
                    since = Sample.of(known, item.calendar, self.options).first_day(last)
                codes[item.name] = with_own_codes([item], since=since)[0].code
        return replace(self, codes=codes)

    def keeping_codes_of(self, dataset: Dataset) -> "Plan":
        """Hold the targets to the transformations that they have in one vintage's dataset."""
        codes = {item.name: item.code if item.is_stated else None for item in dataset.targets}
        return replace(self, codes=self.codes | codes)


def known_now(series: SeriesByName, target: str, end: object) -> tuple[SeriesByName, Origin]:
    """Return what a forecast or a nowcast of the target may use, and its origin.

    Publication lags say what was known at `end`. Without one, a file in which the target is late
    has its own ragged edge, and is taken as it is. In any other the lags give it that edge.
    """
    calendar = series[target].calendar
    origin = Origin.of(ended_by(series, end), calendar)
    if end is None and series[target].observed[-1] >= origin.period:
        end = calendar.last_days(np.array([origin.period]))[0]
    return known_at(series, end), origin
