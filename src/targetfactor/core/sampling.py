"""Simulating from a model."""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .model import Model
from .observations import Batch, Observations


class Draw(NamedTuple):
    factors: Array  # (T, k)
    values: tuple[Array, ...]  # (n, m) for each batch, NaN where its cells are missing


def _draw_cells(batch: Batch, model: Model, factors: Array, rng: np.random.Generator) -> Array:
    rows = factors if batch.spans is None else batch.spans.aggregate(factors)
    variances = np.tile(model.noise.variances[batch.columns], (len(rows), 1))
    if (scale := model.row_scale(batch)) is not None:
        variances *= scale[:, None]
    for modifier in model.modifiers:
        if (weights := modifier.draw_cell_weights(batch, rng)) is not None:
            variances /= weights
    values = rng.normal(model.loadings.expected(batch, rows), np.sqrt(variances))
    return np.where(batch.seen, values, np.nan)


def draw(like: Observations, model: Model, rng: np.random.Generator) -> Draw:
    """New factors and values, with the timing, gaps and controls of a given sample."""
    factors = model.dynamics.draw(like.n_periods, rng)
    return Draw(factors, tuple(_draw_cells(batch, model, factors, rng) for batch in like.batches))
