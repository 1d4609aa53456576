"""What a fitted model keeps of its training sample."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.em import Fit
from ..core.moments import Moments
from ..core.observations import Batch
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

    @classmethod
    def of(
        cls, schema: Schema, data: AlignedData, last: Batch, fit: Fit, rotation: Array
    ) -> "Training":
        """`last` is the sample's last batch, which holds the targets if there are any."""
        fitted, control_cov = np.zeros((len(data.target_rows), 0)), np.zeros((0, 0))
        if last.is_target:
            fitted = fit.model.loadings.expected(last, fit.posterior.rows[-1].mean)
            fitted = fitted[data.target_periods]
        if last.controls is not None:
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
        )
