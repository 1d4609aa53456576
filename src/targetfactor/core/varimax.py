"""Rotations toward simple structure, in which each series loads on few factors."""

from itertools import combinations

import numpy as np

from .arrays import Array

_SMALLEST_TURN = 1e-10  # radians
_MOST_SWEEPS = 500  # a safeguard against a rotation that does not converge
_PROMAX_POWER = 4  # the default of R's `stats::promax`


def _unit_rows(loadings: Array) -> Array:
    """Apply Kaiser's normalisation, and drop the series that load on no factor."""
    lengths = np.linalg.norm(loadings, axis=1)
    loads = lengths > 1e-12 * lengths.max()
    return loadings[loads] / lengths[loads, None]


def _best_angle(pair: Array) -> float:
    """Return the angle by which to rotate two columns to maximise the variance of their squares."""
    squares = (pair[:, 0] + 1j * pair[:, 1]) ** 2
    spread = squares @ squares - squares.sum() ** 2 / len(squares)
    is_flat = abs(spread) < 1e-12 * len(squares)
    return 0.0 if is_flat else float(np.angle(spread)) / 4


def signs_where_largest(loadings: Array) -> Array:
    """Return the (k,) signs that make each factor's largest loading positive."""
    size = np.abs(loadings)
    largest = (size >= size.max(axis=0) * (1 - 1e-6)).argmax(axis=0)  # ties go to the first
    return np.where(loadings[largest, np.arange(len(largest))] < 0, -1.0, 1.0)


def _ordered_and_signed(loadings: Array, basis: Array) -> Array:
    """Order the basis by sum of squared loadings, and make each largest loading positive."""
    sizes = ((loadings @ basis) ** 2).sum(axis=0)
    basis = basis[:, np.argsort(-sizes, kind="stable")]
    return basis * signs_where_largest(loadings @ basis)


def varimax(loadings: Array) -> Array:
    """Return the orthogonal (k, k) R for which `loadings @ R` is simplest (Kaiser, 1958).

    Rows are scaled to unit length first, as in R's `stats::varimax`. One pair of factors is turned
    at a time, until none moves. The factors are then ordered by their sums of squared loadings,
    and each loads positively where it loads most.
    """
    k = loadings.shape[1]
    basis = np.eye(k)
    if not loadings.any():
        return basis
    rows = _unit_rows(loadings)
    pairs = [list(pair) for pair in combinations(range(k), 2)]
    for _ in range(_MOST_SWEEPS):
        largest_turn = 0.0
        for pair in pairs:
            angle = _best_angle(rows @ basis[:, pair])
            cos, sin = np.cos(angle), np.sin(angle)
            basis[:, pair] = basis[:, pair] @ [[cos, -sin], [sin, cos]]
            largest_turn = max(largest_turn, abs(angle))
        if largest_turn < _SMALLEST_TURN:
            break
    return _ordered_and_signed(loadings, basis)


def promax(loadings: Array) -> Array:
    """Return the oblique (k, k) U of Hendrickson and White (1964), as in R's `stats::promax`.

    `loadings @ U` is the closest to the varimax loadings' signed fourth powers. Orthonormal factors
    get unit variances and the correlations (U'U)^-1. Order and signs follow `varimax`'s rule.
    """
    orthogonal = varimax(loadings)
    simple = loadings @ orthogonal
    wanted = np.sign(simple) * np.abs(simple) ** _PROMAX_POWER
    oblique = np.linalg.lstsq(simple, wanted, rcond=None)[0]
    oblique *= np.linalg.norm(np.linalg.inv(oblique), axis=1)
    return _ordered_and_signed(loadings, orthogonal @ oblique)
