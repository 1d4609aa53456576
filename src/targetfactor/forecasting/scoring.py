"""A backtest's actual values, and its table of scores."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..data.dataset import Dataset
from ..evaluation import scores
from .outcomes import annualised_growth
from .plan import Plan, targets_of
from .records import ForecastRow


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


def actual_values(rows: list[ForecastRow], plan: Plan, whole: Dataset) -> Array:
    """What each forecast was of, in its units and never cleaned; NaN if it is still ahead."""
    ahead = np.full(max(plan.horizons), np.nan)
    paths = {
        target.series.name: np.r_[
            target.transformed if plan.units == "transformed" else target.raw, ahead
        ]
        for target in targets_of(whole)
    }
    actual = np.array([paths[row.target][row.origin + row.horizon - plan.first] for row in rows])
    if plan.units != "growth":
        return actual
    bases = np.array([row.latest_level for row in rows])
    steps = np.array([row.growth_steps for row in rows])
    return annualised_growth(actual, bases, steps, plan.calendar.per_year)


def _score(model: str, target: str, horizon: int, rows: pd.DataFrame) -> Score:
    errors = rows["error"].to_numpy()
    errors_of_mean = (rows["actual"] - rows["window_mean"]).to_numpy()
    shared = rows.dropna(subset="baseline_error")
    own, rival = shared["error"].to_numpy(), shared["baseline_error"].to_numpy()
    overlap = int(rows["overlap"].median())  # a gap in the target lengthens it at a few origins
    dm, dm_pvalue = scores.diebold_mariano(own, rival, overlap)
    cw, cw_pvalue = scores.clark_west(own, rival, overlap)
    return Score(
        model=model,
        target=target,
        horizon=horizon,
        n=len(rows),
        msfe=np.mean(errors**2),
        msfe_ratio=scores.msfe_ratio(own, rival),
        r2_oos=1 - scores.msfe_ratio(errors, errors_of_mean),
        dm=dm,
        dm_pvalue=dm_pvalue,
        cw=cw,
        cw_pvalue=cw_pvalue,
        coverage=scores.coverage(rows),
        crps=scores.crps(errors, rows["std"].to_numpy(), rows["df"].to_numpy()).mean(),
    )


def score_table(forecasts: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """One row for each model, target and horizon. Comparisons use the origins that both have."""
    scored = forecasts.dropna(subset="actual")
    scored = scored.assign(error=scored["actual"] - scored["mean"])
    keys = ["target", "horizon", "origin"]
    rival = scored.loc[scored["model"] == baseline, [*keys, "error"]]
    scored = scored.merge(rival.rename(columns={"error": "baseline_error"}), "left", on=keys)
    groups = scored.groupby(["model", "target", "horizon"], sort=False)
    table = [_score(model, target, horizon, rows) for (model, target, horizon), rows in groups]
    return pd.DataFrame(table, columns=Score._fields)
