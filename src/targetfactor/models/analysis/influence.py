"""Estimates as weighted sums of the observed cells, from which news and contributions follow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.observations import Observations
from ...core.posterior import Posterior, infer
from ...core.terms.independent import Independent
from ..inference import Inference


def _target_loadings(inference: Inference, period: int, target: int) -> Array:
    """Return a target's (K,) loadings on the states, given the other targets in its period."""
    term = inference.posterior.terms[-1]
    return term.loadings[target] - term.noise_weights(period, target) @ term.loadings


def _with_target(inference: Inference, period: int, target: int) -> Posterior:
    """Return a posterior whose means are the states' covariances with one standardised target.

    They take one more solve with the posterior precision (Bańbura and Modugno, 2014).
    """
    obs, spans = inference.obs, inference.target_spans
    target_loadings = _target_loadings(inference, period, target)
    forcing = np.zeros((obs.n_periods, len(target_loadings)))
    if spans is None:
        forcing[period] = target_loadings
    else:
        inside = spans.periods[period] >= 0
        weights = spans.weights[period, inside]
        forcing[spans.periods[period, inside]] = np.outer(weights, target_loadings)
    return infer(obs, inference.model, forcing=forcing)


def target_covariances(inference: Inference, position: int, target: int) -> Array:
    """Return a target's (n,) covariances, through the states, between one period and each."""
    periods = inference.data.target_periods
    states = _with_target(inference, periods[position], target).rows[-1].mean[periods]
    standardised = (states * inference.unseen_targets.loadings[:, target]).sum(axis=1)
    return standardised * inference.schema.y.scale[target] ** 2


def variance_of_sum(inference: Inference, positions: list[int], target: int) -> float:
    """Return the variance of a target's sum over those of the predicted periods."""
    variance = inference.target_cov()[positions, target, target].sum()
    for i, position in enumerate(positions[1:], 1):
        variance += 2 * target_covariances(inference, position, target)[positions[:i]].sum()
    return float(variance)


def _drops_by_trying(
    inference: Inference, positions: list[int], target: int, cells: Array
) -> Array:
    """Compute `variance_drops` by conditioning on each cell in turn, for correlated noise."""
    before, drops = variance_of_sum(inference, positions, target), np.zeros(cells.shape)
    for row, column in np.argwhere(cells):
        X = inference.data.X.copy()
        X[row, column] = inference.schema.x.mean[column]  # no variance depends on the value
        after = inference.on(replace(inference.data, X=X))
        drops[row, column] = before - variance_of_sum(after, positions, target)
    return drops


def variance_drops(inference: Inference, positions: list[int], target: int, cells: Array) -> Array:
    """Return the (T, p) fall in `variance_of_sum` from observing each of the `cells` alone.

    With independent noise that is the cell's squared covariance with the sum, over its variance.
    """
    *terms, _ = inference.posterior.terms
    if not all(isinstance(term, Independent) for term in terms):
        return _drops_by_trying(inference, positions, target, cells)
    schema, model, drops = inference.schema, inference.model, np.zeros(cells.shape)
    periods = inference.data.target_periods[positions]
    with_target = [_with_target(inference, period, target) for period in periods]
    for i, term in enumerate(terms):
        batch, loadings = term.batch, term.loadings
        covariances = sum(each.moments[i].rows.mean for each in with_target) @ loadings.T
        common = ((loadings @ inference.posterior.moments[i].rows.cov) * loadings).sum(axis=2)
        noise = model.cell_scale(batch) * term.variances
        noise = noise if batch.spans is None else noise * batch.spans.norm[:, None]
        drops[np.ix_(batch.ends, schema.used[batch.columns])] = covariances**2 / (common + noise)
    return drops * cells * schema.y.scale[target] ** 2


def cell_influence(inference: Inference, period: int, target: int) -> Array:
    """Return the (T, p + q) change in one smoothed target for a unit change in each cell.

    With independent noise, a cell's weight is its precision times the posterior covariance of its
    common component with the target's.
    """
    schema, covariances = inference.schema, _with_target(inference, period, target)
    scale = np.r_[schema.x.scale, schema.y.scale]
    influence = np.zeros((inference.obs.n_periods, len(scale)))
    for term, moments in zip(covariances.terms, covariances.moments, strict=True):
        weights = term.influence(moments)
        if term.batch.is_target:
            weights[period] += term.noise_weights(period, target)
        influence[np.ix_(term.batch.ends, schema.series[term.batch.columns])] = weights
    return influence * schema.y.scale[target] / scale


def expected_cells(inference: Inference) -> Array:
    """Return the (T, p + q) expected value of each cell that is missing in this data."""
    targets = np.full(inference.data.Y.shape, np.nan)
    targets[inference.data.target_rows] = inference.target_mean()
    return np.hstack([inference.expected_predictors(), targets])


def filtered_by_predictor(inference: Inference) -> Iterator[tuple[int, Array]]:
    """Yield each column of X with its (T, k) part of the factors, filtered from a zero start."""
    model = inference.model._replace(dynamics=inference.model.dynamics.from_zero())
    batches = [batch for batch in inference.obs.batches if not batch.is_target]
    zeroed = [replace(batch, values=np.zeros_like(batch.values)) for batch in batches]
    obs = Observations(inference.obs.n_periods, tuple(zeroed))
    for batch, blank in zip(batches, zeroed, strict=True):
        for j, column in enumerate(batch.columns):
            blank.values[:, j] = batch.values[:, j]
            yield int(inference.schema.used[column]), infer(obs, model, filtered=True).factors.mean
            blank.values[:, j] = 0.0
