"""Checking an estimator's options, and turning them into the core's settings and a layout."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..core.params import Array, Settings
from ..data.aggregation import Scheme, check_scheme
from ..data.calendars import Calendar, days_of, index_calendar, series_calendar
from ..errors import InputError, require_count, require_known
from .inputs import Table
from .timeline import Layout, SlowPredictors


def number(name: str, value: Any, low: float, high: float, *, above: bool = False) -> float:
    """A real number with low <= value < high, or low < value if `above`."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not low <= value < high or (above and value == low):
        interval = f"{'(' if above else '['}{low:g}, {high:g})"
        raise InputError(f"{name} must be a number in {interval}, not {value!r}.")
    return float(value)


def _decay(volatility: Any) -> tuple[float, float]:
    pair = list(volatility) if np.ndim(volatility) == 1 else [volatility] * 2
    if len(pair) != 2:
        raise InputError("volatility must be one decay, or a pair (for X, for y).")
    x, y = (number("volatility (the EWMA decay)", decay, 0, 1) for decay in pair)
    return x, y


def _control_shrinkage(value: Any, n_controls: int) -> Array:
    values = list(value) if np.ndim(value) == 1 else [value] * n_controls
    if len(values) != n_controls:
        raise InputError(f"control_shrinkage needs one number, or one per control ({n_controls}).")
    return np.array([number("control_shrinkage", item, 0, np.inf) for item in values])


def core_settings(options: Mapping[str, Any], n_controls: int) -> Settings:
    """With n_components="auto", the number of factors is left at zero."""
    require_known("noise", options["noise"], ("isotropic", "diagonal"))
    require_known("missing", options["missing"], ("exact", "impute"))
    require_known("solver", options["solver"], ("auto", "em"))
    k = options["n_components"]
    auto = isinstance(k, str) and k == "auto"
    settings = Settings(
        n_factors=0 if auto else require_count("n_components (unless 'auto')", k, 1),
        lags=require_count("factor_lags", options["factor_lags"], 0, limits.FACTOR_LAGS),
        diagonal=options["noise"] == "diagonal",
        plug_in=options["missing"] == "impute",
        accelerate=options["solver"] == "auto",
        tol=number("tol", options["tol"], 0, np.inf),
        max_iter=require_count("max_iter", options["max_iter"], 1),
    )
    optional: dict[str, tuple[str, Any]] = {
        "volatility": ("decay", _decay),
        "target_weight": ("target_weight", lambda v: number("target_weight", v, 1e-9, 1e9)),
        "shrinkage": ("shrinkage", lambda v: number("shrinkage", v, 0, np.inf)),
        "control_shrinkage": ("control_shrinkage", lambda v: _control_shrinkage(v, n_controls)),
        "target_df": ("target_df", lambda v: number("target_df", v, 2, np.inf, above=True)),
    }
    chosen = {
        field: check(options[name])
        for name, (field, check) in optional.items()
        if options[name] is not None
    }
    return replace(settings, **chosen)


def prior_root(prior_cov: Any, k: int) -> Array:
    """The lower Cholesky factor of V_F."""
    if prior_cov is None:
        return np.eye(k)
    try:
        matrix = np.atleast_2d(np.asarray(prior_cov, dtype=float))
        sound = matrix.shape == (k, k) and np.isfinite(matrix).all()
        if sound and np.abs(matrix - matrix.T).max() <= 1e-8 * np.abs(matrix).max():
            return np.linalg.cholesky(matrix)
    except (TypeError, ValueError):  # LinAlgError is a ValueError
        pass
    raise InputError(f"prior_cov must be a symmetric, positive definite {k} x {k} matrix.")


def _calendar(table: Table) -> Calendar | None:
    """None for undated rows, and for times within a day, which are taken in their order."""
    days = days_of(table.index)
    if days is None or table.index is None:
        return None
    intraday = table.index.is_unique and len(np.unique(days)) < len(days)
    lone = len(days) < 2 and not isinstance(table.index, pd.PeriodIndex)
    return None if intraday or lone else index_calendar(table.index, days)


def _target_calendar(y: Table, predictors: Calendar | None) -> Calendar:
    own, days = _calendar(y), days_of(y.index)
    if own is None or predictors is None or days is None:
        raise InputError(
            "aggregation needs dates in the index of both X and y, or periods: the number of "
            "rows of X in each period of y."
        )
    own = series_calendar(np.sort(days[~np.isnan(y.values).all(axis=1)]), own)
    if own.per_year > predictors.per_year:
        raise InputError(
            f"y is {own.name} but X is {predictors.name}. Average y to X's frequency or lower."
        )
    return own


def _slow(mapping: Any, X: Table, calendar: Calendar | None) -> tuple[SlowPredictors, ...]:
    usage = "predictor_aggregation must map columns to (frequency, aggregation), as ('Q', 'mean')."
    if not isinstance(mapping, Mapping):
        raise InputError(usage)
    names = X.names or list(range(X.values.shape[1]))
    groups: dict[tuple[Calendar | int, Scheme], list[int]] = {}
    for name, entry in mapping.items():
        require_known("column in predictor_aggregation", name, names)
        if not isinstance(entry, tuple | list) or len(entry) != 2:
            raise InputError(usage)
        period: Calendar | int
        if calendar is None:
            period = require_count(f"For undated rows, the period of {name!r}", entry[0], 1, 10**6)
        else:
            period = Calendar.named(entry[0])
            if period.per_year > calendar.per_year:
                raise InputError(f"{name!r} cannot be {period.name}: X is {calendar.name}.")
        scheme = check_scheme(entry[1], f"aggregation for {name!r}")
        groups.setdefault((period, scheme), []).append(names.index(name))
    return tuple(SlowPredictors(tuple(sorted(columns)), *key) for key, columns in groups.items())


def layout_of(
    options: Mapping[str, Any], settings: Settings, X: Table, y: Table, periods: Any
) -> Layout:
    aggregation, slow = options["aggregation"], options["predictor_aggregation"]
    scheme = None if aggregation is None else check_scheme(aggregation, "aggregation")
    if scheme is None and periods is None and len(X.values) != len(y.values):
        own, other = _calendar(y), _calendar(X)
        if own and other and own.kind != other.kind:
            raise InputError(
                f"X is {other.name} and y is {own.name}. Set aggregation to 'mean', 'sum' or "
                "'growth' to say how y's periods are made of X's."
            )
    if not (settings.lags or settings.decay or scheme or slow):
        return Layout()
    calendar = _calendar(X) if periods is None else None
    period: Calendar | int | None = None
    if scheme is not None and periods is None:
        period = _target_calendar(y, calendar)
    elif periods is not None and len(set(np.ravel(periods).tolist())) == 1:
        period = require_count("periods", np.ravel(periods).tolist()[0], 1)
    return Layout(True, settings.lags > 0, calendar, scheme, period, _slow(slow or {}, X, calendar))
