"""Finding the sums that have always held exactly among some series.

The singular values of the series' changes say how many combinations move no more than rounding
would, and a pivoted QR decomposition says which. Each is then checked on the whole history.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import qr, solve_triangular

from ..core.arrays import Array
from .diagnostics import is_binary
from .series import Series, by_calendar
from .totals import PRECISION, Breakdown, rounding_of

_SPARE_PERIODS = 12  # There must be so many more periods than series, or any would seem a sum.
# Changes are measured in half units of the last decimal, of which rounding leaves 0.82 on average.
# A combination of series that moves less than the first number may be a sum. A series must move
# more than the second to be told from rounding.
_MOST_LEFT, _LEAST_MOVE = 1.2, 2.5


def _shared_changes(changes: Array) -> tuple[Array, Array]:
    """Return the columns that vary and have enough rows in common, and their changes in those."""
    is_seen = ~np.isnan(changes)
    longest_first = np.argsort(-is_seen.sum(axis=0), kind="stable")
    shared = np.logical_and.accumulate(is_seen[:, longest_first], axis=1)
    count = int((shared.sum(axis=0) > _SPARE_PERIODS + np.arange(len(longest_first))).sum())
    columns = np.sort(longest_first[:count])
    kept = changes[np.ix_(shared[:, count - 1], columns)]
    varies = kept.std(axis=0) > _LEAST_MOVE if count else np.zeros(0, bool)
    return columns[varies], kept[:, varies]


def _dependent_sets(changes: Array) -> Iterator[Array]:
    """Yield each set of columns in which one nearly follows from the others."""
    centred = changes - changes.mean(axis=0)
    centred /= np.sqrt(len(centred))
    triangle, order = qr(centred, mode="r", pivoting=True)
    rank = int((np.linalg.svd(triangle, compute_uv=False) > _MOST_LEFT).sum())
    inverse = solve_triangular(triangle[:rank, :rank], np.eye(rank))
    for j in range(rank, len(order)):
        coef, left = inverse @ triangle[:rank, j], np.linalg.norm(triangle[rank:, j])
        # A series belongs to the set if leaving it out would at least double what is left.
        is_needed = np.abs(coef) / np.linalg.norm(inverse, axis=1) > 2 * np.maximum(left, 0.5)
        yield np.sort(np.r_[order[j], order[:rank][is_needed]])


def _sum_among(names: Sequence[str], levels: Array) -> Breakdown | None:
    """Write the largest series as a sum of the others, with the plainest weights that are exact."""
    changes = np.diff(levels, axis=0)
    sizes = changes.std(axis=0)
    relation = np.linalg.svd((changes - changes.mean(axis=0)) / sizes, full_matrices=False)[2][-1]
    top = int(np.argmax(np.abs(relation / sizes) * np.abs(levels).mean(axis=0)))
    total, parts = levels[:, top], np.delete(levels, top, axis=1)
    fitted = np.linalg.lstsq(parts - parts.mean(axis=0), total - total.mean())[0]
    others = np.delete(names, top).tolist()
    for weights in (*(fitted.round(decimals) for decimals in range(5)), fitted):
        gaps = total - parts @ weights
        least = np.abs(np.insert(weights, top, 1.0) * sizes).min()
        if not np.diff(gaps).std() < least / _LEAST_MOVE:
            continue
        by_part = dict(zip(others, weights.tolist(), strict=True))
        for constant in (0.0, round(float(gaps.mean())), float(gaps.mean())):
            found = Breakdown(names[top], by_part, 0, constant)
            if found.holds_in(np.c_[total, parts]):
                return found
    return None


def exact_sums(series: Sequence[Series]) -> list[Breakdown]:
    """Return the sums that have held in every period, with totals before their parts."""
    found, usable = [], [item for item in series if not is_binary(item.values)]
    for positions, _, _, values in by_calendar(usable) if len(usable) > 1 else ():
        filled = np.nan_to_num(values)
        units = rounding_of(filled) + PRECISION * np.abs(filled).max(axis=0)
        columns, changes = _shared_changes(np.diff(values, axis=0) / units.clip(1e-300))
        for among in _dependent_sets(changes) if len(columns) > 1 else ():
            levels = values[:, columns[among]]
            levels = levels[~np.isnan(levels).any(axis=1)]
            names = [usable[positions[j]].name for j in columns[among]]
            if len(among) > 1 and (each := _sum_among(names, levels)):
                found.append((float(np.abs(levels[:, names.index(each.total)]).mean()), each))
    return [each for _, each in sorted(found, key=lambda pair: -pair[0])]
