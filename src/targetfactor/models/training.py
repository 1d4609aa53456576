"""What a fitted model keeps of its training sample."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.em import Fit
from ..core.moments import Moments
from .drift import drift_of
from .schema import Schema
from .timeline import AlignedData


@dataclass(frozen=True)
class Training:
    rows: Array  # of X, as positions on the grid
    target_rows: Array  # the last row of each of the targets' periods
    factors: Moments  # of those rows given X and y, in the core's basis
    fitted: Array  # the targets' common component given X and y, standardised
    control_cov: Array  # (c, c) of the standardised controls
    log_likelihood: float
    path: Array  # of the objective
    converged: bool
    cv_loss: Array | None = None  # of 1, 2, ... factors, if their number was cross-validated
    drift: Array | None = None  # (2, n, q) as `drift_of` gives it

    @classmethod
    def of(cls, schema: Schema, data: AlignedData, fit: Fit, rotation: Array) -> "Training":
        term, rows = fit.posterior.terms[-1], fit.posterior.rows[-1]  # any targets come last
        fitted, control_cov = np.zeros((len(data.target_rows), 0)), np.zeros((0, 0))
        if term.batch.is_target:
            fitted = term.common(rows.mean)[data.target_periods]
        if term.batch.controls is not None:
            complete = schema.controls.apply(data.controls[~np.isnan(data.controls).any(axis=1)])
            control_cov = complete.T @ complete / len(complete)
        return cls(
            rows=data.rows,
            target_rows=data.target_rows,
            factors=fit.posterior.factors.take(data.rows).times(rotation.T),
            fitted=fitted,
            control_cov=control_cov,
            log_likelihood=fit.posterior.log_likelihood,
            path=np.array(fit.path),
            converged=fit.converged,
            drift=drift_of(fit.posterior, schema.y, data.target_periods),
        )
