"""Checks that the pieces of a model that was read from a file fit together.

A digest reveals any edit, but the earliest files have none. A check may raise any exception, and
the reader reports it as damage.
"""

from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.states import States
from ...data.calendars import Calendar
from ...data.forms.calendar import regressors
from ...data.transforms import TRANSFORMS
from ..fitted import FittedModel
from ..layout.schema import Schema
from ..layout.timeline import AlignedData, Timing

_LONGEST_PERIOD = 1_000_000  # in rows, as `fit` allows
_FARTHEST_YEAR = 10_000  # counted from 1970; far beyond any real date


def require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"its {what} do not fit the rest")


def _is_whole(value: Any, low: int, high: int) -> bool:
    return type(value) is int and low <= value <= high


def _is_finite(values: Array, *shapes: tuple[int, ...]) -> bool:
    """Return whether the values are finite and have one of the shapes."""
    return values.shape in shapes and bool(np.isfinite(values).all())


def _are_positions(values: Array, stop: int) -> bool:
    """Return whether the values are increasing integers, from zero or more to below `stop`."""
    is_list = values.dtype.kind == "i" and values.ndim == 1 and len(values) > 0
    return is_list and bool((np.diff(np.r_[-1, values, stop]) > 0).all())


def _check_series(schema: Schema) -> None:
    for side in (schema.x, schema.y, schema.controls):
        shape = (len(side.mean),)
        require(_is_finite(side.mean, shape) and _is_finite(side.scale, shape), "scales")
        require((side.scale > 0).all(), "scales")
        require(side.varies.shape == shape and side.varies.dtype == bool, "scales")
        if side.names is not None:
            require(isinstance(side.names, list) and len(side.names) == len(side.mean), "names")
            hash(tuple(side.names))  # a label must be hashable


def _check_timing(schema: Schema) -> None:
    timing = schema.timing

    def is_period(period: Any) -> bool:
        if isinstance(period, Calendar):
            return timing.calendar is not None and period.per_year <= timing.calendar.per_year
        return _is_whole(period, 1, _LONGEST_PERIOD)

    require(isinstance(timing.calendar, Calendar | None), "periods")
    if timing.target_period is not None:
        require(timing.scheme is not None and is_period(timing.target_period), "periods")
    columns = [column for group in timing.slow for column in group.columns]
    require(all(_is_whole(c, 0, schema.n_columns - 1) for c in columns), "slow predictors")
    require(len(set(columns)) == len(columns), "slow predictors")
    require(all(is_period(group.period) for group in timing.slow), "slow predictors")


def _check_data(schema: Schema, history: AlignedData) -> None:
    timing, first, T = schema.timing, history.first, len(history.X)
    tables = history.X, history.Y, history.controls
    widths = schema.n_columns, schema.n_targets, schema.n_controls
    for table, width in zip(tables, widths, strict=True):
        require(table.shape == (T, width) and table.dtype.kind == "f", "data")
        require(not np.isinf(table).any(), "data")
    require(not schema.n_targets or not np.isnan(history.Y).all(), "data")
    require(_are_positions(history.rows, T), "rows")

    farthest = _FARTHEST_YEAR * timing.calendar.per_year if timing.calendar else 2**40
    require(_is_whole(first, -farthest, farthest), "periods")
    require((history.edges is None) == (timing.scheme is None), "periods")
    if history.edges is not None:  # the first period may have begun before the data
        require(history.edges.dtype.kind == "i" and history.edges[0] <= 0, "periods")
        require(_are_positions(history.edges[1:], T + 1), "periods")
    if isinstance(timing.target_period, Calendar):
        edges = timing.edges(timing.target_period, first, history.stop) - first
        require(history.edges is not None and np.array_equal(history.edges, edges), "periods")
    for group in timing.slow:
        require(timing.edges(group.period, first, history.stop)[-1] <= first + T, "slow predictors")
    if timing.slow:
        schema.observations(history)  # refuses a slow predictor with two values in a period


def _check_training(fitted: FittedModel) -> None:
    schema, training, k = fitted.schema, fitted.training, fitted.model.n_factors
    n_rows, n_target_rows = len(training.rows), len(training.target_rows)
    T = len(fitted.history.X) if fitted.history else n_rows
    require(_are_positions(training.rows, T) and _are_positions(training.target_rows, T), "rows")
    require(_is_finite(fitted.prior_root, (k, k)), "arrays")
    require(_is_finite(training.factor_moment, (k, k)), "factors")
    require(_is_finite(training.control_cov, (schema.n_controls,) * 2), "controls")
    if training.factor_cov is not None:
        require(_is_finite(training.factor_cov, (n_rows, k, k), (1, k, k)), "factors")
    if training.variances is not None:
        require(_is_finite(training.variances, schema.series.shape), "scales")
    if found := fitted.validation:
        q = schema.n_targets
        shapes = (len(found.candidates), 4), (len(found.weights),), (1,), (q, q), (q,)
        found = found._replace(candidates=np.nan_to_num(found.candidates))  # A loss may be unknown.
        require(all(map(_is_finite, found, shapes)), "records of cross-validation")
    if estimates := training.estimates:
        require(_is_finite(estimates.factors, (n_rows, k)), "factors")
        require(estimates.fitted.shape == (n_target_rows, schema.n_targets), "fitted values")


