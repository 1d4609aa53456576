"""The one scorer: tables of scores, from a replay's answers and their outturns.

Beside the columns of `answer_rows`, the answers have `actual`; `made_in`, the target's own period
in which each was made; and `is_averaged`, which says whether their periods are longer than that.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..io.rival_tables import BEFORE_JUDGEMENT, PUBLISHED
from . import scores
from .confidence_set import confidence_set

DECILES = np.arange(1, 10) / 10
KEYS = ["model", "target", "horizon"]
# The scorer's own columns, whose names no rival may take.
COLUMNS = ["day", "vintage", "actual_vintage", "vintage_day", "made_in", "is_averaged", "overlap"]
COLUMNS += ["span", "code", "is_binary", "df", "window_mean", "deciles", "quantiles", "quantile"]
COLUMNS += ["error", "baseline_error", "event", "probability", "by_then", "data_end"]
_COMPARISON = ["rival", "n", "rmse", "rival_rmse", "ratio", "dm_statistic", "p_value"]
_MCS_SIZE = 0.1  # The model confidence set is the 90% one, as in Hansen, Lunde and Nason (2011).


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


def _tested_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep each origin's last row. Its other vintages have much the same error."""
    return rows if rows["origin"].is_unique else rows.drop_duplicates("origin", keep="last")


def _overlap_of(rows: pd.DataFrame) -> int:
    """Return how many origins in a row have errors that share shocks.

    A gap in the target lengthens it at a few origins. Under `per` it varies in a cycle. Vintages
    that are several periods apart shorten it.
    """
    if rows.empty:
        return 1
    share = 0.9 if rows["is_averaged"].iloc[0] else 0.5
    periods = np.quantile(rows["overlap"].to_numpy(), share, method="lower")
    steps = np.diff(np.unique(rows["made_in"]))
    return math.ceil(periods / np.median(steps)) if len(steps) else int(periods)


def _quantiles(rows: pd.DataFrame, column: str) -> Array:
    return np.array(rows[column].tolist())


def _both_errors(rows: pd.DataFrame) -> tuple[Array, Array]:
    return rows["error"].to_numpy(), rows["baseline_error"].to_numpy()


def coverage(rows: pd.DataFrame) -> float:
    """Return the share of the rows whose actual value is inside their interval."""
    return float(rows["actual"].between(rows["lower"], rows["upper"]).mean())


def rmse(rows: pd.DataFrame, column: str) -> float:
    """Return a column's root mean squared error, which is NaN unless it has every row."""
    return float(np.sqrt(((rows["actual"] - rows[column]) ** 2).mean(skipna=False)))


def comparison_table(
    answers: pd.DataFrame, keys: Sequence[str], rivals: Mapping[str, str]
) -> pd.DataFrame:
    """Set each group of our answers beside each rival's, on the origins that both have.

    `rivals` has each one's column, by name. A ratio below 1 and a negative statistic favour ours.
    """
    table = []
    for values, rows in answers.groupby(list(keys), sort=False):
        for name, column in rivals.items():
            shared = _tested_rows(rows.dropna(subset=["actual", column]))
            actual, mean, other = shared[["actual", "mean", column]].to_numpy(dtype=float).T
            test = scores.diebold_mariano(actual - mean, actual - other, _overlap_of(shared))
            ours, theirs = rmse(shared, "mean"), rmse(shared, column)
            ratio = ours / theirs if theirs else np.nan
            table.append((*values, name, len(shared), ours, theirs, ratio, *test))
    return pd.DataFrame(table, columns=[*keys, *_COMPARISON])


