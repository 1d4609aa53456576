"""The data as one table, for the static models that EM starts from."""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .observations import Batch, Observations


class OneTable(NamedTuple):
    """A sample as a static model can take it: a row for each period, and no gaps."""

    X: Array  # (T, p)
    Y: Array  # (T, q) less the effect of the controls
    control_coef: Array  # (q, c) by least squares


def by_period(batch: Batch, values: Array, n_periods: int) -> Array:
    """Hold each aggregated value over its period. Gaps stay at zero, the series' mean."""
    if batch.spans is None:
        return values
    row = np.searchsorted(batch.spans.end, np.arange(n_periods))
    return np.vstack([values, np.zeros(values.shape[1])])[row]


def _predictors(obs: Observations) -> Array:
    batches = [batch for batch in obs.batches if not batch.is_target]
    if len(batches) == 1:
        return by_period(batches[0], batches[0].values, obs.n_periods)
    X = np.empty((obs.n_periods, obs.n_predictors))
    for batch in batches:
        X[:, batch.columns] = by_period(batch, batch.values, obs.n_periods)
    return X


def less_controls(targets: Batch) -> tuple[Array, Array]:
    """The targets' residuals on the controls, zero where missing, and the coefficients (q, c)."""
    if targets.controls is None:
        return targets.values, np.zeros((len(targets.columns), 0))
    root = 1.0 if targets.importance is None else np.sqrt(targets.importance)[:, None]
    coef = np.linalg.lstsq(root * targets.controls, root * targets.values, rcond=1e-8)[0].T
    return (targets.values - targets.controls @ coef.T) * targets.seen, coef


def as_one_table(obs: Observations) -> OneTable:
    """Gaps are at the mean. Rows are scaled so that their products count by their importance."""
    X, targets = _predictors(obs.calm), obs.batches[-1]
    Y, coef = np.zeros((obs.n_periods, 0)), np.zeros((0, 0))
    if targets.is_target:
        values, coef = less_controls(targets)
        Y = by_period(targets, values, obs.n_periods)
    if obs.importance is None:
        return OneTable(X, Y, coef)
    root = np.sqrt(obs.importance / obs.importance.mean())[:, None]
    return OneTable(root * X, root * Y, coef)


def innovations(columns: Array) -> Array:
    """(T - 1, m) what each column's own AR(1) noise would leave. Gaps are at zero, in both.

    A mild autocorrelation may well be the factors', so its cube is taken out, and not all of it.
    """
    both_seen = (columns[1:] != 0) & (columns[:-1] != 0)
    later, earlier = columns[1:] * both_seen, columns[:-1] * both_seen
    sizes = np.linalg.norm(later, axis=0) * np.linalg.norm(earlier, axis=0)
    correlation = np.einsum("tj,tj->j", later, earlier) / (sizes + 1e-300)
    return later - correlation**3 * earlier
