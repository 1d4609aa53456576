"""The path of a slow target at the model's frequency, such as monthly GDP.

The target's changes are regressed on those of the dynamic model's common component and of any
bridge indicators, as in Fernández (1981). That gives the path its shape. Denton's (1971) method
then bends it, as little as it can, until it averages to each published value and each nowcast.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...core.arrays import Array
from ...data.series import Series, interpolated, on_periods
from ...data.transforms import spans_between
from .nowcaster import Nowcaster

_MOST_ROWS, _FEWEST_PERIODS = 240, 12  # The path has twenty years of months, or so many periods.
_FEWEST_PAIRS = 8  # With fewer for each regressor, the path is only a smooth curve.


def _carried_on(levels: Array) -> Array:
    """Fill an indicator's gaps, and continue it at its mean pace. It is in logs if positive."""
    seen = np.flatnonzero(~np.isnan(levels))
    if len(seen) < 2:
        return np.zeros(len(levels))
    x = interpolated(np.log(levels) if (levels[seen] > 0).all() else levels)
    rows, pace = np.arange(len(x)), (x[seen[-1]] - x[seen[0]]) / np.ptp(seen)
    return x + pace * (rows - rows.clip(seen[0], seen[-1]))


def _shapes(nowcaster: Nowcaster, name: str, indicators: Sequence[Series], rows: Array) -> Array:
    """Return the (T, k) series whose changes the path may follow: a trend first."""
    dataset, main, j = nowcaster.dataset, nowcaster.average.main, nowcaster.position(name)
    common = main.target_signal()[main.data.rows, j]
    for _ in range(dataset.targets[j].transform.order):
        common = np.cumsum(common - common.mean())
    inside = (rows - dataset.first).clip(0, len(common) - 1)
    faster = [item.averaged(dataset.calendar) for item in indicators]
    levels = on_periods([s for s in faster if s.calendar == dataset.calendar], rows[0], rows[-1])
    return np.column_stack([rows - rows[0], common[inside], *map(_carried_on, levels.T)])


def monthly_path(nowcaster: Nowcaster, levels: Series, indicators: Sequence[Series]) -> Series:
    """Return the path that aggregates to these levels of a target, which end in its nowcasts."""
    nowcaster, slow = nowcaster.through(int(levels.observed[-1])), levels.calendar
    dataset, calendar = nowcaster.dataset, nowcaster.dataset.calendar
    count = max(_MOST_ROWS * slow.per_year // calendar.per_year, _FEWEST_PERIODS)
    [earliest] = slow.holding(calendar, np.array([dataset.first - 1])) + 1
    last = int(levels.observed[-1])
    first = min(max(last - count + 1, int(earliest), int(levels.observed[0])), last)
    edges = calendar.ends(slow, np.arange(first - 1, last + 1)) + 1
    # A target that is a growth rate already reaches into the period before.
    weights = dataset.targets[nowcaster.position(levels.name)].weights
    rows = np.arange(min(edges[0], edges[1] - len(weights)), edges[-1])
    y = on_periods([levels], first, last)[:, 0]
    A = spans_between(edges - rows[0], weights or "mean").aggregate(np.eye(len(rows)))[~np.isnan(y)]
    y = y[~np.isnan(y)]

    in_logs, X = (
        bool((y > 0).all()) and not weights,
        _shapes(nowcaster, levels.name, indicators, rows),
    )
    X = X[:, : max(len(y) // _FEWEST_PAIRS, 1)]
    X = X / (np.diff(X, axis=0).std(axis=0) + 1e-9 * np.abs(X).max(axis=0) + 1e-300)
    changes = np.diff(A @ X, axis=0), np.diff(np.log(y) if in_logs else y)
    shape = X @ np.linalg.lstsq(*changes)[0]
    # The path is the shape times a smooth factor or, for a series that may be negative, plus one.
    unit, base = (np.exp(shape - shape.mean()), 0.0) if in_logs else (np.ones(len(rows)), shape)
    differences = sparse.eye_array(len(rows) - 1, len(rows), k=1) - sparse.eye_array(
        len(rows) - 1, len(rows)
    )
    constraints = sparse.csr_array(A * unit)
    system = sparse.block_array([[differences.T @ differences, constraints.T], [constraints, None]])
    smooth = spsolve(system.tocsc(), np.r_[0 * unit, y - A @ (base * unit)])[: len(rows)]
    return Series(levels.name, calendar, int(rows[0]), base + unit * smooth, levels.source)
