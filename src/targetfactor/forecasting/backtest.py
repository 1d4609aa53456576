"""Forecasts from every past origin, scored against what happened."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import interval_level
from ..core.arrays import Array
from ..data.calendars import labels
from ..errors import InputError, listing, warn
from ..evaluation.origins import FailedOrigin, FinishedOrigin, Replay, first_origin_within
from ..notes import collecting, recording
from ..report.provenance import provenance
from .backtest_result import Backtest
from .forecasters.registry import Forecaster, resolve
from .history import History
from .origin import (
    RECORDS,
    EventRow,
    FailedFit,
    ForecastRow,
    OriginForecasts,
    as_table,
    failure,
    forecast_from,
)
from .plan import Plan
from .preparation import Prepared, prepare
from .records import note_repeats, note_treatments
from .scoring import calibration_table, event_score_table, score_table
from .settings import BacktestSettings

DEFAULT_MODELS = ("auto", "ar", "mean")
_COLUMNS = ["model", "target", "origin", "period", "horizon", "mean", "std", "lower", "upper"]


def backtest(
    data: Any,
    target: str | Sequence[str],
    horizons: int | Sequence[int] = 1,
    *,
    models: Any = DEFAULT_MODELS,
    baseline: str | None = None,
    first_origin: Any = None,
    factors: int | str | None = None,
    lags: int | None = None,
    window: int | None = None,
    level: float = 0.9,
    units: str | Mapping[str, str] = "transformed",
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool = False,
    per: str | None = None,
    quantiles: float | Sequence[float] | None = None,
    events: str | Sequence[str] | None = None,
) -> Backtest:
    """Repeat `forecast` from every origin up to the last, using only what was known at each.

    The other parameters are those of `forecast`. Without `window`, the window expands.

    Parameters
    ----------
    models
        Names and scikit-learn regressors, in a list or in a dict that labels them.
    baseline
        The model that the others are compared with: by default "ar", "mean" or the first.
    first_origin
        By default the first with a full window, or the middle of the sample.
    jobs, scheduler
        Processes to use (by default all cores for a long run), or a Dask scheduler's address.
    resume
        A folder that keeps finished parts, for a later run with the same settings and data.
    progress
        Whether to show a progress bar in a terminal.
    """
    settings = BacktestSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
        target=target,
        horizons=horizons,
        factors=factors,
        lags=lags,
        window=window,
        level=interval_level(level),
        units=units,
        per=per,
        quantiles=quantiles,
        events=events,
        outliers=outliers,
        models=models,
        baseline=baseline,
        first_origin=first_origin,
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        progress=progress,
    )
    return run_backtest(settings)


def run_backtest(settings: BacktestSettings) -> Backtest:
    with recording() as notes:
        forecasters = resolve(settings.models)
        baseline = _baseline(settings.baseline, forecasters)
        reading = settings.read()
        prepared = prepare(settings, forecasters, reading.series)
        plan = prepared.plan
        origins = range(_first_origin(prepared, settings.first_origin), plan.last + 1)
        # Every origin must answer in the same units, and none may choose them with hindsight.
        prepared = prepared.with_units_settled(origins[0])
        series = prepared.as_modelled()

        runs = _run(prepared, origins, settings)
        rows = [row for run in runs for row in run.answer.rows]
        failures = [failed for run in runs for failed in run.answer.failures]
        note_treatments([run.answer.treatment for run in runs], plan.calendar)
        note_repeats([note for run in runs for note in run.notes])
        _note_failures(plan, failures, any_succeeded=bool(rows))

    models = {name: i for i, name in enumerate(forecasters)}
    places = {name: i for i, name in enumerate(plan.targets)}
    rows.sort(key=lambda row: (models[row.model], places[row.target], row.horizon, row.origin))
    table = as_table(rows, ForecastRow, plan).assign(actual=_actual_values(rows, prepared))
    probabilities, event_scores = None, None
    if plan.events:
        events = [row for run in runs for row in run.answer.events]
        probabilities = _probability_table(as_table(events, EventRow, plan), table, plan)
        event_scores = event_score_table(probabilities)
    return Backtest(
        forecasts=table[[*_COLUMNS, "actual"]],
        scores=score_table(table, event_scores, baseline, plan),
        failures=as_table(failures, FailedFit, plan),
        calibration=calibration_table(table),
        quantiles=_quantile_table(table, plan) if plan.quantiles else None,
        probabilities=probabilities,
        event_scores=event_scores,
        **provenance(replace(settings, baseline=baseline), reading, series, notes),
    )


def _actual_values(rows: list[ForecastRow], prepared: Prepared) -> Array:
    """What each forecast was of; NaN if it is still ahead."""
    names = np.array([row.target for row in rows], dtype=object)
    periods, bases = np.array([(row.period, row.base) for row in rows]).T
    actual = np.full(len(rows), np.nan)
    for target in prepared.plan.targets_in(prepared.happened):
        own = names == target.name
        actual[own] = History(prepared.plan, target).values(periods[own], bases[own])
    return actual


def _quantile_table(forecasts: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    table = forecasts.merge(pd.DataFrame({"quantile": plan.quantiles}), "cross")
    table["value"] = np.ravel(forecasts["quantiles"].tolist())
    return table[["target", "period", "horizon", "quantile", "value", "model", "origin", "actual"]]


def _probability_table(events: pd.DataFrame, forecasts: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """`actual` is one where the event came to pass."""
    keys = ["model", "target", "origin", "horizon"]
    table = forecasts[[*keys, "actual"]].merge(events, on=keys)
    for event in plan.events:
        is_scored = (table["event"] == event.text) & table["actual"].notna()
        table.loc[is_scored, "actual"] = 1.0 * event.holds(table.loc[is_scored, "actual"])
    first = ["event", "period", "horizon", "probability", "by_then"]
    return table[[*first, "target", "model", "origin", "actual"]]


def _baseline(asked: str | None, forecasters: dict[str, Forecaster]) -> str:
    baseline = asked or next(name for name in ("ar", "mean", *forecasters) if name in forecasters)
    if baseline not in forecasters:
        raise InputError(
            f"The baseline {baseline!r} is not among the models ({listing(forecasters)}). Add it."
        )
    return baseline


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


def _run(
    prepared: Prepared, origins: range, settings: BacktestSettings
) -> list[FinishedOrigin[OriginForecasts]]:
    plan = prepared.plan
    replay = Replay(prepared.source, plan.calendar, partial(forecast_from, plan))
    fits_per_origin = len(plan.targets) * len(plan.horizons) * len(plan.forecasters)
    cost_per_fit = 20 if any("ptfa" in name for name in plan.forecasters) else 1
    runs = replay.over(
        origins,
        settings,
        piece_size=max(1, min(24, 600 // fits_per_origin)),
        heavy=len(origins) * fits_per_origin * cost_per_fit > 4000,
        records=RECORDS,
    )
    return [_as_failed_fits(plan, run) if isinstance(run, FailedOrigin) else run for run in runs]


def _as_failed_fits(plan: Plan, failed: FailedOrigin) -> FinishedOrigin[OriginForecasts]:
    """An origin whose data could not be prepared, as a failure of each of its fits."""
    failures = [
        failure(plan, model, target, failed.origin, horizon, failed.reason)
        for target, horizon, model in product(plan.targets, plan.horizons, plan.forecasters)
    ]
    return FinishedOrigin(failed.origin, OriginForecasts(failures=failures), [])


def _note_failures(plan: Plan, failures: list[FailedFit], *, any_succeeded: bool) -> None:
    if not failures:
        return
    first = failures[0]
    [origin] = labels(plan.calendar.index(np.array([first.origin])))
    example = f"{first.model} for {first.target} from {origin}: {first.reason}"
    if not any_succeeded:
        raise InputError(f"Every fit failed. The first was {example}")
    warn(f"{len(failures)} fits failed and have no forecast. The first was {example}")
