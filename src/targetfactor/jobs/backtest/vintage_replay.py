"""A backtest in real time: a forecast from each vintage, scored against later ones."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...arguments import as_names
from ...core.arrays import Array
from ...data.calendars import Calendar, labels, parse_period
from ...data.choice import with_own_codes
from ...data.known import SeriesByName
from ...engines.plan import Plan, make_plan
from ...engines.preparation import prepare
from ...engines.registry import Forecaster
from ...engines.windows.records import note_treatments
from ...errors import InputError, listing, warn
from ...evaluation.origins import FailedOrigin, FinishedOrigin, Replay
from ...evaluation.real_time import known_by
from ...evaluation.summaries import summarise_notes
from ...io.vintages import OutOfReach, Vintages, open_vintages
from ...notes import collecting
from ..forecast.settings import BacktestSettings
from .origin import EventRow, FailedFit, ForecastRow, as_table, every_fit_failed
from .replayed import Replayed, note_failures, rivals_for, run_origins
from .vintage_actuals import with_actuals
from .vintage_job import VintageForecasts, VintageJob, for_one_vintage, has_values

_DAYS = Calendar("D")
_COST_OF_READING = 40  # a vintage, in quick fits

Run = FinishedOrigin[VintageForecasts] | FailedOrigin


def replay_vintages(settings: BacktestSettings, forecasters: dict[str, Forecaster]) -> Replayed:
    with open_vintages(settings) as every_vintage:
        vintages = known_by(every_vintage, settings.end)
        targets = as_names(settings.target)
        for name in targets:
            vintages.require(name, "target")
        asked = for_one_vintage(settings)
        latest = _first_with(targets, vintages, vintages.days[::-1])
        with collecting():  # each vintage has its own say
            prepared = prepare(asked, forecasters, latest)
        plan, reading = prepared.plan, vintages.record()
        first_origin = _first_origin(plan, settings.first_origin)
        days = _days_from(first_origin, vintages, plan)
        job = VintageJob(asked, plan, first_origin)
        job = replace(job, chosen_codes=_chosen_codes(job, vintages, days))
        series = prepared.stating(job.chosen_codes).as_modelled()
        rivals = rivals_for(plan, settings, reading)

        runs = run_origins(
            Replay(vintages, _DAYS, job),
            _DAYS.ordinals(days).tolist(),
            plan,
            settings,
            cost_of_reading=_COST_OF_READING,
            records=[VintageForecasts],
        )
        forecasts, events, failures = _tables(runs, vintages, plan)
        _note_runs(runs, plan)
        note_failures(failures, any_succeeded=len(forecasts) > 0)
        forecasts = with_actuals(forecasts, vintages, plan, str(settings.actual))
        return Replayed(plan, forecasts, events, failures, rivals, reading, series, vintages.days)


def _first_with(targets: Sequence[str], vintages: Vintages, days: Array) -> SeriesByName:
    """The series on the first of those days whose vintage can be read and has all the targets."""
    faults = []
    for day in days:
        try:
            with collecting():
                known = vintages.as_of(day)
        except OutOfReach:
            raise
        except InputError as error:
            faults.append(str(error))
            continue
        if all(has_values(known, name) for name in targets):
            return known
    remedy = faults[0] if faults else "Check the names, or run each target by itself."
    raise InputError(f"No vintage that can be read has values of {listing(targets)}. {remedy}")


def _first_origin(plan: Plan, asked: Any) -> int | None:
    if asked is None:
        return None
    origin = int(plan.calendar.ordinals(parse_period(asked, "first_origin")[0])[0])
    if origin > plan.last:
        [last] = labels(plan.calendar.index(np.array([plan.last])))
        raise InputError(
            f"first_origin {asked} is after {last}, where the data of the latest vintage ends. "
            "Choose an earlier one."
        )
    return origin


def _days_from(origin: int | None, vintages: Vintages, plan: Plan) -> Array:
    """Those of the vintages that can have data up to that origin. The latest one has."""
    days = vintages.days
    if origin is None:
        return days
    day_before = plan.calendar.last_days(np.array([origin - 1]))[0]
    return days[(days > day_before) | (days == days[-1])]


def _chosen_codes(job: VintageJob, vintages: Vintages, days: Array) -> dict[str, str]:
    """Under transform "auto". Every vintage must answer in the units that the first one chose."""
    if not vintages.record().options.get("transform_auto"):
        return {}
    codes = {}
    for name in job.plan.targets:
        known = _first_with([name], vintages, days)
        if known[name].adopts_choice:
            with collecting():
                plan = make_plan(job.asking_for([name]), job.plan.forecasters, known)
            [item] = with_own_codes([known[name]], plan.calendar, plan.sample.first_day(plan.last))
            codes[name] = item.code
    return codes


def _tables(
    runs: Sequence[Run], vintages: Vintages, plan: Plan
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The forecasts, the events and the failures."""
    label_of = {run.origin: vintages.label(np.datetime64(run.origin, "D")) for run in runs}

    def table(rows_by_day: dict[int, list[Any]], kind: type) -> pd.DataFrame:
        rows = [row for own in rows_by_day.values() for row in own]
        days = np.array([day for day, own in rows_by_day.items() for _ in own], dtype=int)
        return as_table(rows, kind, plan).assign(vintage=[label_of[day] for day in days], day=days)

    answers = {run.origin: run.answer for run in runs if isinstance(run, FinishedOrigin)}
    forecasts = table({day: each.forecasts.rows for day, each in answers.items()}, ForecastRow)
    made = zip(forecasts["day"], forecasts["target"], strict=True)
    forecasts["code"] = [answers[day].codes[target] for day, target in made]
    events = table({day: each.forecasts.events for day, each in answers.items()}, EventRow)
    failures = table({run.origin: _failed_fits(run, plan) for run in runs}, FailedFit)
    failures.loc[~failures["day"].isin(list(answers)), ["origin", "period"]] = pd.NaT
    return forecasts, events, failures


def _failed_fits(run: Run, plan: Plan) -> list[FailedFit]:
    """A vintage that failed as a whole has no origin, so the latest stands in until the table."""
    if isinstance(run, FinishedOrigin):
        return run.answer.forecasts.failures
    return every_fit_failed(plan, plan.targets, plan.last, run.reason)


def _note_runs(runs: Sequence[Run], plan: Plan) -> None:
    used = [run for run in runs if isinstance(run, FinishedOrigin) and run.answer.names]
    if not used:
        return
    summarise_notes(used, _DAYS)
    note_treatments([run.answer.forecasts.treatment for run in used], plan.calendar)
    counts = Counter(name for run in used for name in run.answer.names)
    if passing := [name for name, count in counts.items() if count < len(used)]:
        warn(f"Not in every vintage, and used only where they are: {listing(passing, 12)}.")
