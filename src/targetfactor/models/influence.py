"""Estimates as weighted sums of the cells they rest on: the basis of news and contributions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.observations import Observations
from ..core.params import Array
from ..core.posterior import cell_precision, infer
from .inference import Inference


def cell_weights(found: Inference, period: int, target: int) -> Array:
    """(T, p + q) the change in one smoothed target for a unit change in each cell.

    A cell's weight is its precision times the posterior covariance of its common component with
    the target's, and one more solve with the posterior precision gives all those covariances.
    """
    obs, params, design = found.obs, found.params, found.design
    forcing = np.zeros(found.post.factors.mean.shape)
    if found.spans is None:
        forcing[period] = found.Q[target]
    else:
        inside = found.spans.periods[period] >= 0
        weights = found.spans.weights[period, inside]
        forcing[found.spans.periods[period, inside]] = np.outer(weights, found.Q[target])
    columns = np.r_[design.used, len(design.x.mean) + np.arange(len(found.Q))]
    scale = np.r_[design.x.scale, design.y.scale]
    out = np.zeros((obs.n_periods, len(scale)))
    for block, rows in zip(obs.blocks, infer(obs, params, forcing=forcing).rows, strict=True):
        part = cell_precision(block, params) * (rows.mean @ params.loadings[block.columns].T)
        out[np.ix_(np.arange(obs.n_periods)[block.periods], columns[block.columns])] = part
    return out * design.y.scale[target] / scale


def expected_cells(found: Inference) -> Array:
    """(T, p + q) what the model expects of each cell, had it not been observed in this sample."""
    targets = np.full(found.sample.Y.shape, np.nan)
    targets[found.sample.target_rows] = found.target_mean()
    return np.hstack([found.common_components(), targets])


def filtered_by_predictor(found: Inference) -> Iterator[tuple[int, Array]]:
    """For each column of X, its part (T, k) of the filtered factors, which start from zero."""
    params = replace(found.params, initial_mean=np.zeros_like(found.params.initial_mean))
    blocks = [block for block in found.obs.blocks if not block.is_target]
    silent = [replace(block, values=np.zeros_like(block.values)) for block in blocks]
    obs = Observations(found.obs.n_periods, tuple(silent))
    for block, quiet in zip(blocks, silent, strict=True):
        for j, column in enumerate(block.columns):
            quiet.values[:, j] = block.values[:, j]
            yield int(found.design.used[column]), infer(obs, params, filtered=True).factors.mean
            quiet.values[:, j] = 0.0