def judgement_scores(answers: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame | None:
    """Set what earlier rounds published beside what they had before judgement, if they had any."""
    if not {PUBLISHED, BEFORE_JUDGEMENT} <= set(answers.columns):
        return None
    rows = answers.dropna(subset=PUBLISHED).assign(mean=lambda rows: rows[PUBLISHED])
    table = comparison_table(rows.sort_values([*keys, "day"]), keys, {"": BEFORE_JUDGEMENT})
    names = {"rmse": "rmse_published", "rival_rmse": "rmse_before_judgement"}
    return table[table["n"] > 0].drop(columns="rival").rename(columns=names).reset_index(drop=True)


def _score(which: tuple[str, str, int], rows: pd.DataFrame, asked: Sequence[float]) -> Score:
    errors, actual = rows["error"].to_numpy(), rows["actual"].to_numpy()
    errors_of_mean = actual - rows["window_mean"].to_numpy()
    has_mean, paired = ~np.isnan(errors_of_mean), rows.dropna(subset="baseline_error")
    tested = _tested_rows(paired)
    overlap = _overlap_of(tested)
    dm, dm_pvalue = scores.diebold_mariano(*_both_errors(tested), overlap)
    cw, cw_pvalue = scores.clark_west(*_both_errors(tested), overlap)
    crps = scores.crps(errors, rows["std"].to_numpy(), rows["df"].to_numpy())
    quantiles = _quantiles(rows, "quantiles" if asked else "deciles")
    return Score(
        *which,
        n=len(rows),
        msfe=np.mean(errors**2),
        msfe_ratio=scores.msfe_ratio(*_both_errors(paired)),
        r2_oos=1 - scores.msfe_ratio(errors[has_mean], errors_of_mean[has_mean]),
        dm=dm,
        dm_pvalue=dm_pvalue,
        cw=cw,
        cw_pvalue=cw_pvalue,
        coverage=coverage(rows),
        crps=np.where(rows["is_binary"], errors**2, crps).mean(),
        pinball=scores.pinball(actual, quantiles, np.array(asked or DECILES)).mean(),
    )


def _confidence_sets(scored: pd.DataFrame) -> dict[tuple[str, str, int], float]:
    """Return each model's p-value, on the origins that all its rivals have too."""
    pvalues: dict[tuple[str, str, int], float] = {}
    keys = ["target", "horizon"]
    every_error = scored.pivot(index=[*keys, "origin", "day"], columns="model", values="error")
    errors_of = every_error.groupby(level=keys)
    last_rows = scored.drop_duplicates([*KEYS, "origin"], keep="last")
    for (target, horizon), rows in last_rows.groupby(keys):
        errors = errors_of.get_group((target, horizon)).dropna(axis=1, how="all").dropna()
        is_last = ~errors.index.get_level_values("origin").duplicated(keep="last")
        found = confidence_set(errors.to_numpy()[is_last] ** 2, _overlap_of(rows))
        pvalues |= {(model, target, horizon): p for model, p in zip(errors, found, strict=True)}
    return pvalues


def score_table(
    forecasts: pd.DataFrame, events: pd.DataFrame | None, baseline: str, quantiles: Sequence[float]
) -> pd.DataFrame:
    """Score each model, target and horizon. Comparisons use the origins that both have."""
    scored = forecasts.dropna(subset="actual")
    scored = scored.assign(error=scored["actual"] - scored["mean"])
    keys = ["target", "horizon", "origin", "day"]
    rival = scored.loc[scored["model"] == baseline, [*keys, "error"]]
    scored = scored.merge(rival.rename(columns={"error": "baseline_error"}), "left", on=keys)
    groups = scored.groupby(KEYS, sort=False)
    rows = [_score(which, own, quantiles) for which, own in groups]
    table = pd.DataFrame(rows, columns=Score._fields)

    pvalues = _confidence_sets(scored)
    table["mcs_pvalue"] = np.array([pvalues[row.model, row.target, row.horizon] for row in rows])
    table["in_mcs"] = ~(table["mcs_pvalue"] < _MCS_SIZE)
    is_binary = table["target"].isin(scored.loc[scored["is_binary"], "target"])
    if events is not None:
        table = table.merge(events.groupby(KEYS, as_index=False)["brier"].mean(), "left")
    if is_binary.any():
        table["brier"] = table["msfe"].where(is_binary, table.get("brier", np.nan))
    return table


def event_score_table(probabilities: pd.DataFrame) -> pd.DataFrame:
    """Return Brier's (1950) score, beside that of always giving the share that came to pass."""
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
    """Return the share of actual values under each decile, for the targets that are not binary."""
    scored = forecasts[~forecasts["is_binary"]].dropna(subset="actual")
    table = []
    for keys, rows in scored.groupby(KEYS, sort=False):
        deciles, actual = _quantiles(rows, "deciles"), rows[["actual"]].to_numpy()
        shares = ((actual < deciles) + 0.5 * (actual == deciles)).mean(axis=0)
        table += [(*keys, *pair, len(rows)) for pair in zip(DECILES, shares, strict=True)]
    return pd.DataFrame(table, columns=[*KEYS, "quantile", "share_below", "n"])
