"""The records that a fitted model keeps about its training sample."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.em import Fit
from ..core.moments import Moments
from ..core.posterior import Posterior
from ..data.scaling import Scaling
from .schema import Schema
from .timeline import AlignedData

_FEWEST_VALUES = 12  # with fewer, the mean of a fifth would be little more than one value


class RowEstimates(NamedTuple):
    """The estimates for each training row. They come close to the data, so a file omits them."""

    factors: Array  # (n, k) given X and y, in the core's basis
    fitted: Array  # (n, q) the targets' standardised common component, given X and y
    drift: Array | None  # (2, n, q) as `drift_of` returns it


class SampleStatistics(NamedTuple):
    """The summaries of a model's history from which a nowcast judges its inputs and its error."""

    quintile_means: Array  # (5, p + q) of each series over the training rows
    noise_ratios: Array  # (q,) a target's own noise variance over the one that the model gives it
    counts: Array  # (q,) the number of values of each target
    factor_means: Array  # (q, k) the mean of the factors in the periods of those values
    factor_scatter: Array  # (q, k, k) their sums of squares and products around that mean


def quintile_means(table: Array) -> Array:
    """Return the (5, m) means of the fifths of each column's sorted values, or NaN if too few."""
    means = np.full((5, table.shape[1]), np.nan)
    for j, column in enumerate(table.T):
        if len(values := np.sort(column[~np.isnan(column)])) >= _FEWEST_VALUES:
            means[:, j] = [fifth.mean() for fifth in np.array_split(values, 5)]
    return means


def drift_of(posterior: Posterior, y: Scaling, periods: Array) -> Array | None:
    """Return the drifting means and their standard deviations, (2, n, q), or None without drift."""
    own = posterior.prior.places.get("drift")
    if own is None:
        return None
    term, rows = posterior.terms[-1], posterior.rows[-1].take(periods)
    drift = Moments(rows.mean[:, own], rows.row_cov[:, own, own]).times(term.loadings[:, own])
    mean, std = drift.mean, np.sqrt(np.maximum(np.einsum("tjj->tj", drift.cov), 0.0))
    if (spans := term.batch.spans) is not None:
        # A period that reaches before the sample has only a share of its weights.
        inside = (spans.weights * (spans.periods >= 0)).sum(axis=1)
        whole = spans.weights.sum(axis=1)
        factor = np.divide(whole, inside, out=np.ones(len(whole)), where=inside != 0)[periods, None]
        mean, std = mean * factor, std * np.abs(factor)
    return np.array([y.mean + y.scale * mean, y.scale * std])


@dataclass(frozen=True)
class Training:
    """The rows that a model was fitted to, and the outcome of the fit."""

    rows: Array  # the rows of X, as positions on the grid
    target_rows: Array  # the last row of each of the targets' periods
    estimates: RowEstimates | None  # None if the model's file did not keep the data
    factor_cov: Array | None  # (n or 1, k, k) of those factors; None if it would reveal the data
    factor_moment: Array  # (k, k) E[f f'] averaged over the rows, in the core's basis
    control_cov: Array  # (c, c) of the standardised controls
    log_likelihood: float
    path: Array  # the objective at each iteration
    converged: bool
    cv_loss: Array | None = None  # of 1, 2, ... factors, if their number was cross-validated

    @classmethod
    def of(cls, schema: Schema, data: AlignedData, fit: Fit, rotation: Array) -> "Training":
        term, rows = fit.posterior.terms[-1], fit.posterior.rows[-1]  # any targets come last
        fitted, control_cov = np.zeros((len(data.target_rows), 0)), np.zeros((0, 0))
        if term.batch.is_target:
            fitted = term.common(rows.mean)[data.target_periods]
        if term.batch.controls is not None:
            complete = schema.controls.apply(data.controls[~np.isnan(data.controls).any(axis=1)])
            control_cov = complete.T @ complete / len(complete)
        factors = fit.posterior.factors.take(data.rows).times(rotation.T)
        drift = drift_of(fit.posterior, schema.y, data.target_periods)
        return cls(
            rows=data.rows,
            target_rows=data.target_rows,
            estimates=RowEstimates(factors.mean, fitted, drift),
            factor_cov=factors.cov,
            factor_moment=factors.second_moment,
            control_cov=control_cov,
            log_likelihood=fit.posterior.log_likelihood,
            path=np.array(fit.path),
            converged=fit.converged,
        )
