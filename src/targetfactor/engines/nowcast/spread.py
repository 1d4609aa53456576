"""The standard deviation of a nowcast according to the main model."""

from dataclasses import dataclass

import numpy as np

from ...models.fitted import FittedModel
from ...models.inference import Inference
from ...models.influence import variance_of_sum
from ...models.prediction import Prediction, widened


@dataclass(frozen=True)
class ModelSpread:
    """Adds the estimation error of the loadings, which the model itself takes as known.

    It is the error of a regression on the factors, so it grows when they are far from anything in
    the training sample.
    """

    fitted: FittedModel

    def around(
        self, mean: float, inference: Inference, positions: list[int], target: int
    ) -> Prediction:
        """Return the distribution of a target's sum over those of the predicted periods."""
        sample = self.fitted.statistics
        noise = inference.target_noise()[positions, target] * inference.schema.y.scale[target] ** 2
        variance = variance_of_sum(inference, positions, target)
        variance += (sample.noise_ratios[target] - 1) * noise.sum()

        count = int(sample.counts[target])
        factors = inference.target_factors.mean[positions].mean(axis=0)
        distance = factors - sample.factor_means[target]
        inverse = np.linalg.pinv(sample.factor_scatter[target], 1e-10, hermitian=True)
        residual_df = max(count - len(factors) - 1, 2)
        prediction = widened(
            mean=mean,
            variance=variance * count / residual_df,
            leverage=len(positions) * (1 / count + distance @ inverse @ distance),
            residual_df=residual_df,
        )
        return prediction._replace(df=min(prediction.df, inference.model.target_df))
