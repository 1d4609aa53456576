"""Estimates as weighted sums of the cells they rest on: the basis of news and contributions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from ..core.observations import Observations
from ..core.posterior import Posterior, infer
from ..core.terms.independent import Independent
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


def variance_of_sum(inference: Inference, positions: list[int], target: int) -> float:
    """Of one target, summed over the periods at those positions among the ones predicted."""
    variance = inference.target_cov()[positions, target, target].sum()
    for i, position in enumerate(positions[1:], 1):
        variance += 2 * target_covariances(inference, position, target)[positions[:i]].sum()
    return float(variance)


def _drops_by_trying(
    inference: Inference, positions: list[int], target: int, cells: Array
) -> Array:
    before, drops = variance_of_sum(inference, positions, target), np.zeros(cells.shape)
    for row, column in np.argwhere(cells):
        X = inference.data.X.copy()
        X[row, column] = inference.schema.x.mean[column]  # no variance depends on the value
        after = inference.on(replace(inference.data, X=X))
        drops[row, column] = before - variance_of_sum(after, positions, target)
    return drops


def variance_drops(inference: Inference, positions: list[int], target: int, cells: Array) -> Array:
    """(T, p) what each of the missing `cells` of X, on its own, would take off `variance_of_sum`.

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
        covariances = sum(each.found[i].rows.mean for each in with_target) @ loadings.T
        common = ((loadings @ inference.posterior.found[i].rows.cov) * loadings).sum(axis=2)
        noise = model.cell_scale(batch) * term.variances
        noise = noise if batch.spans is None else noise * batch.spans.norm[:, None]
        drops[np.ix_(batch.ends, schema.used[batch.columns])] = covariances**2 / (common + noise)
    return drops * cells * schema.y.scale[target] ** 2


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
