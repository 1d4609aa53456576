"""Estimates as weighted sums of the cells they rest on: the basis of news and contributions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.observations import Observations
from ..core.posterior import Posterior, infer
from .inference import Inference


def _target_loadings(inference: Inference, period: int, target: int) -> Array:
    """(K,) of one target on the states, given the other targets' values in its period."""
    term = inference.posterior.terms[-1]
    return term.loadings[target] - term.spill(period, target) @ term.loadings


def _with_target(inference: Inference, period: int, target: int) -> Posterior:
    """In place of its means, the states' posterior covariances with one standardised target.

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
    """(n,) through the states, of one target in each predicted period with that in one of them."""
    periods = inference.data.target_periods
    states = _with_target(inference, periods[position], target).rows[-1].mean[periods]
    standardised = (states * inference.unseen_targets.loadings[:, target]).sum(axis=1)
    return standardised * inference.schema.y.scale[target] ** 2


def cell_influence(inference: Inference, period: int, target: int) -> Array:
    """(T, p + q) the change in one smoothed target for a unit change in each cell.

    With independent noise, a cell's weight is its precision times the posterior covariance of its
    common component with the target's.
    """
    schema, covariances = inference.schema, _with_target(inference, period, target)
    columns = np.r_[schema.used, schema.n_columns + np.arange(schema.n_targets)]
    scale = np.r_[schema.x.scale, schema.y.scale]
    influence = np.zeros((inference.obs.n_periods, len(scale)))
    for term, found in zip(covariances.terms, covariances.found, strict=True):
        weights = term.influence(found)
        if term.batch.is_target:
            weights[period] += term.spill(period, target)
        influence[np.ix_(term.batch.ends, columns[term.batch.columns])] = weights
    return influence * schema.y.scale[target] / scale


def expected_cells(inference: Inference) -> Array:
    """(T, p + q) what the model expects of each cell, had it not been observed in this data."""
    targets = np.full(inference.data.Y.shape, np.nan)
    targets[inference.data.target_rows] = inference.target_mean()
    return np.hstack([inference.expected_predictors(), targets])


def filtered_by_predictor(inference: Inference) -> Iterator[tuple[int, Array]]:
    """For each column of X, its part (T, k) of the filtered factors, which start from zero."""
    model = inference.model._replace(dynamics=inference.model.dynamics.from_zero())
    batches = [batch for batch in inference.obs.batches if not batch.is_target]
    zeroed = [replace(batch, values=np.zeros_like(batch.values)) for batch in batches]
    obs = Observations(inference.obs.n_periods, tuple(zeroed))
    for batch, blank in zip(batches, zeroed, strict=True):
        for j, column in enumerate(batch.columns):
            blank.values[:, j] = batch.values[:, j]
            yield int(inference.schema.used[column]), infer(obs, model, filtered=True).factors.mean
            blank.values[:, j] = 0.0
