"""Noise variances that weight each predictor by its correlation with the targets.

With many predictors the likelihood ignores the targets. Here predictor j has the variance s2 / w_j,
which is the isotropic model on columns scaled by sqrt(w_j), as in scaled principal components
(Huang, Jiang, Li, Tong and Zhou, 2022). With r_j its correlation with a target over n rows, the
weight is (max(r_j^2 - c, 0) + c^2 / s) ** (power / 2). Here c = 1 / (n - 1) is what chance alone
gives, and s the mean excess over it among all predictors. That tends to |r_j| ** power in a long
sample, and to the same for all where the r_j look like chance.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import NOISE_FLOOR, Array
from ..observations import Batch, Observations
from ..part import Parameter, unestimated
from ..starts.one_table import by_period, less_controls
from .noise import IsotropicNoise

_LEAST_WEIGHT = 1e-8  # relative to the largest; it keeps every variance finite


def _at_target_rows(batch: Batch, targets: Batch, n_periods: int) -> tuple[Array, Array]:
    """Aggregate predictors as the targets are. Also return where they are mostly observed."""
    values = by_period(batch, batch.values, n_periods)
    seen = by_period(batch, batch.seen.astype(float), n_periods)
    spans = targets.spans
    if spans is None or len(batch.values) <= len(targets.values):
        return values[targets.periods], seen[targets.periods] > 0
    sizes = type(spans)(spans.end, np.abs(spans.weights))
    share = sizes.aggregate(seen) / sizes.weights.sum(axis=1, keepdims=True)
    return spans.aggregate(values), share > 0.5


def _squared_correlations(batch: Batch, targets: Batch, n_periods: int) -> tuple[Array, Array]:
    """Return each predictor's (m, q) squared correlations with the targets, and sample sizes."""
    x, x_seen = _at_target_rows(batch, targets, n_periods)
    x, x_seen = x * x_seen, x_seen.astype(float)
    y, _ = less_controls(targets)
    counts = targets.seen * (1.0 if targets.importance is None else targets.importance[:, None])
    n = np.maximum(x_seen.T @ counts, 1e-300)
    x_mean, y_mean = x.T @ counts / n, x_seen.T @ (counts * y) / n
    x_square, y_square = (x**2).T @ counts / n, x_seen.T @ (counts * y**2) / n
    x_variance, y_variance = x_square - x_mean**2, y_square - y_mean**2
    covariance = x.T @ (counts * y) / n - x_mean * y_mean
    varies = (x_variance > 1e-12 * x_square) & (y_variance > 1e-12 * y_square)
    squares = np.divide(covariance**2, x_variance * y_variance, out=0 * n, where=varies)
    return squares, n * varies


def relevance_weights(obs: Observations, power: float) -> Array:
    """Return the predictors' (p,) weights, which have mean one."""
    *predictors, targets = obs.batches
    squares, counts = np.empty((2, obs.n_predictors, len(targets.columns)))
    for batch in predictors:
        found = _squared_correlations(batch, targets, obs.n_periods)
        squares[batch.columns], counts[batch.columns] = found
    return weights_from(squares, counts, power)


def weights_from(squares: Array, counts: Array, power: float) -> Array:
    """Return (p, ...) weights from (p, ..., q) squared correlations and their sample sizes."""
    # By chance alone a squared correlation averages 1 / (n - 1).
    precision = np.maximum(counts - 1, 0.0)
    excess = (precision * squares - (precision > 0)).sum(axis=0)
    prior = np.maximum(excess / np.maximum(precision.sum(axis=0), 1e-300), 1e-12)
    believed = prior * precision / (1 + prior * precision)
    beyond_chance = np.maximum(squares - 1 / np.maximum(precision, 1.0), 0.0)
    # Shrink toward the prior, so that a correlation from few rows counts for little.
    expected = (believed**2 * beyond_chance + (1 - believed) ** 2 * prior).mean(axis=-1)
    weights = np.maximum((expected / expected.max(axis=0)) ** (power / 2), _LEAST_WEIGHT)
    return weights / weights.mean(axis=0)


def _with_slow_capped(weights: Array, obs: Observations, most: float) -> Array:
    """Cap the weights of the predictors that are no faster than the targets.

    A value of theirs has at most that share of the precision of an average faster predictor's.
    """
    *predictors, targets = obs.batches
    slow = {
        i: batch.spans
        for i, batch in enumerate(predictors)
        if batch.spans is not None and len(batch.values) <= len(targets.values)
    }
    faster = [batch.columns for i, batch in enumerate(predictors) if i not in slow]
    if not faster:
        return weights
    capped, usual = weights.copy(), weights[np.concatenate(faster)].mean()
    for i, spans in slow.items():
        columns = predictors[i].columns
        limit = most * usual * spans.norm.mean()  # the noise variance is a multiple of the norm
        capped[columns] = np.minimum(weights[columns], limit)
    return capped / capped.mean()


@dataclass(frozen=True)
class RelevanceNoise(IsotropicNoise):
    """Isotropic noise divided by fixed weights. `ratio` applies to a predictor of weight one."""

    power: float = 2.0
    most_for_slow: float | None = None
    weights: Array = unestimated()  # (p,) w

    parameters = (
        *IsotropicNoise.parameters,
        Parameter("weights", "relevance", ("predictors",), positive=True, accelerated=False),
    )

    is_isotropic = False

    @property
    def predictor_weights(self) -> Array:
        return self.weights

    def for_sample(self, obs: Observations) -> Self:
        weights = obs.cached(
            ("relevance", self.power), lambda: relevance_weights(obs.cleaned, self.power)
        )
        if self.most_for_slow is not None:
            weights = _with_slow_capped(weights, obs, self.most_for_slow)
        return self.but(weights=weights)

    def _of_every_series(self, n_series: int) -> Array:
        return np.r_[self.weights, np.ones(n_series - len(self.weights))]

    def _floors(self, obs: Observations) -> Array:
        weights = self._of_every_series(len(obs.variances))
        floors = self._pooled_by_side(NOISE_FLOOR * obs.variances * weights, obs.n_predictors)
        return floors / weights

    def best(self, squares: Array, counts: Array, p: int) -> Array:
        weights = self._of_every_series(len(squares))
        scaled = IsotropicNoise(self.ratio, floors=self.floors * weights)
        return scaled.best(squares * weights, counts, p) / weights
