"""The simple nowcasts that a track record sets beside the model's, from the same dataset.

All are estimated without outliers and excluded spans, as the model is.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data import cleaning
from ...data.calendars import Calendar
from ...data.dataset import Dataset
from ...data.transforms import Scheme, spans_between
from ...engines.nowcast.nowcaster import ModelledAnswer
from ...engines.windows.sample import ModelOptions

BENCHMARKS = {"mean": "window_mean", "ar": "ar", "bridge": "bridge"}  # Each has its column.
LAGS = 2  # Every autoregression has this order, the usual benchmark for quarterly growth.
FEWEST_PAIRS = 8  # A bridge equation needs two years of quarters.


class Benchmarks(NamedTuple):
    """The benchmarks' nowcasts of one period, in the units of the answer."""

    window_mean: float
    ar: float
    bridge: float  # NaN if no predictor has enough history


def _means(values: Array) -> Array:
    """Return each column's mean, or zero if it is empty."""
    return np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)


def autoregressions(values: Array) -> tuple[Array, Array]:
    """Return the (m,) means and (m, LAGS) slopes of (T, m) series with gaps.

    They solve the Yule-Walker equations, so each autoregression is stable.
    """
    means = _means(values)
    centred = np.nan_to_num(values - means)
    moments = np.array([(centred[k:] * centred[: -k or None]).sum(axis=0) for k in range(LAGS + 1)])
    correlations = (moments / np.where(moments[0] > 0, moments[0], 1.0)).T
    correlations[:, 0] = 1.0
    toeplitz = correlations[:, np.abs(np.subtract.outer(range(LAGS), range(LAGS)))]
    return means, np.linalg.solve(toeplitz, correlations[:, 1:, None])[..., 0]


def continued(values: Array, training: Array) -> Array:
    """Fill each missing value from its series' autoregression, estimated on `training`."""
    means, slopes = autoregressions(training)
    path = np.vstack([np.zeros((LAGS, len(means))), values - means])
    for t in np.flatnonzero(np.isnan(values).any(axis=1)):
        expected = (slopes * path[t : t + LAGS][::-1].T).sum(axis=1)
        path[t + LAGS] = np.where(np.isnan(values[t]), expected, path[t + LAGS])
    return path[LAGS:] + means


def bridged(regressors: Array, training: Array, target: Array) -> Array:
    """Regress the target on each of (n, m) regressors, and average the fitted values.

    Each equation counts by the share of the target's variance that it explains.
    """
    is_pair = ~np.isnan(training + target[:, None])
    x, y = np.where(is_pair, training, np.nan), np.where(is_pair, target[:, None], np.nan)
    x_mean, y_mean = _means(x), _means(y)
    x, y = np.nan_to_num(x - x_mean), np.nan_to_num(y - y_mean)
    xx, xy, yy = (x * x).sum(axis=0), (x * y).sum(axis=0), (y * y).sum(axis=0)
    varies = xx > 1e-20 * len(x) * x_mean**2  # beyond the rounding of a constant
    is_usable = (is_pair.sum(axis=0) >= FEWEST_PAIRS) & varies & (xy != 0)
    if not is_usable.any():
        return np.full(len(target), np.nan)
    slopes = xy[is_usable] / xx[is_usable]
    explained = slopes * xy[is_usable] / yy[is_usable]
    fitted = y_mean[is_usable] + slopes * (regressors - x_mean)[:, is_usable]
    return fitted @ explained / explained.sum()


def _own_rows(dataset: Dataset, calendar: Calendar) -> tuple[Array, Array]:
    """Return the periods of a calendar that end within the dataset, and their last rows."""
    rows = np.arange(dataset.first, dataset.last + 1)
    periods = calendar.holding(dataset.calendar, rows)
    is_end = dataset.calendar.ends(calendar, periods) == rows
    return periods[is_end], np.flatnonzero(is_end)


def _aggregated(values: Array, edges: Array, scheme: Scheme) -> Array:
    """Aggregate each span edges[i] <= t < edges[i + 1]. One that lacks rows is NaN."""
    spans = spans_between(edges, scheme)
    ends, weights = spans.end, spans.weights
    padded = np.vstack([values, np.full(values.shape[1], np.nan)])
    total = np.zeros((len(ends), values.shape[1]))
    for lag, weight in enumerate(weights.T):
        rows = np.where((ends >= lag) & (ends - lag < len(values)), ends - lag, -1)
        total += np.where(weight[:, None] != 0, weight[:, None] * padded[rows], 0.0)
    return total


@dataclass(frozen=True)
class _Views:
    """The dataset's (T, p + q) values, as each use may see them."""

    training: Array  # without outliers and excluded spans
    calm: Array  # without outliers, which an autoregression should not carry forward
    seen: Array  # without lone outliers: a crash that many series share is signal


def _regressors(dataset: Dataset, views: _Views, periods: Array) -> tuple[Array, Array]:
    """Return the predictors at the target's frequency: filled, and as they are for training."""
    target, by_calendar = dataset.targets[0], defaultdict(list)
    for j, item in enumerate(dataset.predictors):
        if item.calendar.per_year >= target.calendar.per_year:
            by_calendar[item.calendar].append(j)
    filled, training = [np.empty((len(periods), 0))], [np.empty((len(periods), 0))]
    for calendar, columns in by_calendar.items():
        own_periods, rows = _own_rows(dataset, calendar)
        cells = np.ix_(rows, np.array(columns))
        expected = continued(views.calm[cells], views.training[cells])
        values = np.where(np.isnan(views.seen[cells]), expected, views.seen[cells])
        ends = calendar.ends(target.calendar, np.r_[periods[0] - 1, periods])
        edges, scheme = ends - own_periods[0] + 1, target.aggregation
        filled.append(_aggregated(values, edges, scheme))
        training.append(_aggregated(views.training[cells], edges, scheme))
    return np.hstack(filled), np.hstack(training)


def benchmarks(
    dataset: Dataset, answers: list[ModelledAnswer], options: ModelOptions
) -> list[Benchmarks]:
    """Return the benchmarks for each answer. The dataset must reach the end of the last."""
    included = dataset.without(dataset.cells_within(options.exclude))
    rule = cleaning.rule_for(included, options.outliers)
    views = _Views(
        training=included.without(rule.cells(included.values)).values,
        calm=dataset.without(rule.cells(dataset.values)).values,
        seen=cleaning.for_conditioning(dataset, rule).values,
    )
    periods, rows = _own_rows(dataset, dataset.targets[0].calendar)
    target = views.training[rows, -1:]
    paths = (
        np.full(len(periods), _means(target)[0]),
        continued(views.calm[rows, -1:], target)[:, 0],
        bridged(*_regressors(dataset, views, periods), target[:, 0]),
    )
    return [
        Benchmarks(*(answer(path[np.array(answer.periods) - periods[0]]) for path in paths))
        for answer in answers
    ]
