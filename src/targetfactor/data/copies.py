"""Finding series that are one series under two names, without comparing all pairs.

Each short stretch of a series gets a number that rescaling does not change. Sorted by that number,
copies are neighbours time and again, and only such neighbours are compared in full.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ..core.arrays import Array
from ..errors import listing, warn
from .series import BUILT_IN, Series, on_periods

_FEWEST_CHANGES = 20  # nonzero changes that two series must share to count as copies
_MISFIT = 0.005  # the share of the changes that rounding may leave unexplained
_MOST_STRETCHES = 150  # bounds the work on long series
_WEIGHTS = np.sqrt([2.0, 3.0, 7.0, 13.0]) * [1, -1, -1, 1]  # irrational, so no steps cancel
_SAME_SHAPE = 1e-4  # the tolerance between two stretches' numbers


def _shapes(changes: Array) -> Array:
    """Compute a scale-free number for each stretch of each series; NaN if flat or with a gap."""
    count = len(changes) - len(_WEIGHTS) + 1
    starts = np.arange(0, count, -(-count // _MOST_STRETCHES))
    stretches = changes[starts + np.arange(len(_WEIGHTS))[:, None]]
    with np.errstate(all="ignore"):
        return np.abs(np.tensordot(_WEIGHTS, stretches, 1)) / np.abs(stretches).sum(axis=0)


def _suspects(changes: Array) -> tuple[Array, Array]:
    """Find the pairs of columns that most often have the same shape, at most 2m of them."""
    shapes, m = _shapes(changes), changes.shape[1]
    order = shapes.argsort(axis=1)
    is_close = np.diff(np.take_along_axis(shapes, order, axis=1), axis=1) < _SAME_SHAPE
    left, right = order[:, :-1][is_close], order[:, 1:][is_close]
    pairs = m * np.minimum(left, right) + np.maximum(left, right)
    pairs, counts = np.unique(pairs, return_counts=True)
    likeliest = np.argsort(-counts, kind="stable")[: min(2 * m, int((counts > 1).sum()))]
    return np.divmod(np.sort(pairs[likeliest]), m)


def _are_proportional(a: Array, b: Array) -> Array:
    """Tell for each column whether two tables of changes are proportional where both have data."""
    is_shared = ~np.isnan(a + b)
    a, b = np.where(is_shared, a, 0.0), np.where(is_shared, b, 0.0)
    with np.errstate(all="ignore"):
        a, b = a / np.abs(a).sum(axis=0), b / np.abs(b).sum(axis=0)
    misfit = np.minimum(np.abs(a - b).sum(axis=0), np.abs(a + b).sum(axis=0))
    return (misfit < _MISFIT) & (np.count_nonzero(a, axis=0) >= _FEWEST_CHANGES)


def _copies_on_one_calendar(series: Sequence[Series]) -> list[tuple[str, str]]:
    first = min(item.first for item in series)
    last = max(item.first + len(item.values) - 1 for item in series)
    if len(series) < 2 or last - first < _FEWEST_CHANGES:
        return []
    changes = np.diff(on_periods(series, first, last), axis=0)
    left, right = _suspects(changes)
    is_copy = _are_proportional(changes[:, left], changes[:, right])
    pairs = zip(left[is_copy], right[is_copy], strict=True)
    return [(series[i].name, series[j].name) for i, j in pairs]


def copies(series: Iterable[Series]) -> list[tuple[str, str]]:
    """Find the pairs of series whose values are the same, but for scale, sign and a constant."""
    by_calendar = defaultdict(list)
    for item in {item.name: item for item in series}.values():  # a target may be a predictor too
        if len(item.values):
            by_calendar[item.calendar].append(item)
    return [pair for group in by_calendar.values() for pair in _copies_on_one_calendar(group)]


def note_copies(raw: Iterable[Series], prepared: Iterable[Series]) -> None:
    """Name the series that copy another, before or after their transformations.

    The built-in data has such a pair, which the user did not choose and the manual names.
    """
    raw = list(raw)
    built_in = {item.name for item in raw if item.source == BUILT_IN}
    found = dict.fromkeys([*copies(raw), *copies(prepared)])
    if pairs := [pair for pair in found if not built_in.issuperset(pair)]:
        warn(
            "The same series under two names, apart from scale, wherever both have values: "
            f"{listing(f'{a} and {b}' for a, b in pairs)}. Both were kept, so it counts twice.",
            code="series-copied",
            remedy="Leave one out with --drop, or set its Model to 0 in a specification.",
        )
