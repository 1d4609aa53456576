"""Deterministic starting points for EM, from static models of the data as one table."""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .direct import StaticSolution
from .observations import Batch, Observations


class OneTable(NamedTuple):
    """A sample as a static model can take it: a row for each period, and no gaps."""

    X: Array  # (T, p)
    Y: Array  # (T, q) less the effect of the controls
    control_coef: Array  # (q, c) by least squares


def _by_period(batch: Batch, values: Array, n_periods: int) -> Array:
    """Hold each aggregated value over its period. Gaps stay at zero, the series' mean."""
    if batch.spans is None:
        return values
    row = np.searchsorted(batch.spans.end, np.arange(n_periods))
    return np.vstack([values, np.zeros(values.shape[1])])[row]


def _predictors(obs: Observations, interpolate: bool) -> Array:
    batches = [batch for batch in obs.batches if not batch.is_target]
    if len(batches) == 1 and not interpolate:
        return _by_period(batches[0], batches[0].values, obs.n_periods)
    X = np.empty((obs.n_periods, obs.n_predictors))
    for batch in batches:
        X[:, batch.columns] = _by_period(batch, batch.values, obs.n_periods)
        if interpolate and batch.observed is not None and batch.spans is None:
            for column, seen in zip(batch.columns, batch.observed.T, strict=True):
                rows = np.flatnonzero(seen)
                X[:, column] = np.interp(np.arange(len(X)), rows, X[rows, column], 0.0, 0.0)
    return X


def as_one_table(obs: Observations, *, interpolate: bool = False) -> OneTable:
    """Gaps are at the mean or, with `interpolate`, on the line between a predictor's neighbours."""
    X, targets = _predictors(obs, interpolate), obs.batches[-1]
    if not targets.is_target:
        return OneTable(X, np.zeros((obs.n_periods, 0)), np.zeros((0, 0)))
    values, coef = targets.values, np.zeros((len(targets.columns), 0))
    if targets.controls is not None:
        coef = np.linalg.lstsq(targets.controls, values, rcond=1e-8)[0].T
        values = values - targets.controls @ coef.T
        values = values if targets.observed is None else values * targets.observed
    return OneTable(X, _by_period(targets, values, obs.n_periods), coef)


def one_factor_at_a_time(X: Array, Y: Array, k: int) -> StaticSolution:
    """Each factor is the first component of the rescaled residuals that the earlier ones leave.

    With a variance for each series the likelihood has many modes. The better ones fit groups of
    near-duplicate series closely, and plain principal components pass those over.
    """
    from scipy.linalg import eigh

    (T, p), loadings = X.shape, []
    residuals = np.hstack([X, Y])

    def sums_of_squares() -> Array:
        return np.einsum("ij,ij->j", residuals, residuals)

    least = 1e-6 * sums_of_squares() + 1e-300
    for _ in range(k):
        Z = residuals[:, :p] / np.sqrt(sums_of_squares() + least)[:p]
        top = eigh(Z @ Z.T if p > T else Z.T @ Z, subset_by_index=[min(T, p) - 1] * 2)[1][:, 0]
        factor = top if p > T else Z @ top
        factor /= max(float(np.linalg.norm(factor)), 1e-100)
        loadings.append(factor @ residuals)
        del Z
        residuals -= np.outer(factor, loadings[-1])
    return StaticSolution(np.array(loadings).T / np.sqrt(T), sums_of_squares() / T)
