"""A backtest's tables of scores, from its forecasts with their actual values."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...engines.plan import Plan
from ...evaluation import scores
from ...evaluation.confidence_set import confidence_set
from .origin import DECILES, ordinals_of

MCS_SIZE = 0.1
_KEYS = ["model", "target", "horizon"]


class Score(NamedTuple):
    """A row of the scores."""

    model: str
    target: str
    horizon: int
    n: int
    msfe: float
    msfe_ratio: float
    r2_oos: float
    dm: float
    dm_pvalue: float
    cw: float
    cw_pvalue: float
    coverage: float
    crps: float
    pinball: float


def tested_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Each origin's last. Its other vintages have much the same error, and add no evidence."""
    return rows if rows["origin"].is_unique else rows.drop_duplicates("origin", keep="last")


def overlap_of(rows: pd.DataFrame, plan: Plan) -> int:
    """How many origins in a row have errors that share shocks.

    A gap in the target lengthens it at a few origins. Under `per` it varies in a cycle. Vintages
    that are several periods apart shorten it.
    """
    if rows.empty:
        return 1
    is_own = plan.periods.answered == plan.calendar
    periods = np.quantile(rows["overlap"].to_numpy(), 0.5 if is_own else 0.9, method="lower")
    steps = np.diff(np.unique(ordinals_of(rows["origin"], plan.calendar)))
    return math.ceil(periods / np.median(steps)) if len(steps) else int(periods)


def _quantiles(rows: pd.DataFrame, column: str) -> Array:
    return np.array(rows[column].tolist())


def _both_errors(rows: pd.DataFrame) -> tuple[Array, Array]:
    return rows["error"].to_numpy(), rows["baseline_error"].to_numpy()


def _made_at(forecasts: pd.DataFrame) -> list[str]:
    """The columns that tell one model's forecasts of a target and horizon apart."""
    return ["origin", "day"] if "day" in forecasts else ["origin"]


def _score(model: str, target: str, horizon: int, rows: pd.DataFrame, plan: Plan) -> Score:
    errors, actual = rows["error"].to_numpy(), rows["actual"].to_numpy()
    errors_of_mean = actual - rows["window_mean"].to_numpy()
    has_mean, paired = ~np.isnan(errors_of_mean), rows.dropna(subset="baseline_error")
    tested = tested_rows(paired)
    overlap = overlap_of(tested, plan)
    dm, dm_pvalue = scores.diebold_mariano(*_both_errors(tested), overlap)
    cw, cw_pvalue = scores.clark_west(*_both_errors(tested), overlap)
    crps = scores.crps(errors, rows["std"].to_numpy(), rows["df"].to_numpy())
    quantiles = _quantiles(rows, "quantiles" if plan.quantiles else "deciles")
    return Score(
        model=model,
        target=target,
        horizon=horizon,
        n=len(rows),
        msfe=np.mean(errors**2),
        msfe_ratio=scores.msfe_ratio(*_both_errors(paired)),
        r2_oos=1 - scores.msfe_ratio(errors[has_mean], errors_of_mean[has_mean]),
        dm=dm,
        dm_pvalue=dm_pvalue,
        cw=cw,
        cw_pvalue=cw_pvalue,
        coverage=scores.coverage(rows),
        crps=np.where(rows["is_binary"], errors**2, crps).mean(),
        pinball=scores.pinball(actual, quantiles, np.array(plan.quantiles or DECILES)).mean(),
    )


def _confidence_sets(scored: pd.DataFrame, plan: Plan) -> dict[tuple[str, str, int], float]:
    """Each model's p-value, on the origins that all models of its target and horizon have."""
    pvalues: dict[tuple[str, str, int], float] = {}
    keys = ["target", "horizon"]
    every_error = scored.pivot(index=[*keys, *_made_at(scored)], columns="model", values="error")
    errors_of = every_error.groupby(level=keys)
    last_rows = scored.drop_duplicates([*_KEYS, "origin"], keep="last")
    for (target, horizon), rows in last_rows.groupby(keys):
        errors = errors_of.get_group((target, horizon)).dropna(axis=1, how="all").dropna()
        is_last = ~errors.index.get_level_values("origin").duplicated(keep="last")
        found = confidence_set(errors.to_numpy()[is_last] ** 2, overlap_of(rows, plan))
        pvalues |= {(model, target, horizon): p for model, p in zip(errors, found, strict=True)}
    return pvalues


def score_table(
    forecasts: pd.DataFrame, events: pd.DataFrame | None, baseline: str, plan: Plan
) -> pd.DataFrame:
    """One row for each model, target and horizon. Comparisons use the origins that both have."""
    scored = forecasts.dropna(subset="actual")
    scored = scored.assign(error=scored["actual"] - scored["mean"])
    keys = ["target", "horizon", *_made_at(scored)]
    rival = scored.loc[scored["model"] == baseline, [*keys, "error"]]
    scored = scored.merge(rival.rename(columns={"error": "baseline_error"}), "left", on=keys)
    groups = scored.groupby(_KEYS, sort=False)
    rows = [_score(model, target, horizon, rows, plan) for (model, target, horizon), rows in groups]
    table = pd.DataFrame(rows, columns=Score._fields)

    pvalues = _confidence_sets(scored, plan)
    table["mcs_pvalue"] = np.array([pvalues[row.model, row.target, row.horizon] for row in rows])
    table["in_mcs"] = ~(table["mcs_pvalue"] < MCS_SIZE)
    is_binary = table["target"].isin(scored.loc[scored["is_binary"], "target"])
    if events is not None:
        table = table.merge(events.groupby(_KEYS, as_index=False)["brier"].mean(), "left")
    if is_binary.any():
        table["brier"] = table["msfe"].where(is_binary, table.get("brier", np.nan))
    return table


def event_score_table(probabilities: pd.DataFrame) -> pd.DataFrame:
    """The score of Brier (1950), beside that of always giving the share that came to pass."""
    scored = probabilities.dropna(subset="actual")
    scored = scored.assign(loss=(scored["probability"] - scored["actual"]) ** 2)
    table = scored.groupby(["model", "event", "target", "horizon"], as_index=False, sort=False).agg(
        n=("loss", "size"),
        brier=("loss", "mean"),
        mean_probability=("probability", "mean"),
        frequency=("actual", "mean"),
    )
    return table.assign(brier_of_frequency=table["frequency"] * (1 - table["frequency"]))


def calibration_table(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The share of actual values under each decile. Zeros and ones have no deciles to speak of."""
    scored = forecasts[~forecasts["is_binary"]].dropna(subset="actual")
    table = []
    for keys, rows in scored.groupby(_KEYS, sort=False):
        deciles, actual = _quantiles(rows, "deciles"), rows[["actual"]].to_numpy()
        shares = ((actual < deciles) + 0.5 * (actual == deciles)).mean(axis=0)
        table += [(*keys, *pair, len(rows)) for pair in zip(DECILES, shares, strict=True)]
    return pd.DataFrame(table, columns=[*_KEYS, "quantile", "share_below", "n"])
