"""Forecasts from every past origin, scored against what happened."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.units import Units
from ...engines.plan import Plan
from ...engines.registry import resolve
from ...errors import InputError, listing
from ...evaluation.outturns import release_asked
from ...evaluation.rivals import records_of
from ...notes import recording
from ...report.provenance import provenance
from ..forecast.settings import BacktestSettings
from .comparison import comparison_table, with_rivals
from .file_replay import replay_file
from .result import Backtest
from .scoring import calibration_table, event_score_table, score_table
from .vintage_replay import replay_vintages

_COLUMNS = ["model", "target", "origin", "period", "horizon", "mean", "std", "lower", "upper"]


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
            item.name: Units.of(item, plan.units[item.name], settings.per)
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
