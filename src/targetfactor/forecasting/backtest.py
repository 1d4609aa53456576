"""Forecasts from every past origin, scored against what happened."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import interval_level
from ..errors import InputError, listing
from ..evaluation.outturns import release_asked
from ..evaluation.rivals import records_of
from ..notes import recording
from ..report.provenance import provenance
from .backtest_result import Backtest
from .comparison import comparison_table, with_rivals
from .file_replay import replay_file
from .forecasters.registry import resolve
from .plan import Plan
from .scoring import calibration_table, event_score_table, score_table
from .settings import BacktestSettings
from .units import units_in_words
from .vintage_replay import replay_vintages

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
    columns: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool = False,
    per: str | None = None,
    quantiles: float | Sequence[float] | None = None,
    events: str | Sequence[str] | None = None,
    real_time: bool = False,
    actual: str | None = None,
    compare: Any = None,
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
        By default the first with a full window, or the middle of the sample. Under
        `real_time`, that of the first vintage.
    jobs, scheduler
        Processes to use (by default all cores for a long run), or a Dask scheduler's address.
    resume
        A folder that keeps finished parts, for a later run with the same settings and data.
    progress
        Whether to show a progress bar in a terminal.
    real_time
        Whether each item of `data` is a set of vintages. Every vintage is then forecast from, as
        `forecast` would on it alone, and `end` hides those that came out later.
    actual
        Under `real_time`, the release to score against: "first" (the default) or "latest".
    compare
        Someone else's forecasts, in the units asked for: one or several files or DataFrames.
    """
    settings = BacktestSettings(
        data=data,
        spec=spec,
        transform=transform,
        start=start,
        end=end,
        columns=columns,
        drop=drop,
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
        real_time=real_time,
        actual=actual,
        compare=compare,
    )
    return run_backtest(settings)


def run_backtest(settings: BacktestSettings) -> Backtest:
    with recording() as notes:
        forecasters = resolve(settings.models)
        baseline = baseline_among(settings.baseline, forecasters)
        actual = release_asked(settings.actual, settings.real_time)
        settings = replace(settings, baseline=baseline, actual=actual)
        replayed = (replay_vintages if settings.real_time else replay_file)(settings, forecasters)
        plan, rivals = replayed.plan, replayed.rivals
        table = _in_order(with_rivals(replayed), plan)

    probabilities, event_scores = None, None
    if plan.events:
        probabilities = _probability_table(replayed.events, table, plan)
        event_scores = event_score_table(probabilities)
    names, files = [rival.name for rival in rivals], records_of(rivals)
    settings = replace(settings, compare=[record["name"] for record in files] or None)
    return Backtest(
        forecasts=table[[*_COLUMNS, "actual", *_vintage_columns(table), *names]],
        scores=score_table(table, event_scores, baseline, plan),
        failures=replayed.failures.drop(columns="day", errors="ignore"),
        calibration=calibration_table(table),
        quantiles=_quantile_table(table, plan) if plan.quantiles else None,
        probabilities=probabilities,
        event_scores=event_scores,
        comparison=comparison_table(table, names, plan) if rivals else None,
        _units={
            item.name: units_in_words(item, plan.units[item.name], settings.per)
            for item in replayed.series
            if item.name in plan.targets
        },
        **provenance(settings, replayed.reading.with_inputs(files), replayed.series, notes),
    )


def _in_order(forecasts: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """By model and target as they were asked for, then by horizon, and then as they were made."""
    models = pd.Index(list(plan.forecasters)).get_indexer(forecasts["model"])
    targets = pd.Index(plan.targets).get_indexer(forecasts["target"])
    order = np.lexsort([forecasts["horizon"], targets, models])
    return forecasts.iloc[order].reset_index(drop=True)


def _vintage_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in ("vintage", "actual_vintage") if name in table]


def _quantile_table(forecasts: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    table = forecasts.merge(pd.DataFrame({"quantile": plan.quantiles}), "cross")
    table["value"] = np.ravel(forecasts["quantiles"].tolist())
    first = ["target", "period", "horizon", "quantile", "value"]
    return table[[*first, "model", "origin", "actual", *_vintage_columns(table)]]


def _probability_table(events: pd.DataFrame, forecasts: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """`actual` is one where the event came to pass."""
    keys, vintages = ["model", "target", "origin", "horizon"], _vintage_columns(forecasts)
    table = forecasts[[*keys, "actual", *vintages]].merge(events, on=[*keys, *vintages[:1]])
    for event in plan.events:
        is_scored = (table["event"] == event.text) & table["actual"].notna()
        table.loc[is_scored, "actual"] = 1.0 * event.holds(table.loc[is_scored, "actual"])
    first = ["event", "period", "horizon", "probability", "by_then"]
    return table[[*first, "target", "model", "origin", "actual", *vintages]]


def baseline_among(asked: str | None, forecasters: Collection[str]) -> str:
    baseline = asked or next(name for name in ("ar", "mean", *forecasters) if name in forecasters)
    if baseline not in forecasters:
        raise InputError(
            f"The baseline {baseline!r} is not among the models ({listing(forecasters)}). Add it."
        )
    return baseline
