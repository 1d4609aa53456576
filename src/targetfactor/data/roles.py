"""Choosing the targets and the predictors among the series, and a calendar for them."""

from collections.abc import Sequence
from typing import Any

from ..arguments import as_names
from ..errors import InputError, require_known, warn
from .calendars import Calendar
from .known import SeriesByName
from .panel import finest
from .series import Series


def pick_targets(series: SeriesByName, names: Any) -> list[Series]:
    chosen = as_names(names)
    if not chosen:
        raise InputError("Name at least one target.")
    for name in chosen:
        require_known("target", name, series)
        if not len(series[name].observed):
            raise InputError(f"The target {name} has no observations in the sample.")
    return [series[name] for name in chosen]


def all_but(series: SeriesByName, targets: Sequence[Series]) -> list[Series]:
    names = {item.name for item in targets}
    return [item for item in series.values() if item.name not in names]


def require_one_frequency(targets: Sequence[Series], remedy: str = "Run them separately.") -> None:
    if len({item.calendar for item in targets}) > 1:
        which = ", ".join(f"{item.name} is {item.calendar.name}" for item in targets)
        raise InputError(f"The targets differ in frequency ({which}). {remedy}")


def model_calendar(
    predictors: Sequence[Series], targets: Sequence[Series], frequency: str | None
) -> Calendar:
    """Return a dynamic model's calendar. By default, days and weeks are averaged to months."""
    every = [*predictors, *targets]
    calendar = finest(every)
    if frequency == "native":
        return calendar
    if frequency is not None:
        wanted = Calendar.named(frequency)
        if wanted.per_year > calendar.per_year and wanted.kind != "D":
            raise InputError(f"frequency cannot be {wanted.name}: the data is {calendar.name}.")
        same_kind = [item.calendar for item in every if item.calendar.kind == wanted.kind]
        return same_kind[0] if same_kind else min(calendar, wanted, key=lambda c: c.per_year)
    if calendar.per_year > 12 and finest(targets).per_year <= 12:
        warn(
            "Daily and weekly series were averaged to months.",
            code="series-averaged",
            remedy="Frequency 'native' keeps them.",
        )
        return Calendar("M")
    return calendar
