"""The tables of a track record, from the answers of its origins."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pandas as pd

from ...evaluation.origins import FailedOrigin, FinishedOrigin
from ...evaluation.rivals import COMPARISON, Rival, compared
from ...evaluation.scores import coverage
from .job import OriginsNowcasts, PastNowcast
from .past import Past

BENCHMARKS = {"mean": "window_mean", "ar": "ar", "bridge": "bridge"}  # their columns, by name
_FIRST = ["target", "origin", "period", "step", "mean", "std", "lower", "upper", "actual"]
_VINTAGES = ["vintage", "actual_vintage"]
TAKEN_NAMES = (*_FIRST, *_VINTAGES, "vintage_day", *(field.name for field in fields(PastNowcast)))
_SCORES = ["target", "step", "n", "rmse", "rmse_of_mean", "coverage"]
_SCORES += ["rmse_of_ar", "rmse_of_bridge"]


def scored_rows(
    past: Past, runs: Sequence[FinishedOrigin[OriginsNowcasts]], rivals: Sequence[Rival]
) -> pd.DataFrame:
    """Each nowcast with its outturn and its rivals. Origins and periods are still ordinals."""
    calendar, target = past.job.calendar, past.job.target
    rows = pd.DataFrame(
        {"target": target.name, "origin": run.origin, **vars(nowcast)}
        for run in runs
        for nowcast in run.answer.nowcasts
    )
    origins, periods = rows["origin"].to_numpy(), rows["period"].to_numpy()
    rows["step"] = origins - calendar.ends(target.calendar, periods - 1)
    rows["actual"], from_vintages = past.outturns(periods, origins)
    if (dates := past.vintage_dates(origins)) is not None:
        rows["vintage_day"] = np.array([date.day for date in dates])
        rows["vintage"] = [date.label for date in dates]
        rows["actual_vintage"] = from_vintages
    return rows.assign(**{rival.name: rival.beside(rows, calendar) for rival in rivals})


def nowcast_table(past: Past, rows: pd.DataFrame, rivals: Sequence[Rival]) -> pd.DataFrame:
    vintages = [name for name in _VINTAGES if name in rows]
    columns = [*_FIRST, "window_mean", *vintages, "ar", "bridge", *(each.name for each in rivals)]
    return rows[columns].assign(
        origin=past.job.calendar.index(rows["origin"].to_numpy()),
        period=past.job.target.calendar.index(rows["period"].to_numpy()),
    )


def _by_step(rows: pd.DataFrame) -> pd.api.typing.DataFrameGroupBy:
    return rows.dropna(subset="actual").groupby(["target", "step"])


def _rmse(rows: pd.DataFrame, column: str) -> float:
    """NaN unless the column has every row, as it would not compare with the others."""
    return float(np.sqrt(((rows["actual"] - rows[column]) ** 2).mean(skipna=False)))


def score_table(rows: pd.DataFrame) -> pd.DataFrame:
    scores = [
        {"target": target, "step": step, "n": len(own), "rmse": _rmse(own, "mean")}
        | {f"rmse_of_{name}": _rmse(own, column) for name, column in BENCHMARKS.items()}
        | {"coverage": coverage(own)}
        for (target, step), own in _by_step(rows)
    ]
    return pd.DataFrame(scores, columns=_SCORES)


def comparison_table(rows: pd.DataFrame, rivals: Sequence[Rival]) -> pd.DataFrame:
    """A rival has a row for each step at which it shares a scored period with us."""
    comparisons = []
    for name, column in (BENCHMARKS | {rival.name: rival.name for rival in rivals}).items():
        for (target, step), own in _by_step(rows):
            actual, ours, theirs = own[["actual", "mean", column]].to_numpy().T
            row = compared(name, actual, ours, theirs, round(own["n_unpublished"].median()))
            if row["n"]:
                comparisons.append({"target": target, "step": step, **row})
    return pd.DataFrame(comparisons, columns=["target", "step", *COMPARISON])


def failure_table(past: Past, failed: Sequence[FailedOrigin]) -> pd.DataFrame:
    origins = np.array([run.origin for run in failed], dtype=int)
    table = pd.DataFrame(
        {"origin": past.job.calendar.index(origins), "reason": [run.reason for run in failed]}
    )
    dates = past.vintage_dates(origins)
    return table if dates is None else table.assign(vintage=[date.label for date in dates])
