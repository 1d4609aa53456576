"""Scores of point and interval forecasts, and tests of equal accuracy."""

import numpy as np
import pandas as pd
from scipy import special

from ..core.arrays import Array

COLUMNS = [
    *("model", "target", "horizon", "n", "msfe", "msfe_ratio", "r2_oos"),
    *("dm", "dm_pvalue", "cw", "cw_pvalue", "coverage", "crps"),
]


def _mean_over_error(values: Array, horizon: int, bartlett: bool) -> float:
    """The mean over its standard error, allowing for correlation up to horizon - 1 lags."""
    n, centred = len(values), values - values.mean()
    lags = np.arange(min(horizon, n))
    cov = np.array([centred[lag:] @ centred[: n - lag] for lag in lags]) / n
    weights = np.where(lags, 2.0, 1.0) * (1 - lags / horizon if bartlett else 1)
    variance = weights @ cov / n
    return float(values.mean() / np.sqrt(variance)) if variance > 0 else np.nan


def diebold_mariano(errors: Array, baseline: Array, horizon: int) -> tuple[float, float]:
    """With Harvey, Leybourne and Newbold's correction. Negative favours the model; two-sided."""
    n, loss = len(errors), errors**2 - baseline**2
    if n <= horizon + 1:
        return np.nan, np.nan
    statistic = _mean_over_error(loss, horizon, bartlett=False)
    if np.isnan(statistic):  # the flat window can give a negative variance
        statistic = _mean_over_error(loss, horizon, bartlett=True)
    statistic *= np.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    return statistic, 2 * special.stdtr(n - 1, -abs(statistic))


def clark_west(errors: Array, baseline: Array, horizon: int) -> tuple[float, float]:
    """For a baseline nested in the model. Positive favours the model; one-sided."""
    if len(errors) <= horizon + 1:
        return np.nan, np.nan
    gain = baseline**2 - errors**2 + (errors - baseline) ** 2
    statistic = _mean_over_error(gain, horizon, bartlett=True)
    return statistic, special.ndtr(-statistic)


def crps(errors: Array, std: Array, df: Array) -> Array:
    """The continuous ranked probability score of a Student-t forecast."""
    scale = np.maximum(std * np.sqrt(1 - 2 / df), 1e-150)
    z, beta = errors / scale, special.beta(0.5, df / 2)
    tail = (1 + z**2 / df) ** ((1 - df) / 2) - special.beta(0.5, df - 0.5) / beta
    return scale * (z * (2 * special.stdtr(df, z) - 1) + 2 * np.sqrt(df) * tail / (df - 1) / beta)


def ratio(errors: Array, baseline: Array) -> float:
    total = baseline @ baseline
    return errors @ errors / total if total > 0 else np.nan


def covered(table: pd.DataFrame) -> float:
    return table["actual"].between(table["lower"], table["upper"]).mean()


def score(forecasts: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """One row for each model, target and horizon. Comparisons use the origins that both have."""
    scored = forecasts.dropna(subset="actual")
    scored = scored.assign(error=scored["actual"] - scored["mean"])
    keys = ["target", "horizon", "origin"]
    rival = scored.loc[scored["model"] == baseline, [*keys, "error"]]
    scored = scored.merge(rival.rename(columns={"error": "rival"}), "left", on=keys)
    rows = []
    for (model, target, horizon), part in scored.groupby(
        ["model", "target", "horizon"], sort=False
    ):
        errors = part["error"].to_numpy()
        own, other = part.dropna(subset="rival")[["error", "rival"]].to_numpy().T
        rows.append(
            [
                *(model, target, horizon, len(part), np.mean(errors**2), ratio(own, other)),
                1 - ratio(errors, (part["actual"] - part["window_mean"]).to_numpy()),
                *diebold_mariano(own, other, horizon),
                *clark_west(own, other, horizon),
                covered(part),
                crps(errors, part["std"].to_numpy(), part["df"].to_numpy()).mean(),
            ]
        )
    return pd.DataFrame(rows, columns=COLUMNS)
