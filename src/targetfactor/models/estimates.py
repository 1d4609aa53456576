"""An inference as the labelled tables that `smooth`, `filter` and `forecast` return."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.observations import Spans
from ..data.calendars import Calendar
from .inference import Inference
from .training import drift_of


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
        The log-likelihood of all standardised cells that were used, earlier rows included.
    drift, drift_std : (n, q)
        The targets' drifting means, and their standard deviations. None without `drift`.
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
    drift: Any = None
    drift_std: Any = None


def target_index(inference: Inference) -> pd.Index | None:
    """Return the targets' own periods, if they are dated and aggregate those of X."""
    timing, data = inference.schema.timing, inference.data
    if timing.calendar is None or not isinstance(timing.target_period, Calendar):
        return None
    periods = timing.target_period.holding(timing.calendar, data.first + data.target_rows)
    return timing.target_period.index(periods)


def _target_path(inference: Inference, spans: Spans) -> Array:
    """Return the (T, q) path that aggregated targets imply at the frequency of X."""
    y, posterior = inference.schema.y, inference.posterior
    path = y.scale * (posterior.states.mean @ posterior.terms[-1].loadings.T)
    period = np.searchsorted(spans.end[:-1], np.arange(len(path)))
    path += y.mean / spans.weights.sum(axis=1)[period, None]
    if not inference.excludes_later_rows:
        unexplained = inference.data.Y[spans.end] - spans.aggregate(path)
        if past := inference.data.evidence:  # earlier targets are not true values
            unexplained[spans.end < past.first_open] = np.nan
        for j in range(path.shape[1]):
            path[:, j] += spans.spread(unexplained[:, j], len(path))
    return path


def estimates_of(
    inference: Inference, index: pd.Index | None, factor_names: list[str]
) -> Estimates:
    """Return the estimates, as tables if `index` labels the given rows and otherwise as arrays."""
    data, schema, spans = inference.data, inference.schema, inference.target_spans
    factors = inference.factors()
    given = data.Y[data.target_rows]
    unknown = np.isnan(given)
    targets = np.where(unknown, inference.target_mean(), given)
    cov = inference.target_cov() * unknown[:, :, None] * unknown[:, None, :]
    path = targets if spans is None else _target_path(inference, spans)[data.rows]
    drift = drift_of(inference.posterior, schema.y, data.target_periods)
    periods, names = index if spans is None else target_index(inference), schema.y.labels("y")

    def table(values: Array, rows: pd.Index | None = periods, columns: list[Any] = names) -> Any:
        return values if index is None else pd.DataFrame(values, rows, columns)

    return Estimates(
        factors=table(factors.mean, index, factor_names),
        factor_cov=factors.row_cov,
        predictors=table(inference.filled_predictors(), index, schema.x.labels("x")),
        targets=table(targets),
        target_std=table(np.sqrt(np.einsum("tjj->tj", cov))),
        target_cov=cov,
        fitted=table(inference.target_common()),
        target_path=table(path, index),
        log_likelihood=inference.log_likelihood(),
        drift=None if drift is None else table(drift[0]),
        drift_std=None if drift is None else table(drift[1]),
    )
