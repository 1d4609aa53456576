"""Targeted factors, which find what the plain factors miss.

Each is the factor of `PTFA(1, relevance=g)` in the limit of a large `target_weight`. The loadings
are then the columns' covariances c_j with the outcome, so the factor is in proportion to
sum(w_j c_j x_j), where w_j is the relevance weight. In that closed form, all steps and powers cost
a few matrix products.

A factor that has seen an outcome would always seem to predict it. So each block of pairs gets its
factors from the other blocks, and the evidence for them is out of sample (cross-fitting).
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.parts.relevance import weights_from

_BLOCKS = 5  # as many as the estimator has folds


class Pool(NamedTuple):
    """The c columns that a targeted factor is made of. The origin's row is the last.

    They are p standardised series, and then principal components beyond the plain factors. A weak
    factor hardly shows in any series beside stronger ones, but stands out among the components.
    """

    series: Array  # (n + 1, p)
    axes: Array  # (p, c - p) take the series to the components, which have variance one
    columns: Array  # (n, c) without the origin's row
    squares: Array  # (n, c)

    @classmethod
    def of(cls, series: Array, axes: Array) -> "Pool":
        axes = axes / np.maximum((series @ axes).std(axis=0), 1e-8)
        columns = np.hstack([series, series @ axes])[:-1]
        return cls(series, axes, columns, columns**2)


def targeted_factors(
    pool: Pool, outcomes: Array, precision: Array, powers: tuple[float, ...]
) -> tuple[Array, Array]:
    """Target a factor on each of B centred outcomes, (B, n), for each of g powers of relevance.

    It returns the (B, g, n) cross-fitted factors, of variance one, and the (B, g, p) weights on
    the series that give the factors of a new row.
    """
    (n_steps, n), p = outcomes.shape, pool.series.shape[1]
    if not p:
        return np.zeros((n_steps, len(powers), n)), np.zeros((n_steps, len(powers), 0))
    blocks = [slice(*ends) for ends in pairwise(np.linspace(0, n, _BLOCKS + 1).astype(int))]

    def sums(columns: Array, weights: Array) -> Array:
        """Return (c, blocks + 1, B) weighted sums without each block, and then over all rows."""
        by_block = np.stack([columns[rows].T @ weights[:, rows].T for rows in blocks], axis=1)
        total = by_block.sum(axis=1, keepdims=True)
        return np.hstack([total - by_block, total])

    ones = np.ones((n, 1))
    cross, spread = sums(pool.columns, precision * outcomes), sums(pool.squares, precision)
    slopes = cross / np.maximum(spread, 1e-9 * spread.max(axis=0) + 1e-300)
    squares = slopes * cross / np.maximum(sums(ones, precision * outcomes**2), 1e-300)
    counts = np.broadcast_to(sums(ones, 1.0 * (precision > 0)), squares.shape)
    relevance = weights_from(squares[..., None], counts[..., None], 2.0)
    weights = np.stack([slopes * relevance ** (power / 2) for power in powers], axis=-1)
    weights /= np.linalg.norm(weights, axis=0) + 1e-300

    flat = weights.reshape(len(weights), _BLOCKS + 1, -1)
    by_block = [flat[:, i].T @ pool.columns[rows].T for i, rows in enumerate(blocks)]
    factors = np.hstack(by_block).reshape(n_steps, len(powers), n)
    size = np.maximum(factors.std(axis=2, keepdims=True), 1e-8)
    on_series = flat[:p, -1] + pool.axes @ flat[p:, -1]
    return factors / size, on_series.T.reshape(n_steps, len(powers), p) / size
