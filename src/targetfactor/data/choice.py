"""Choosing transformations and seasonal adjustment where the user has stated none."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..core.arrays import Array
from ..errors import listing, warn
from .calendars import Calendar, parse_period
from .diagnostics import is_binary, persistence
from .forms.calendar import Effects
from .forms.effects import calendar_effects
from .forms.flows import composition_of
from .forms.weighing import likeliest_power, ramp, rough_pattern, rows_to_judge
from .series import Series, by_calendar

# A pattern begins to be removed at the first share of the variance, and wholly at the second. A
# series with a stated transformation has been prepared by the user, so it takes more.
_SHARES, _SHARES_IF_STATED = (0.15, 0.25), (0.5, 0.75)
# A predictor is in logs below the first power. If it has ever doubled or halved in a period, as a
# rate near zero does, logs would magnify that, so it must be below the second.
_LOGS_BELOW = (0.95, 0.25)


def codes_of_changes(values: Array, calendar: Calendar) -> list[str]:
    """Choose between changes and log changes for each of (n, m) series."""
    has_doubled = ((values[1:] > 2 * values[:-1]) | (values[:-1] > 2 * values[1:])).any(axis=0)
    in_logs = likeliest_power(values, calendar) < np.take(_LOGS_BELOW, has_doubled)
    return np.where(in_logs, "5", "2").tolist()


def _codes(series: Sequence[Series], since: Array | None) -> list[str]:
    """Choose changes or log changes for each nonstationary series, and levels for the rest."""
    codes = ["1"] * len(series)
    for positions, calendar, _, values in by_calendar(series, since):
        wandering = np.flatnonzero(persistence(values, calendar).wanders & ~is_binary(values))
        for i, code in zip(
            wandering, codes_of_changes(values[:, wandering], calendar), strict=True
        ):
            codes[positions[i]] = code
    return codes


def _effects(item: Series, column: Array, first: int, share: float, was_daily: bool) -> Effects:
    """Estimate a transformed series' calendar effects, if its rough pattern has a large `share`.

    Averages of days are always looked at, since they depend on how many Sundays they hold.
    """
    low, high = _SHARES_IF_STATED if item.is_stated else _SHARES
    is_said = bool(item.seasonal)
    if not (is_said or was_daily or share > low):
        return {}
    weight = 1.0 if is_said or was_daily else float(ramp(share, low, high))
    found = calendar_effects(
        column, item.calendar, first, item.transform.order, is_seasonal=is_said
    )
    return {name: [weight * b for b in coef] for name, coef in found.effects.items()}


def _with_restarts(series: Iterable[Series], since: Array | None) -> Iterator[Series]:
    """Mark the yearly totals among the series of which nothing is stated, to model their flows."""
    for item in series:
        is_open = not (item.is_stated or item.adopts_choice or item.seasonal is False)
        if is_open and item.calendar.kind in "MQ":
            judged = item.since(since)
            item = item.but(
                restart=composition_of(judged.values, item.calendar, judged.first).restart
            )
        yield item


def with_codes(
    series: Iterable[Series], calendar: Calendar | None = None, since: Array | None = None
) -> list[Series]:
    """Give each series without a stated transformation the one that its values suggest.

    A series faster than `calendar` is judged by its averages, and only from the day `since`.
    """
    chosen = list(series)
    unstated = [j for j, item in enumerate(chosen) if not item.is_stated]
    averaged = [chosen[j].flows().averaged(calendar or chosen[j].calendar) for j in unstated]
    for j, code in zip(unstated, _codes(averaged, since), strict=True):
        if code != chosen[j].code:
            chosen[j] = chosen[j].but(code=code)
    return chosen


def for_modelling(
    series: Iterable[Series], calendar: Calendar | None = None, since: Array | None = None
) -> list[Series]:
    """Find the yearly totals, then the transformations, and then the seasons to remove."""
    coded = with_codes(_with_restarts(series, since), calendar, since)
    return with_seasons(coded, calendar, since)


def with_seasons(
    series: Iterable[Series], calendar: Calendar | None, since: Array | None
) -> list[Series]:
    """Give each series the seasonal pattern that it has after its transformation."""
    chosen = list(series)
    open_to_it = [j for j, item in enumerate(chosen) if item.may_be_adjusted]
    prepared = [
        chosen[j].averaged(calendar or chosen[j].calendar).transformed() for j in open_to_it
    ]
    for positions, own, first, values in by_calendar(prepared, since):
        shares = rough_pattern(values[rows_to_judge(own)], own).share.tolist()
        for i, column, share in zip(positions, values.T, shares, strict=True):
            item = chosen[open_to_it[i]]
            was_daily = item.calendar.kind == "D" and own.kind in "MQ"
            if season := _effects(prepared[i], column, first, share, was_daily):
                chosen[open_to_it[i]] = item.but(season=season)
    return chosen


def start_day(start: object) -> Array | None:
    """Convert a job's option `start` to the day from which choices are judged."""
    return None if start is None else parse_period(start, "start")[0]


def for_sample(series: Iterable[Series], calendar: Calendar | None, start: object) -> list[Series]:
    """Apply `for_modelling` to the sample from a job's option `start`."""
    return for_modelling(series, calendar, start_day(start))


def with_own_codes(
    series: Iterable[Series], calendar: Calendar | None = None, since: Array | None = None
) -> list[Series]:
    """Choose the codes of the series under transform "auto", and mark them as stated."""
    settled = list(series)
    open_to_it = [j for j, item in enumerate(settled) if item.adopts_choice]
    chosen = with_codes([settled[j] for j in open_to_it], calendar, since)
    for j, item in zip(open_to_it, chosen, strict=True):
        settled[j] = item.stating(item.code)
    return settled


def note_choices(series: Iterable[Series]) -> None:
    """Tell the user which transformations and seasonal patterns `for_modelling` chose."""
    by_name = {item.name: item for item in series}
    if names := [name for name, s in by_name.items() if not s.is_stated and s.code != "1"]:
        warn(
            "Modelled in changes or log changes, as they wander and have no stated "
            f"transformation: {listing(names, 5)}.",
            code="transformations-chosen",
            remedy="The coverage table names each choice, and --transform overrides it.",
        )
    if names := [name for name, item in by_name.items() if item.season]:
        warn(
            f"Modelled without their seasonal patterns: {listing(names, 5)}.",
            code="seasons-removed",
        )
