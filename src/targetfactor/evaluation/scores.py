"""Scores of point and interval forecasts, and tests of equal accuracy.

`overlap` is the number of periods from the target's latest known value to the one forecast: the
horizon plus the target's delay. Errors fewer periods apart than that share shocks.
"""

import numpy as np
from scipy import special

from ..core.arrays import Array


def _mean_over_error(values: Array, overlap: int, bartlett: bool) -> float:
    """Return the mean over its standard error, allowing for correlation up to overlap - 1 lags."""
    n, centred = len(values), values - values.mean()
    lags = np.arange(min(overlap, n))
    cov = np.array([centred[lag:] @ centred[: n - lag] for lag in lags]) / n
    weights = np.where(lags, 2.0, 1.0) * (1 - lags / overlap if bartlett else 1)
    variance = weights @ cov / n
    return float(values.mean() / np.sqrt(variance)) if variance > 0 else np.nan


def diebold_mariano(errors: Array, baseline: Array, overlap: int) -> tuple[float, float]:
    """Return the statistic of Diebold and Mariano (1995) and its two-sided p-value.

    It has the correction of Harvey, Leybourne and Newbold (1997). Negative favours the model.
    """
    n, loss = len(errors), errors**2 - baseline**2
    if n <= overlap + 1:
        return np.nan, np.nan
    statistic = _mean_over_error(loss, overlap, bartlett=False)
    if np.isnan(statistic):  # the flat window can give a negative variance
        statistic = _mean_over_error(loss, overlap, bartlett=True)
    statistic *= np.sqrt((n + 1 - 2 * overlap + overlap * (overlap - 1) / n) / n)
    return statistic, 2 * special.stdtr(n - 1, -abs(statistic))


def clark_west(errors: Array, baseline: Array, overlap: int) -> tuple[float, float]:
    """Return the statistic of Clark and West (2007) and its one-sided p-value.

    It is for a baseline nested in the model. Positive favours the model.
    """
    if len(errors) <= overlap + 1:
        return np.nan, np.nan
    gain = baseline**2 - errors**2 + (errors - baseline) ** 2
    statistic = _mean_over_error(gain, overlap, bartlett=True)
    return statistic, special.ndtr(-statistic)


def crps(errors: Array, std: Array, df: Array) -> Array:
    """Return a Student-t's continuous ranked probability score (Jordan, Krüger and Lerch, 2019)."""
    scale = np.maximum(std * np.sqrt(1 - 2 / df), 1e-150)
    z, beta = errors / scale, special.beta(0.5, df / 2)
    tail = (1 + z**2 / df) ** ((1 - df) / 2) - special.beta(0.5, df - 0.5) / beta
    return scale * (z * (2 * special.stdtr(df, z) - 1) + 2 * np.sqrt(df) * tail / (df - 1) / beta)


def msfe_ratio(errors: Array, baseline: Array) -> float:
    """Return the mean squared error over the baseline's."""
    total = baseline @ baseline
    return errors @ errors / total if total > 0 else np.nan


def pinball(actual: Array, quantiles: Array, probabilities: Array) -> Array:
    """Return the mean loss of each row of (n, k) quantiles (Koenker and Bassett, 1978)."""
    errors = actual[:, None] - quantiles
    return np.maximum(probabilities * errors, (probabilities - 1) * errors).mean(axis=1)
