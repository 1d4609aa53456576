"""What is to be forecast, checked and settled once for all origins."""

from dataclasses import dataclass

import numpy as np

from ..arguments import as_list
from ..core.arrays import Array
from ..data.calendars import Calendar
from ..data.dataset import Dataset
from ..data.known import SeriesByName
from ..data.panel import on_grid, span
from ..data.roles import pick, require_one_frequency
from ..errors import InputError, listing, warn
from .forecasters import Forecaster
from .outcomes import Outcome, Target
from .settings import ForecastingSettings


@dataclass(frozen=True)
class Plan:
    """It holds no values of any series. Rows count the targets' periods from `first`."""

    calendar: Calendar
    first: int  # the period of the data's first value
    start: int  # the row where the sample starts; earlier ones only feed transformations
    last: int  # the latest origin: the last period with any data
    targets: list[str]
    horizons: list[int]
    forecasters: dict[str, Forecaster]
    factors: int | str | None
    lags: int | None
    window: int | None
    level: float
    units: str
    outliers: bool

    def dataset(self, series: SeriesByName, origin: int) -> Dataset:
        """Up to the origin. Every series is a predictor, the targets included."""
        targets = [series[name] for name in self.targets]
        return Dataset.of(list(series.values()), targets, self.calendar, self.first, origin)

    def pairs(self, outcome: Outcome) -> Array:
        """The rows of the training pairs: the latest whose outcome is known at the origin."""
        rows = self.start + np.flatnonzero(~np.isnan(outcome.values[self.start :]))
        return rows[-self.window :] if self.window else rows


def targets_of(dataset: Dataset) -> list[Target]:
    p = dataset.n_predictors
    levels = on_grid(dataset.raw[p:], dataset.calendar, dataset.first, dataset.last).values
    return list(map(Target, dataset.raw[p:], levels.T, dataset.values.T[p:]))


def make_plan(
    settings: ForecastingSettings, forecasters: dict[str, Forecaster], series: SeriesByName
) -> Plan:
    """`series` is all that had happened by the end of the sample."""
    targets = pick(series, settings.target, "target")
    require_one_frequency(targets)
    calendar = targets[0].calendar
    if faster := [item.name for item in series.values() if item.is_faster_than(calendar)]:
        warn(f"Averaged to {calendar.name} periods, then transformed: {listing(faster, 5)}.")
    averaged = [item.averaged(calendar) for item in series.values()]
    first, last = span(averaged, calendar)
    start, _ = span(averaged, calendar, settings.start)
    factors = settings.factors
    return Plan(
        calendar=calendar,
        first=first,
        start=start - first,
        last=last,
        targets=[item.name for item in targets],
        horizons=[int(horizon) for horizon in as_list(settings.horizons)],
        forecasters=forecasters,
        factors=factors if factors is None or factors == "auto" else int(factors),
        lags=settings.lags,
        window=settings.window,
        level=settings.level,
        units=settings.units,
        outliers=bool(settings.outliers),
    )


def whole_dataset(plan: Plan, series: SeriesByName) -> Dataset:
    """Of all that had happened. What preparing the series gives cause to say is said here, once."""
    dataset = plan.dataset(series, plan.last)
    dataset.note_losses()
    dataset.between(plan.first + plan.start, plan.last).note_trends()
    return dataset


def latest_targets(plan: Plan, known: SeriesByName) -> list[Target]:
    """The targets as the last origin knows them."""
    return targets_of(plan.dataset({name: known[name] for name in plan.targets}, plan.last))


def longest_outcomes(plan: Plan, targets: list[Target]) -> dict[str, Outcome]:
    """Each target's outcome at the longest horizon. If it has none, its forecast says why."""
    outcomes = {}
    for target in targets:
        try:
            outcomes[target.series.name] = target.outcome(max(plan.horizons), plan.units)
        except InputError:
            continue
    return outcomes


def require_full_window(plan: Plan, targets: list[Target]) -> None:
    if plan.window is None:
        return
    for name, outcome in longest_outcomes(plan, targets).items():
        if (count := len(plan.pairs(outcome))) < plan.window:
            raise InputError(
                f"window={plan.window} is longer than the sample: {name} has {count} training "
                f"pairs at horizon {max(plan.horizons)}. Use a shorter window."
            )
