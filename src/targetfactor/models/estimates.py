"""An inference as the labelled tables that `smooth`, `filter` and `forecast` return."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.observations import Spans
from ..data.calendars import Calendar
from .inference import Inference


@dataclass(frozen=True)
class Estimates:
    """The result of `smooth`, `filter` and `forecast`: pandas tables if dated, else arrays.

    There are T high-frequency rows and n target periods; n = T without aggregation.

    Attributes
    ----------
    factors, factor_cov : (T, k) and (T, k, k)
        Mean and covariance of the factors.
    predictors : (T, p)
        X with its gaps filled by their expected values.
    targets, target_std, target_cov : (n, q), (n, q) and (n, q, q)
        The targets as given, with no variance, or else their predictive mean and spread.
    fitted : (n, q)
        The targets' common component, without their noise, also where they were given.
    target_path : (T, q)
        The implied high-frequency target. When smoothed, it aggregates to the given values.
    log_likelihood : float
        Of all standardised cells that were used, earlier rows included.
    """

    factors: Any
    factor_cov: Array
    predictors: Any
    targets: Any
    target_std: Any
    target_cov: Array
    fitted: Any
    target_path: Any
    log_likelihood: float


def factor_names(k: int) -> list[str]:
    return [f"factor{i}" for i in range(k)]


def target_index(inference: Inference) -> pd.Index | None:
    """The targets' own periods, if they are dated and aggregate those of X."""
    timing, data = inference.schema.timing, inference.data
    if timing.calendar is None or not isinstance(timing.target_period, Calendar):
        return None
    periods = timing.target_period.holding(timing.calendar, data.first + data.target_rows)
    return timing.target_period.index(periods)


def _reconcile(spans: Spans, path: Array, values: Array) -> Array:
    """The smallest change to a high-frequency path that makes it aggregate to the values."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import spsolve

    known = ~np.isnan(values) & (spans.start >= 0)
    if not known.any():
        return np.zeros(len(path))
    weights, periods = spans.weights[known], spans.periods[known]
    i, j = np.nonzero(weights)
    W = csr_array((weights[i, j], (i, periods[i, j])), shape=(len(weights), len(path)))
    return W.T @ np.atleast_1d(spsolve((W @ W.T).tocsc(), values[known] - W @ path))


def _target_path(inference: Inference, spans: Spans) -> Array:
    """(T, q) aggregated targets at the frequency of X."""
    y, Q = inference.schema.y, inference.model.loadings.of_targets
    path = y.scale * (inference.posterior.factors.mean @ Q.T)
    period = np.searchsorted(spans.end[:-1], np.arange(len(path)))
    path += y.mean / spans.weights.sum(axis=1)[period, None]
    if not inference.excludes_later_rows:
        for j in range(path.shape[1]):
            path[:, j] += _reconcile(spans, path[:, j], inference.data.Y[spans.end, j])
    return path


def estimates_of(inference: Inference, index: pd.Index | None) -> Estimates:
    """As tables if `index` labels the given rows, and otherwise as arrays."""
    data, schema, spans = inference.data, inference.schema, inference.target_spans
    factors, fitted = inference.factors(), inference.target_mean()
    given = data.Y[data.target_rows]
    unknown = np.isnan(given)
    targets = np.where(unknown, fitted, given)
    cov = inference.target_cov() * unknown[:, :, None] * unknown[:, None, :]
    arrays = Estimates(
        factors=factors.mean,
        factor_cov=factors.row_cov,
        predictors=inference.filled_predictors(),
        targets=targets,
        target_std=np.sqrt(np.einsum("tjj->tj", cov)),
        target_cov=cov,
        fitted=fitted,
        target_path=targets if spans is None else _target_path(inference, spans)[data.rows],
        log_likelihood=inference.log_likelihood(),
    )
    if index is None:
        return arrays
    periods, names = index if spans is None else target_index(inference), schema.y.labels("y")
    return replace(
        arrays,
        factors=pd.DataFrame(arrays.factors, index, factor_names(inference.model.n_factors)),
        predictors=pd.DataFrame(arrays.predictors, index, schema.x.labels("x")),
        targets=pd.DataFrame(arrays.targets, periods, names),
        target_std=pd.DataFrame(arrays.target_std, periods, names),
        fitted=pd.DataFrame(arrays.fitted, periods, names),
        target_path=pd.DataFrame(arrays.target_path, index, names),
    )
