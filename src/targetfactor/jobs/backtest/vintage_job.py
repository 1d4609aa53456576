"""A backtest's work on one vintage, which is what `forecast` would do with that vintage alone."""

from dataclasses import dataclass, field, fields, replace

from ...data.known import SeriesByName
from ...engines.plan import Plan
from ...engines.preparation import prepare
from ...errors import InputError
from ..forecast.settings import ForecastingSettings
from .origin import OriginForecasts, every_fit_failed, forecast_from

_ABSENT = "this vintage has no values of it."


@dataclass(frozen=True)
class VintageForecasts:
    forecasts: OriginForecasts = field(default_factory=OriginForecasts)
    codes: dict[str, str] = field(default_factory=dict)  # each target's stated one, or "1"
    names: list[str] = field(default_factory=list)  # of the vintage's series


def has_values(known: SeriesByName, name: str) -> bool:
    return name in known and len(known[name].observed) > 0


def for_one_vintage(settings: ForecastingSettings) -> ForecastingSettings:
    """Only the settings that decide a forecast, so that no other is in a resumed run's hash.

    The vintages have had `spec` and `transform` applied, and `end` has chosen among them.
    """
    shared = {each.name: getattr(settings, each.name) for each in fields(ForecastingSettings)}
    return replace(ForecastingSettings(**shared), data=None, spec=None, transform=None, end=None)


@dataclass(frozen=True)
class VintageJob:
    """Each vintage has a sample and an origin of its own. `plan` gives only what they all share."""

    settings: ForecastingSettings
    plan: Plan
    first_origin: int | None
    chosen_codes: dict[str, str] = field(
        default_factory=dict
    )  # of the targets under transform "auto"

    def __call__(self, known: SeriesByName, day: int) -> VintageForecasts:
        targets = [name for name in self.plan.targets if has_values(known, name)]
        absent = [name for name in self.plan.targets if name not in targets]
        if not targets:
            raise InputError(_ABSENT)
        prepared = prepare(self.asking_for(targets), self.plan.forecasters, known)
        prepared = prepared.stating(self.chosen_codes)
        plan = prepared.plan
        if plan.calendar != self.plan.calendar:
            raise InputError(
                f"it is {plan.calendar.name} in this vintage, and {self.plan.calendar.name} in the "
                "latest. Replay the two spans separately."
            )
        if self.first_origin is not None and plan.last < self.first_origin:
            return VintageForecasts()
        forecasts = forecast_from(plan, prepared.known_at(plan.last), plan.last)
        forecasts.failures.extend(every_fit_failed(plan, absent, plan.last, _ABSENT))
        codes = {name: prepared.happened[name].code for name in targets}
        return VintageForecasts(forecasts, codes, list(known))

    def asking_for(self, targets: list[str]) -> ForecastingSettings:
        units = {name: self.plan.units[name] for name in targets}
        events = [event.text for event in self.plan.events if event.target in targets]
        return replace(self.settings, target=targets, units=units, events=events)
