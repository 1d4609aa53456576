"""Estimates as weighted sums of the cells they rest on: the basis of news and contributions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.moments import Posterior
from ..core.observations import Observations
from ..core.posterior import infer
from .inference import Inference


def _with_target(inference: Inference, period: int, target: int) -> Posterior:
    """In place of its means, the factors' posterior covariances with one standardised target.

    They take one more solve with the posterior precision (Bańbura and Modugno, 2014).
    """
    obs, model = inference.obs, inference.model
    spans, target_loadings = inference.target_spans, model.loadings.of_targets[target]
    forcing = np.zeros((obs.n_periods, model.n_factors))
    if spans is None:
        forcing[period] = target_loadings
    else:
        inside = spans.periods[period] >= 0
        weights = spans.weights[period, inside]
        forcing[spans.periods[period, inside]] = np.outer(weights, target_loadings)
    return infer(obs, model, forcing=forcing)


def target_covariances(inference: Inference, position: int, target: int) -> Array:
    """(n,) of one target's common component in each predicted period with that in one of them."""
    periods = inference.data.target_periods
    found = _with_target(inference, periods[position], target)
    factors = found.factors if inference.target_spans is None else found.rows[-1]
    standardised = factors.mean[periods] @ inference.model.loadings.of_targets[target]
    return standardised * inference.schema.y.scale[target] ** 2


def cell_influence(inference: Inference, period: int, target: int) -> Array:
    """(T, p + q) the change in one smoothed target for a unit change in each cell.

    A cell's weight is its precision times the posterior covariance of its common component with
    the target's.
    """
    obs, model, schema = inference.obs, inference.model, inference.schema
    covariances = _with_target(inference, period, target).rows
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
