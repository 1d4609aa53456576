"""The predictions of a cross-validated model: its candidates' average, and their true spread."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from .fitted import FittedModel
from .inference import Inference, Validation
from .layout.timeline import AlignedData


@dataclass(frozen=True)
class ValidatedInference(Inference):
    """The best candidate's inference, but for the targets' mean and covariance."""

    validation: Validation
    others: tuple[Inference, ...]

    @cached_property
    def _means(self) -> Array:
        """The (m, n, q) prediction of each candidate."""
        return np.array([super().target_mean(), *(other.target_mean() for other in self.others)])

    def target_mean(self) -> Array:
        average, usual = np.tensordot(self.validation.weights, self._means, 1), self.schema.y.mean
        # The slope is that of predictions from X alone, so it spares a row with a known target.
        is_from_x = np.isnan(self.data.Y[self.data.target_rows]).all(axis=1, keepdims=True)
        return usual + np.where(is_from_x, self.validation.slope, 1.0) * (average - usual)

    def target_cov(self) -> Array:
        """Return the covariance of the held-out errors, adapted to what each row knows.

        Where the model states more variance than it did of those predictions, as for a row with
        gaps or further ahead, the excess is added. Where it states less, the errors' falls in
        proportion. The candidates' disagreement is added too: it grows as a row leaves the sample's
        range.
        """
        cov, usual = self.validation.error_cov, self.validation.stated_variance
        stated = np.einsum("tjj->tj", super().target_cov())
        ratio = np.minimum(stated / usual, 1.0) + np.maximum(stated - usual, 0.0) / cov.diagonal()
        weights, slope = self.validation.weights, self.validation.slope
        apart = slope * (self._means - np.tensordot(weights, self._means, 1))
        disagreement = np.einsum("m,mti,mtj->tij", weights, apart, apart)
        return np.sqrt(ratio[:, :, None] * ratio[:, None, :]) * cov + disagreement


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
