"""Working out a model's timing from its options and from the dates of its data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.model import Model
from ...data.calendars import Calendar, days_of, index_calendar, series_calendar
from ...data.transforms import Scheme, check_scheme
from ...errors import InputError, require_count, require_known
from .inputs import Inputs, InputTable
from .timeline import SlowPredictors, Timing


def _calendar(table: InputTable) -> Calendar | None:
    """Return the table's calendar, or None if its rows are undated or are times within a day."""
    days = days_of(table.index)
    if days is None or table.index is None:
        return None
    intraday = table.index.is_unique and len(np.unique(days)) < len(days)
    lone = len(days) < 2 and not isinstance(table.index, pd.PeriodIndex)
    return None if intraday or lone else index_calendar(table.index, days)


def _target_calendar(y: InputTable, predictors: Calendar | None) -> Calendar:
    """Return the calendar of the rows in which y has values. Its index may be finer."""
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


def _slow(mapping: Any, X: InputTable, calendar: Calendar | None) -> tuple[SlowPredictors, ...]:
    """Read predictor_aggregation, grouping the columns that aggregate alike."""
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


def _refuse_two_frequencies(X: InputTable, y: InputTable) -> None:
    own, other = _calendar(y), _calendar(X)
    if own and other and own.kind != other.kind:
        raise InputError(
            f"X is {other.name} and y is {own.name}. Set aggregation to 'mean', 'sum' or "
            "'growth' to say how y's periods are made of X's."
        )


def timing_for(model: Model, inputs: Inputs, aggregation: Any, slow: Any) -> Timing:
    """Return the model's timing. `slow` is the option `predictor_aggregation`."""
    X, y, periods = inputs.X, inputs.y, inputs.periods
    assert y is not None
    scheme = None if aggregation is None else check_scheme(aggregation, "aggregation")
    if scheme is None and periods is None and len(X.values) != len(y.values):
        _refuse_two_frequencies(X, y)
    if not (scheme or slow or model.links_periods):
        return Timing()
    calendar = _calendar(X) if periods is None else None
    target_period: Calendar | int | None = None
    if scheme is not None and periods is None:
        target_period = _target_calendar(y, calendar)
    elif periods is not None and len(counts := set(np.ravel(periods).tolist())) == 1:
        target_period = require_count("periods", counts.pop(), 1)
    return Timing(
        sequential=True,
        dynamic=model.has_memory,
        calendar=calendar,
        scheme=scheme,
        target_period=target_period,
        slow=_slow(slow or {}, X, calendar),
    )
