"""The path of a slow target at the model's frequency, such as monthly GDP.

The target's changes are regressed on those of the dynamic model's common component and of any
bridge indicators, as in Fernández (1981). That gives the path its shape. Denton's (1971) method
then bends it, as little as it can, until it averages to each published value and each nowcast.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...core.arrays import Array
from ...data.forms.calendar import season_length
from ...data.series import Series, interpolated, on_periods
from ...data.transforms import spans_between
from .nowcaster import Nowcaster

_MOST_ROWS, _FEWEST_PERIODS = 240, 12  # The path has twenty years of months, or so many periods.
_FEWEST_PAIRS = 8  # Each regressor needs so many periods. With none, the path is a smooth curve.


def _changes(levels: Array) -> Array:
    """Return an indicator's changes, in logs if it is positive. Its mean pace fills any gaps."""
    seen = np.flatnonzero(~np.isnan(levels))
    if len(seen) < 2:
        return np.zeros(len(levels))
    x = interpolated(np.log(levels) if (levels[seen] > 0).all() else levels)
    rows, pace = np.arange(len(x)), (x[seen[-1]] - x[seen[0]]) / np.ptp(seen)
    return np.where((rows > seen[0]) & (rows <= seen[-1]), np.diff(x, prepend=0.0), pace)


def _regressors(nowcaster: Nowcaster, name: str, others: Sequence[Series], rows: Array) -> Array:
    """Return the (T, k) changes that the path may follow. The common component's come last."""
    dataset, main, j = nowcaster.dataset, nowcaster.average.main, nowcaster.position(name)
    common = main.target_signal()[main.data.rows, j]
    for _ in range(dataset.targets[j].transform.order):
        common = np.cumsum(common - common.mean())
    common = common[(rows - dataset.first).clip(0, len(common) - 1)]
    faster = [item.averaged(dataset.calendar) for item in others]
    levels = on_periods([s for s in faster if s.calendar == dataset.calendar], rows[0], rows[-1])
    return np.column_stack([*map(_changes, levels.T), np.diff(common, prepend=common[0])])


def _seasonal_means(values: Array, seasons: Array) -> Array:
    """Return each value's mean in its season."""
    return pd.DataFrame(values).groupby(seasons).transform("mean").to_numpy().reshape(values.shape)


def _shape(changes: Array, y: Array, aggregation: Array, seasons: tuple[Array, Array]) -> Array:
    """Fit a path to the (n,) values y, given (T, k) changes and the (n, T) aggregation.

    `seasons` has the season of each of the T periods, and of each of the n.
    """
    fast, slow = seasons
    usual = _seasonal_means(changes, fast)
    X, moves = np.cumsum(changes - usual, axis=0), np.diff(y)
    regressors, of_seasons = np.diff(aggregation @ X, axis=0), _seasonal_means(moves, slow[1:])
    sizes = np.abs(changes).mean(axis=0) + 1e-300
    coef = np.linalg.lstsq(regressors / sizes, moves - of_seasons, rcond=1e-6)[0] / sizes
    # The quarters vouch for the wiggles within them only as far as the regression fits them.
    errors = np.abs([moves - of_seasons - regressors @ coef, moves - of_seasons])
    unexplained, whole = np.median(errors, axis=1)
    fit, path = max(1 - (unexplained / (whole or 1.0)) ** 2, 0.0), pd.Series(X @ coef)
    width = len(fast) // len(slow) // 2 * 2 + 1
    smooth = path.rolling(width, center=True).mean().fillna(path)
    # The indicators' seasons count as far as the target has them too.
    pattern = np.cumsum((usual - usual.mean(axis=0))[:, :-1] @ coef[:-1])
    seen = np.diff(aggregation @ pattern)
    share = np.clip(seen @ (of_seasons - moves.mean()) / (seen @ seen + 1e-300), 0.0, 1.0)
    trend = moves.mean() * len(slow) / len(fast) * np.arange(len(fast))
    return (smooth + fit**2 * (path - smooth)).to_numpy() + share * pattern + trend


def _denton(shape: Array, y: Array, aggregation: Array, *, in_logs: bool) -> Array:
    """Multiply the shape by a smooth factor, or add a smooth term, so that it aggregates to y."""
    T = len(shape)
    unit, base = (np.exp(shape - shape.mean()), 0 * shape) if in_logs else (np.ones(T), shape)
    differences = sparse.eye_array(T - 1, T, k=1) - sparse.eye_array(T - 1, T)
    constraints = sparse.csr_array(aggregation * unit)
    system = sparse.block_array([[differences.T @ differences, constraints.T], [constraints, None]])
    return base + unit * spsolve(system.tocsc(), np.r_[np.zeros(T), y - aggregation @ base])[:T]


def monthly_path(nowcaster: Nowcaster, levels: Series, indicators: Sequence[Series]) -> Series:
    """Return the path that aggregates to these levels of a target, which end in its nowcasts."""
    last, slow = int(levels.observed[-1]), levels.calendar
    nowcaster = nowcaster.through(last)
    dataset, calendar = nowcaster.dataset, nowcaster.dataset.calendar
    count = max(_MOST_ROWS * slow.per_year // calendar.per_year, _FEWEST_PERIODS)
    [earliest] = slow.holding(calendar, np.array([dataset.first - 1])) + 1
    first = min(max(last - count + 1, int(earliest), int(levels.observed[0])), last)
    edges = calendar.ends(slow, np.arange(first - 1, last + 1)) + 1
    # A target that is a growth rate already reaches into the period before.
    weights = levels.weights
    rows = np.arange(min(edges[0], edges[1] - len(weights)), edges[-1])
    periods = levels.observed[levels.observed >= first]
    y, spans = (
        levels.values[periods - levels.first],
        spans_between(edges - rows[0], weights or "mean"),
    )
    aggregation = spans.aggregate(np.eye(len(rows)))[periods - first]
    in_logs, shape = bool((y > 0).all()) and not weights, np.zeros(len(rows))
    changes = _regressors(nowcaster, levels.name, indicators, rows)
    if len(y) > _FEWEST_PAIRS * changes.shape[1]:
        seasons = rows % season_length(calendar), periods % season_length(slow)
        shape = _shape(changes, np.log(y) if in_logs else y, aggregation, seasons)
    path = _denton(shape, y, aggregation, in_logs=in_logs)
    return Series(levels.name, calendar, int(rows[0]), path, levels.source)