def _check_withheld(fitted: FittedModel) -> None:
    """Check the state and the summaries that a file has in place of its sample."""
    schema, history, withheld = fitted.schema, fitted.history, fitted.withheld
    assert history and history.evidence and withheld
    (periods, score, deviance, first_open), T = history.evidence, len(history.X)
    n_states = States.of(schema.observations(history), fitted.model).n_states
    require(_are_positions(periods, T) and _is_whole(first_open, 1, T), "states")
    require(_is_finite(score, (len(periods), n_states)), "states")
    require(_is_finite(deviance, periods.shape), "states")
    require(_is_finite(withheld.totals, (schema.n_targets + schema.n_controls,)), "summaries")
    require(_is_finite(withheld.extents, schema.means.shape), "summaries")
    q, k, (quintiles, *others) = schema.n_targets, fitted.model.n_factors, fitted.statistics
    require(quintiles.shape == (5, schema.n_columns + q), "summaries")
    require(all(map(_is_finite, others, [(q,), (q,), (q, k), (q, k, k)])), "summaries")


def _check_parameters(fitted: FittedModel) -> None:
    """Check the parameters' shapes and signs, because the compiled kernels trust their inputs."""
    schema, history = fitted.schema, fitted.history
    n_periods = len(history.X if history else fitted.training.rows)
    edges = history.edges if history else None
    sizes = {
        "series": len(schema.used) + schema.n_targets,
        "predictors": len(schema.used),
        "targets": schema.n_targets,
        "controls": schema.n_controls,
        "factors": fitted.model.n_factors,
        "lags": fitted.model.dynamics.lags,
        "sides": 2,
        "periods": n_periods,
        "target rows": n_periods if edges is None else len(edges) - 1,
    }
    for part in fitted.model.parts:
        require(history or not part.links_periods, "periods")
        for parameter in part.parameters:
            values = getattr(part, parameter.attribute)
            require(values.shape == tuple(sizes[axis] for axis in parameter.shape), "arrays")
            require(np.isfinite(values).all(), "arrays")
            require(not parameter.positive or (values > 0).all(), "arrays")
        require(part.is_possible, "arrays")


def _check_form(calendar: Calendar, effects: dict[str, Any], restart: Any, code: str) -> None:
    for name, coef in effects.items():
        require(_is_finite(np.array(coef), regressors(calendar, 0, 1)[name].shape[1:]), "seasons")
    require(restart is None or _is_whole(restart, 0, 11), "seasons")
    require(not code or code in TRANSFORMS, "transformations")


def _check_preparation(fitted: FittedModel) -> None:
    """Check a nowcast's record of each series' transformation, and its bounds for outliers."""
    schema, preparation = fitted.schema, fitted.preparation or {}
    if "series" in preparation:
        names = {*schema.x.labels(""), *schema.y.labels("")}
        require(preparation["series"].keys() == names, "transformations")
        for frequency, code, group, *chosen in preparation["series"].values():
            require(Calendar.named(frequency).code == frequency, "frequencies")
            require(code in TRANSFORMS and isinstance(group, str), "transformations")
            if chosen:
                is_stated, season, *further = chosen
                require(isinstance(is_stated, bool), "transformations")
                require(_is_finite(np.array(season), (len(season),)), "seasons")
                if further:
                    _check_form(Calendar(frequency), *further)
    require(_is_whole(preparation.get("business_year", 1), 1, 366), "transformations")
    if (bounds := preparation.get("bounds")) is not None:
        require(bounds.shape == (2, schema.n_columns + schema.n_targets), "bounds for outliers")
        require(bounds.dtype.kind == "f" and (bounds[0] <= bounds[1]).all(), "bounds for outliers")


def check_model(fitted: FittedModel) -> None:
    _check_series(fitted.schema)
    if fitted.history is None:
        require(fitted.schema.timing == Timing(), "periods")
    else:
        _check_timing(fitted.schema)
    if data := fitted.history or fitted.estimated_on:
        _check_data(fitted.schema, data)
    _check_training(fitted)
    _check_parameters(fitted)
    _check_preparation(fitted)
    if fitted.withheld:
        _check_withheld(fitted)
