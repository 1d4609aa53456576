"""Other people's forecasts beside a backtest's, with a test of equal accuracy."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...engines.plan import Plan
from ...evaluation.rivals import COMPARISON, Rival, compared
from .origin import ordinals_of
from .replayed import Replayed
from .scoring import overlap_of, tested_rows

_KEYS = ["model", "target", "horizon"]


def _on_vintage_days(rival: Rival, days: Array) -> Rival:
    """With each forecast moved to the first vintage that is no earlier. The last one there counts.

    Before the first vintage, forecasts may be as stale as the usual wait between two.
    """
    theirs = rival.forecasts
    made = theirs["vintage"].fillna(theirs["made"]).to_numpy().astype("datetime64[D]")
    wait = np.median(np.diff(days).astype(int)) if len(days) > 1 else np.inf
    is_within = ((days[0] - made).astype(int) < wait) & (made <= days[-1])
    if not is_within.any():  # it has no dates, or none that can be paired
        return replace(rival, forecasts=theirs.assign(made=made))
    theirs = theirs.assign(made=made)[is_within]
    theirs = theirs.assign(day=days[np.searchsorted(days, made[is_within])])
    latest = theirs.groupby(["target", "period", "day"])["made"].transform("max")
    return replace(rival, forecasts=theirs.assign(made=theirs["day"])[theirs["made"] == latest])


def _beside(rival: Rival, replayed: Replayed) -> Array:
    """(n,) its forecast for each of ours, or NaN."""
    plan, table, theirs = replayed.plan, replayed.forecasts, rival.forecasts
    ours = table[["target", "horizon", "mean", "std"]].assign(
        period=ordinals_of(table["period"], plan.periods.answered),
        origin=ordinals_of(table["origin"], plan.calendar),
    )
    goes_by_origin = theirs["is_origin"].all() and theirs["vintage"].isna().all()
    if replayed.days is None or goes_by_origin:
        return rival.beside(ours, plan.calendar)
    by_day = _on_vintage_days(rival, replayed.days)
    return by_day.beside(ours.assign(origin=table["day"]), Calendar("D"))


def with_rivals(replayed: Replayed) -> pd.DataFrame:
    """The forecasts, with a column for each rival."""
    table = replayed.forecasts.copy()
    for rival in replayed.rivals:
        table[rival.name] = _beside(rival, replayed)
    return table


def comparison_table(forecasts: pd.DataFrame, rivals: Sequence[str], plan: Plan) -> pd.DataFrame:
    """A row for each model, target, horizon and rival, on the origins that both have."""
    table = []
    for keys, rows in forecasts.groupby(_KEYS, sort=False):
        for name in rivals:
            shared = tested_rows(rows.dropna(subset=["actual", name]))
            actual, ours, theirs = shared[["actual", "mean", name]].to_numpy().T
            scores = compared(name, actual, ours, theirs, overlap_of(shared, plan))
            table.append(dict(zip(_KEYS, keys, strict=True)) | scores)
    return pd.DataFrame(table, columns=[*_KEYS, *COMPARISON])
