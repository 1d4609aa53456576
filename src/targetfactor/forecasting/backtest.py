"""Forecasts from every past origin, scored against what happened."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ..arguments import interval_level
from ..data.calendars import labels
from ..data.known import ended_by
from ..errors import InputError, listing, warn
from ..evaluation.origins import FailedOrigin, FinishedOrigin, Replay, first_origin_within
from ..notes import recording
from ..report.provenance import provenance
from .forecasters import Forecaster, resolve
from .origin import replay_of
from .outcomes import Target
from .plan import (
    Plan,
    latest_targets,
    longest_outcomes,
    make_plan,
    require_full_window,
    whole_dataset,
)
from .records import RECORDS, FailedFit, ForecastRow, OriginForecasts, as_table, note_what_happened
from .results import Backtest
from .scoring import actual_values, score_table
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
    units: str = "transformed",
    outliers: bool = True,
    start: Any = None,
    end: Any = None,
    spec: Any = None,
    transform: Mapping[str, str | int] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool = False,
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
        happened = ended_by(reading.series, settings.end)
        plan = make_plan(settings, forecasters, happened)
        whole = whole_dataset(plan, happened)
        replay = replay_of(plan, reading.series, settings.end)
        targets = latest_targets(plan, replay.known_at(plan.last))
        require_full_window(plan, targets)

        origins = range(_first_origin(plan, targets, settings.first_origin), plan.last + 1)
        runs = _run(plan, replay, origins, settings)
        rows = [row for run in runs for row in run.answer.rows]
        failures = [failure for run in runs for failure in run.answer.failures]
        note_what_happened(runs, plan.calendar)
        _note_failures(plan, failures, any_succeeded=bool(rows))

    models = {name: i for i, name in enumerate(forecasters)}
    places = {name: i for i, name in enumerate(plan.targets)}
    rows.sort(key=lambda row: (models[row.model], places[row.target], row.horizon, row.origin))
    table = as_table(rows, ForecastRow, plan.calendar)
    table["actual"] = actual_values(rows, plan, whole)
    return Backtest(
        forecasts=table[[*_COLUMNS, "actual"]],
        scores=score_table(table, baseline),
        failures=as_table(failures, FailedFit, plan.calendar),
        **provenance(replace(settings, baseline=baseline), reading, happened.values(), notes),
    )


def _baseline(asked: str | None, forecasters: dict[str, Forecaster]) -> str:
    baseline = asked or next(name for name in ("ar", "mean", *forecasters) if name in forecasters)
    if baseline not in forecasters:
        raise InputError(
            f"The baseline {baseline!r} is not among the models ({listing(forecasters)}). Add it."
        )
    return baseline


def _first_full_origin(plan: Plan, targets: list[Target]) -> int:
    """The first origin at which every target has a whole window, or half of its sample."""
    lags = {target.series.name: target.series.lag for target in targets}
    origins = []
    for name, outcome in longest_outcomes(plan, targets).items():
        pairs = replace(plan, window=None).pairs(outcome)
        if len(pairs):
            needed = plan.window or (len(pairs) + 1) // 2
            origins.append(plan.first + int(pairs[needed - 1]) + max(plan.horizons) + lags[name])
    return min(max(origins, default=plan.last), plan.last)


def _first_origin(plan: Plan, targets: list[Target], asked: Any) -> int:
    full = _first_full_origin(plan, targets)
    if asked is None:
        return full
    origin = first_origin_within(asked, plan.calendar, plan.first + plan.start, plan.last)
    if plan.window and origin < full:
        [period] = labels(plan.calendar.index(np.array([full])))
        warn(f"Before {period} some windows have fewer than {plan.window} pairs.")
    return origin


def _run(
    plan: Plan, replay: Replay[OriginForecasts], origins: range, settings: BacktestSettings
) -> list[FinishedOrigin[OriginForecasts]]:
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
        FailedFit(model, target, failed.origin, horizon, failed.reason)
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
