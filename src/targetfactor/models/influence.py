"""Estimates as weighted sums of the cells they rest on: the basis of news and contributions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.observations import Observations
from ..core.posterior import infer
from .inference import Inference


def cell_influence(inference: Inference, period: int, target: int) -> Array:
    """(T, p + q) the change in one smoothed target for a unit change in each cell.

    A cell's weight is its precision times the posterior covariance of its common component with
    the target's, and one more solve with the posterior precision gives all those covariances
    (Bańbura and Modugno, 2014).
    """
    obs, model, schema = inference.obs, inference.model, inference.schema
    spans, target_loadings = inference.target_spans, model.loadings.of_targets[target]
    forcing = np.zeros((obs.n_periods, model.n_factors))
    if spans is None:
        forcing[period] = target_loadings
    else:
        inside = spans.periods[period] >= 0
        weights = spans.weights[period, inside]
        forcing[spans.periods[period, inside]] = np.outer(weights, target_loadings)
    covariances = infer(obs, model, forcing=forcing).rows

    columns = np.r_[schema.used, schema.n_columns + np.arange(schema.n_targets)]
    scale = np.r_[schema.x.scale, schema.y.scale]
    influence = np.zeros((obs.n_periods, len(scale)))
    for batch, rows in zip(obs.batches, covariances, strict=True):
        with_cells = rows.mean @ model.loadings.matrix[batch.columns].T
        cells = np.ix_(batch.ends, columns[batch.columns])
        influence[cells] = model.cell_precision(batch) * with_cells
    return influence * schema.y.scale[target] / scale


def expected_cells(inference: Inference) -> Array:
    """(T, p + q) what the model expects of each cell, had it not been observed in this data."""
    targets = np.full(inference.data.Y.shape, np.nan)
    targets[inference.data.target_rows] = inference.target_mean()
    return np.hstack([inference.common_components(), targets])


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
