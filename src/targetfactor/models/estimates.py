"""The tables that `smooth`, `filter` and `forecast` return, and the paths that a forecast takes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.observations import RowSpans
from ..data.calendars import Calendar, days_of
from ..data.scaling import Scaling
from ..display import Outlined
from ..errors import InputError, require_known
from .fitted import FittedModel
from .inference import Inference, drift_of
from .layout.inputs import Inputs, InputTable, as_table, check_columns
from .layout.timeline import AlignedData, Timing, align
from .tuning.averaging import ValidatedInference


@dataclass(frozen=True, repr=False)
class Estimates(Outlined):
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


def _target_path(inference: Inference, spans: RowSpans, targets: Array) -> Array:
    """Return the (T, q) path that the (n, q) aggregated targets imply at the frequency of X."""
    y, path = inference.schema.y, inference.target_signal()
    period = np.searchsorted(spans.end[:-1], np.arange(len(path)))
    path += y.mean / spans.weights.sum(axis=1)[period, None]
    if not inference.excludes_later_rows:
        values = inference.data.Y[spans.end]
        if isinstance(inference, ValidatedInference):  # The path is one model's, not the average's.
            values[inference.data.target_periods] = targets
        unexplained = values - spans.aggregate(path)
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
    path = targets if spans is None else _target_path(inference, spans, targets)[data.rows]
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


def _columns(path: InputTable, fitted: Scaling, argument: str) -> list[int]:
    """Return the positions of a path's columns among the fitted ones."""
    if path.names is None or fitted.names is None:
        check_columns(path, None, len(fitted.mean), argument, "PTFA")
        return list(range(len(fitted.mean)))
    for name in path.names:
        require_known(f"column of {argument}", name, fitted.names)
    return [fitted.names.index(name) for name in path.names]


def _rows(path: InputTable, timing: Timing, data: AlignedData, argument: str) -> Array:
    """Return the positions of a path's rows on the grid."""
    days = days_of(path.index)
    ahead = data.rows if argument == "X" else data.target_rows
    if days is None or timing.calendar is None:
        rows = ahead[: len(path.values)]
    else:
        low = timing.target_period
        own = low if argument != "X" and isinstance(low, Calendar) else timing.calendar
        rows = np.unique(timing.calendar.ends(own, own.ordinals(days)) - data.first)
    in_order = days is None or bool((np.diff(days.astype(int)) > 0).all())
    if len(rows) < len(path.values) or not in_order or not np.isin(rows, ahead).all():
        raise InputError(
            f"The path for {argument} must have at most one row for each of the {len(ahead)} "
            "periods forecast, oldest first. Raise steps, or cut the path."
        )
    return rows


def future_data(
    fitted: FittedModel, steps: int, X: Any, y: Any, controls: Any, periods: Any
) -> AlignedData:
    """Return the history and `steps` further rows, which are empty but for the paths given."""
    schema, history = fitted.schema, fitted.history
    blank = Inputs(InputTable(np.full((steps, schema.n_columns), np.nan)), periods=periods)
    data = align(schema.timing, blank, schema.n_targets, schema.n_controls, history, merge=True)
    data = replace(data, rows=data.rows[-steps:], evidence=history.evidence if history else None)
    for argument, given, grid, scaling in (
        ("X", X, data.X, schema.x),
        ("y", y, data.Y, schema.y),
        ("controls", controls, data.controls, schema.controls),
    ):
        if given is not None:
            path = as_table(given, argument, allow_flat=True)
            rows = _rows(path, schema.timing, data, argument)
            grid[rows[:, None], _columns(path, scaling, argument)] = path.values
    return data
