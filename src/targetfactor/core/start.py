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


def _predictors(obs: Observations, interpolate: bool) -> Array:
    batches = [batch for batch in obs.batches if not batch.is_target]
    if len(batches) == 1 and not interpolate:
        return by_period(batches[0], batches[0].values, obs.n_periods)
    X = np.empty((obs.n_periods, obs.n_predictors))
    for batch in batches:
        X[:, batch.columns] = by_period(batch, batch.values, obs.n_periods)
        if interpolate and batch.observed is not None and batch.spans is None:
            for column, seen in zip(batch.columns, batch.observed.T, strict=True):
                rows = np.flatnonzero(seen)
                X[:, column] = np.interp(np.arange(len(X)), rows, X[rows, column], 0.0, 0.0)
    return X


def less_controls(targets: Batch) -> tuple[Array, Array]:
    """The targets' residuals on the controls, zero where missing, and the coefficients (q, c)."""
    if targets.controls is None:
        return targets.values, np.zeros((len(targets.columns), 0))
    root = 1.0 if targets.importance is None else np.sqrt(targets.importance)[:, None]
    coef = np.linalg.lstsq(root * targets.controls, root * targets.values, rcond=1e-8)[0].T
    return (targets.values - targets.controls @ coef.T) * targets.seen, coef


def as_one_table(obs: Observations, *, interpolate: bool = False) -> OneTable:
    """Gaps are at the mean or, with `interpolate`, on the line between a predictor's neighbours.

    Rows are scaled so that their products count by their importance.
    """
    X, targets = _predictors(obs, interpolate), obs.batches[-1]
    Y, coef = np.zeros((obs.n_periods, 0)), np.zeros((0, 0))
    if targets.is_target:
        values, coef = less_controls(targets)
        Y = by_period(targets, values, obs.n_periods)
    if obs.importance is None:
        return OneTable(X, Y, coef)
    root = np.sqrt(obs.importance / obs.importance.mean())[:, None]
    return OneTable(root * X, root * Y, coef)
