"""How far off a nowcast may be, by the main model's own account."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...models.fitted import FittedModel
from ...models.inference import Inference
from ...models.influence import variance_of_sum
from ...models.prediction import Prediction, orthonormal, widened


@dataclass(frozen=True)
class ModelSpread:
    """The model takes its loadings as known. This adds their error.

    It is that of a regression on the factors, so it grows when they stand far from anything in the
    training sample.
    """

    fitted: FittedModel

    @cached_property
    def _in_sample(self) -> Inference:
        assert self.fitted.history is not None
        return self.fitted.infer(self.fitted.history)

    @property
    def _past_targets(self) -> Array:
        return self._in_sample.data.Y[self._in_sample.data.target_rows]

    @cached_property
    def _noise_shares(self) -> Array:
        """(q,) each target's own noise variance over the one that it shares with the others."""
        if self.fitted.model.noise.per_series:
            return np.ones(self.fitted.schema.n_targets)
        errors = self._past_targets - self._in_sample.target_common()
        squares = (errors / self.fitted.schema.y.scale) ** 2 + 1e-300
        return np.nanmean(squares, axis=0) / np.nanmean(squares)

    def around(
        self, mean: float, inference: Inference, positions: list[int], target: int
    ) -> Prediction:
        """For one target, summed over the periods at those positions among the ones predicted."""
        noise = inference.target_noise()[positions, target] * inference.schema.y.scale[target] ** 2
        variance = variance_of_sum(inference, positions, target)
        variance += (self._noise_shares[target] - 1) * noise.sum()

        was_seen = ~np.isnan(self._past_targets[:, target])
        past_factors = self._in_sample.target_factors.mean[was_seen]
        factors = inference.target_factors.mean[positions].mean(axis=0)
        basis = orthonormal(np.vstack([past_factors, factors]))
        residual_df = max(len(past_factors) - basis.shape[1], 2)
        prediction = widened(
            mean=mean,
            variance=variance * len(past_factors) / residual_df,
            leverage=len(positions) * (basis[-1] @ basis[-1]),
            residual_df=residual_df,
        )
        return prediction._replace(df=min(prediction.df, inference.model.target_df))
