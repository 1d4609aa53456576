"""What a nowcast needs to know about the sample that its model was estimated on."""

import numpy as np

from ...data.dataset import Dataset
from ...models.analysis.influence import variance_of_sum
from ...models.fitted import FittedModel
from ...models.inference import Inference, quintile_means
from ...models.prediction import Prediction, widened

# Half of a normal distribution's interquartile range, over the distance from the mean of its
# second fifth to that of its fourth.
_HALF_RANGE = 0.63


def links_periods(fitted: FittedModel) -> bool:
    """Return whether the model has dynamics or aggregation, without which it cannot nowcast."""
    return fitted.history is not None


def estimated_periods(fitted: FittedModel) -> range:
    """Return the periods that the parameters were estimated on."""
    first, rows = earliest_period(fitted), fitted.training.rows
    return range(first + int(rows[0]), first + int(rows[-1]) + 1)


def earliest_period(fitted: FittedModel) -> int:
    """Return the first period for which the model can take data."""
    assert fitted.history is not None
    return fitted.history.first


def restated(fitted: FittedModel, dataset: Dataset) -> list[str]:
    """Return the series whose past values have moved throughout, by more than a revision would.

    In such a series, two of the three middle fifths of the values have moved by about half of the
    interquartile range. The fewer of the sample's periods the dataset has, the more is allowed.
    """
    assert fitted.history is not None
    first, last = earliest_period(fitted), estimated_periods(fitted)[-1]
    now = dataset.between(first, last).values
    was_seen = ~np.isnan(fitted.history.table[: len(now), : now.shape[1]])
    now, then = np.where(was_seen, now, np.nan), fitted.statistics.quintile_means
    share_lost = (np.isnan(now) & was_seen).sum(axis=0) / np.maximum(was_seen.sum(axis=0), 1)
    allowed = _HALF_RANGE * (then[3] - then[1]) + 2 * share_lost * (then[4] - then[0])
    has_moved = (np.abs(quintile_means(now) - then)[1:4] > allowed) & (then[3] > then[1])
    return [dataset.grid.names[j] for j in np.flatnonzero(has_moved.sum(axis=0) >= 2)]


def own_prediction(
    fitted: FittedModel, mean: float, inference: Inference, positions: list[int], target: int
) -> Prediction:
    """Return the model's own distribution of a target's sum over some of the predicted periods.

    The model takes its loadings as known, so their estimation error is added. It is that of a
    regression on the factors, and grows when those are far from anything in the sample.
    """
    sample = fitted.statistics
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
