"""The predictions of a cross-validated model: the candidates' average and its covariance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ..fitted import FittedModel
from ..inference import Inference, Training, Validation
from ..layout.schema import Schema
from ..layout.timeline import AlignedData

MEAN_ABS_NORMAL = np.sqrt(2 / np.pi)  # the mean absolute value of a standard normal variable
_PRIOR_CELLS = 5  # A rule of thumb: each row counts as if it had this many more ordinary cells.


def turbulence(schema: Schema, training: Training, X: Array) -> Array:
    """Return each row's mean absolute standardised predictor over its usual value, as (n, 1).

    It multiplies the predictive variance, because errors are larger in a crisis and where the
    predictors have left the sample's range. A row without values has a turbulence of one.
    """
    assert training.variances is not None
    sizes = np.abs(schema.x.apply(X, schema.used)) / np.sqrt(training.variances[: len(schema.used)])
    total = np.nansum(sizes, axis=1, keepdims=True) / MEAN_ABS_NORMAL + _PRIOR_CELLS
    return total / ((~np.isnan(sizes)).sum(axis=1, keepdims=True) + _PRIOR_CELLS)


@dataclass(frozen=True)
class ValidatedInference(Inference):
    """The best candidate's inference, with the targets' mean and covariance from the average."""

    validation: Validation
    others: tuple[Inference, ...]

    def target_mean(self) -> Array:
        """Return the candidates' (n, q) weighted average, shrunk toward the mean of y."""
        each = [super().target_mean(), *(other.target_mean() for other in self.others)]
        average, usual = np.tensordot(self.validation.weights, each, 1), self.schema.y.mean
        # The slope was estimated for predictions from X alone, so only those are shrunk.
        is_from_x = np.isnan(self.data.Y[self.data.target_rows]).all(axis=1, keepdims=True)
        return usual + np.where(is_from_x, self.validation.slope, 1.0) * (average - usual)

    def target_cov(self) -> Array:
        """Return the covariance of the held-out errors, adapted to what each row knows.

        The model's own predictive variance is compared with its median on the held-out rows. Any
        excess, as in a row with gaps or further ahead, is added to the errors' variance, and any
        shortfall scales that down. The result is multiplied by the row's `turbulence`.
        """
        cov, usual = self.validation.error_cov, self.validation.stated_variance
        stated = np.einsum("tjj->tj", super().target_cov())
        ratio = np.minimum(stated / usual, 1.0) + np.maximum(stated - usual, 0.0) / cov.diagonal()
        ratio *= turbulence(self.schema, self.training, self.data.X[self.data.target_rows])
        return np.sqrt(ratio[:, :, None] * ratio[:, None, :]) * cov


def predictive(
    fitted: FittedModel, data_for: Callable[[FittedModel], AlignedData], *, filtered: bool
) -> Inference:
    """Condition a model, with any that it averages, on the data that `data_for` aligns for each."""
    data = data_for(fitted)
    best = fitted.infer(data, filtered=filtered)
    if fitted.validation is None:
        return best
    others = (  # In place of withheld values, each model has a state of its own.
        other.infer(data_for(other) if other.withheld else data, filtered=filtered)
        for other in fitted.companions
    )
    return ValidatedInference(**vars(best), validation=fitted.validation, others=tuple(others))
