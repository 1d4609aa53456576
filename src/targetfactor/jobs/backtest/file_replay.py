"""A backtest on one file: each origin sees today's values, as far as they were then published."""

from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...data.calendars import labels
from ...engines.history import History
from ...engines.plan import Plan
from ...engines.preparation import Prepared, prepare
from ...engines.registry import Forecaster
from ...engines.windows.records import note_repeats, note_treatments
from ...errors import warn
from ...evaluation.origins import FailedOrigin, FinishedOrigin, Replay, first_origin_within
from ...notes import collecting
from ..forecast.settings import BacktestSettings
from .origin import (
    EventRow,
    FailedFit,
    ForecastRow,
    OriginForecasts,
    as_table,
    every_fit_failed,
    forecast_from,
)
from .replayed import Replayed, note_failures, rivals_for, run_origins


def replay_file(settings: BacktestSettings, forecasters: dict[str, Forecaster]) -> Replayed:
    reading = settings.read()
    prepared = prepare(settings, forecasters, reading.series)
    plan = prepared.plan
    origins = range(_first_origin(prepared, settings.first_origin), plan.last + 1)
    # Every origin must answer in the same units, and none may choose them with hindsight.
    prepared = prepared.with_units_settled(origins[0])
    series = prepared.as_modelled()
    rivals = rivals_for(plan, settings, reading)

    replay = Replay(prepared.source, plan.calendar, partial(forecast_from, plan))
    runs = [_as_finished(plan, run) for run in run_origins(replay, origins, plan, settings)]
    rows = [row for run in runs for row in run.answer.rows]
    events = as_table([row for run in runs for row in run.answer.events], EventRow, plan)
    failures = as_table([row for run in runs for row in run.answer.failures], FailedFit, plan)
    note_treatments([run.answer.treatment for run in runs], plan.calendar)
    note_repeats([note for run in runs for note in run.notes])
    note_failures(failures, any_succeeded=bool(rows))

    forecasts = as_table(rows, ForecastRow, plan).assign(actual=_actual_values(rows, prepared))
    return Replayed(plan, forecasts, events, failures, rivals, reading, series)


def _as_finished(
    plan: Plan, run: FinishedOrigin[OriginForecasts] | FailedOrigin
) -> FinishedOrigin[OriginForecasts]:
    """An origin whose data could not be prepared becomes a failure of each of its fits."""
    if isinstance(run, FinishedOrigin):
        return run
    failures = every_fit_failed(plan, plan.targets, run.origin, run.reason)
    return FinishedOrigin(run.origin, OriginForecasts(failures=failures), [])


def _actual_values(rows: list[ForecastRow], prepared: Prepared) -> Array:
    """What each forecast was of; NaN if it is still ahead."""
    names = np.array([row.target for row in rows], dtype=object)
    periods, bases = np.array([(row.period, row.base) for row in rows]).T
    actual = np.full(len(rows), np.nan)
    for target in prepared.plan.targets_in(prepared.happened):
        own = names == target.name
        actual[own] = History(prepared.plan, target).values(periods[own], bases[own])
    return actual


def _first_full_origin(prepared: Prepared) -> int:
    """The first origin at which every target has a whole window, or half of its sample."""
    plan, origins = prepared.plan, []
    for target in plan.targets_in(prepared.known_at(plan.last)):
        with collecting():  # each origin has its own say
            pairs = plan.longest_pairs(target)
        if len(pairs):
            needed = plan.sample.window or (len(pairs) + 1) // 2
            row = int(pairs[needed - 1]) + max(plan.horizons) + target.series.lag
            origins.append(plan.sample.first + row)
    return min(max(origins, default=plan.last), plan.last)


def _first_origin(prepared: Prepared, asked: Any) -> int:
    plan, sample, full = prepared.plan, prepared.plan.sample, _first_full_origin(prepared)
    if asked is None:
        return full
    origin = first_origin_within(asked, plan.calendar, sample.first + sample.start, plan.last)
    if sample.window and origin < full:
        [period] = labels(plan.calendar.index(np.array([full])))
        warn(f"Before {period} some windows have fewer than {sample.window} pairs.")
    return origin
