"""Rotations of the factors, none of which changes the likelihood.

The targeted rotation makes the factors unique. Varimax and promax seek a simple structure, in which
each series loads on few factors.
"""

from itertools import combinations

import numpy as np

from .arrays import Array
from .model import Model
from .moments import Moments
from .starts.spectrum import orthonormal_basis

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


def _rotation(P: Array, Q: Array, second_moment: Array | None) -> Array:
    """Return the rotation of one group of factors. A `second_moment` of None is the identity."""
    k = P.shape[1]
    n_targeted = min(len(Q), k)
    basis = orthonormal_basis(Q[:n_targeted].T, k) if n_targeted else np.eye(k)
    if n_targeted == k:
        return basis

    free = P @ basis[:, n_targeted:]
    rest = basis[:, n_targeted:] @ np.linalg.eigh(free.T @ free)[1][:, ::-1]
    loadings = P @ rest
    if second_moment is not None:
        variance = np.einsum("aj,ab,bj->j", rest, second_moment, rest)
        order = np.argsort(-variance * (loadings**2).sum(axis=0), kind="stable")
        rest, loadings = rest[:, order], loadings[:, order]

    basis[:, n_targeted:] = rest * signs_where_largest(loadings)
    return basis


def targeted_rotation(model: Model, factors: Moments) -> Array:
    """Return the orthogonal R with Q R = [Q_1, 0], Q_1 lower triangular with positive diagonal.

    The other factors are ordered by the variance that they explain in X, and each loads
    positively on the predictor where it loads most. If a part keeps groups of factors apart, this
    holds within each group.
    """
    P, Q = model.loadings.of_predictors, model.loadings.of_targets
    # Persistent factors vary more than their unit shocks.
    second_moment = factors.second_moment if model.dynamics.lags else None
    if model.may_mix() is None:
        return _rotation(P, Q, second_moment)
    basis = np.zeros((model.n_factors, model.n_factors))
    for group in model.factor_groups():
        square = np.ix_(group, group)
        within = None if second_moment is None else second_moment[square]
        loading_targets = Q[:, group].any(axis=1)
        basis[square] = _rotation(P[:, group], Q[np.ix_(loading_targets, group)], within)
    return basis
