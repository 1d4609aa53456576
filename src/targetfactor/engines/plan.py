"""What is to be forecast, checked and settled once for all origins."""

from dataclasses import dataclass

import numpy as np

from .. import limits
from ..arguments import as_list
from ..core.arrays import Array
from ..data.calendars import Calendar
from ..data.known import SeriesByName
from ..data.panel import span
from ..data.roles import pick_targets, require_one_frequency
from ..data.units import PER
from ..errors import InputError, listing, warn
from ..jobs.forecast.settings import ForecastingSettings
from ..paths.drivers import NO_SERIES
from ..paths.events import Event, events_asked, quantiles_asked
from ..paths.path import Scale
from ..paths.target import Target
from ..paths.units import Periods, units_by_target
from .registry import Forecaster
from .windows.sample import Sample


@dataclass(frozen=True)
class Plan:
    """It holds no values of any series."""

    sample: Sample
    last: int  # the latest origin: the last period with any data
    periods: Periods
    units: dict[str, str]  # by target
    horizons: list[int]
    forecasters: dict[str, Forecaster]
    level: float
    quantiles: list[float]
    events: list[Event]

    @property
    def calendar(self) -> Calendar:
        """The targets'."""
        return self.sample.calendar

    @property
    def targets(self) -> list[str]:
        return list(self.units)

    def targets_in(self, series: SeriesByName) -> list[Target]:
        """With rows up to the latest origin."""
        return [self.sample.target(series[name], self.last) for name in self.targets]

    def longest_pairs(self, target: Target) -> Array:
        """The rows whose outcome at the longest horizon is known, whatever the window."""
        as_stated = self.units[target.name] == "transformed" and target.series.is_stated
        try:
            target.require_values()
            scale = Scale(is_transformed=True) if as_stated else target.scale
            outcomes = target.outcomes([max(*self.horizons, 1 - target.delay)], scale)[0].values
        except InputError:  # its forecast will say why
            return np.zeros(0, dtype=int)
        return self.sample.start + np.flatnonzero(~np.isnan(outcomes[self.sample.start :]))


def _periods(per: str | None, calendar: Calendar, horizon: int) -> Periods:
    if per is None or PER[per] == calendar.kind:
        return Periods(calendar, calendar)
    answered = Calendar(PER[per])
    if answered.per_year > calendar.per_year:
        raise InputError(f"per cannot be {per}: the targets are {calendar.name}. Leave it out.")
    if horizon > (most := limits.HORIZON * answered.per_year // calendar.per_year):
        raise InputError(f"Under per={per} horizons count {per}s, and can be at most {most}.")
    return Periods(calendar, answered)


def make_plan(
    settings: ForecastingSettings, forecasters: dict[str, Forecaster], series: SeriesByName
) -> Plan:
    """`series` is all that had happened by the end of the sample."""
    targets = pick_targets(series, settings.target)
    require_one_frequency(targets)
    if taken := [name for name in NO_SERIES if name in series]:
        raise InputError(
            f"The name {taken[0]} is kept for a row of the drivers. Rename the series."
        )
    calendar, names = targets[0].calendar, [item.name for item in targets]
    if faster := [item.name for item in series.values() if item.is_faster_than(calendar)]:
        warn(f"Averaged to {calendar.name} periods, then transformed: {listing(faster, 5)}.")
    averaged = [item.averaged(calendar) for item in series.values()]
    first, last = span(averaged, calendar)
    start, _ = span(averaged, calendar, settings.start)
    factors, horizons = settings.factors, [int(horizon) for horizon in as_list(settings.horizons)]
    return Plan(
        sample=Sample(
            calendar=calendar,
            first=first,
            start=start - first,
            window=settings.window,
            factors=factors if factors is None or factors == "auto" else int(factors),
            lags=settings.lags,
            outliers=bool(settings.outliers),
        ),
        last=last,
        periods=_periods(settings.per, calendar, max(horizons)),
        units=units_by_target(settings.units, names),
        horizons=horizons,
        forecasters=forecasters,
        level=settings.level,
        quantiles=quantiles_asked(settings.quantiles),
        events=events_asked(settings.events, names),
    )


def require_enough_data(plan: Plan, targets: list[Target]) -> None:
    """`targets` are as the latest origin knows them."""
    window, per_year = plan.sample.window, plan.calendar.per_year
    for target in targets:
        seen = np.flatnonzero(~np.isnan(target.raw))
        if plan.units[target.name] == "yoy" and len(seen) and np.ptp(seen) + 1 < per_year:
            raise InputError(
                f"yoy needs a year of history, and {target.name} has {np.ptp(seen) + 1} "
                f"{plan.calendar.name} periods. Ask for level or growth, or give more data."
            )
        if window and 0 < (count := len(plan.longest_pairs(target))) < window:
            raise InputError(
                f"window={window} is longer than the sample: {target.name} has {count} training "
                f"pairs at horizon {max(plan.horizons)}. Use a shorter window."
            )
