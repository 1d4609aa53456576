"""Regressions side by side. Each array's first axis runs over B of them.

One of them is so small that calling numpy costs more than its arithmetic, so they share each call.
"""

import numpy as np
from scipy.linalg import lapack

from ...core.arrays import Array


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def times(matrices: Array, vectors: Array) -> Array:
    """(B, a) each of (B, a, b) matrices times its own row of (B, b) vectors."""
    return (matrices @ vectors[..., None])[..., 0]


def inner(left: Array, right: Array) -> Array:
    """The inner products along the last axis."""
    return np.einsum("...i,...i->...", left, right)


def solve_positive(matrix: Array, vector: Array) -> Array:
    """For one positive definite matrix, of which only the lower triangle is read."""
    if not len(vector):
        return vector
    _, solution, failed = lapack.dposv(matrix, vector, lower=True)
    if failed:
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    return solution


def solved(matrices: Array, vectors: Array) -> Array:
    """The inverse of `times`, for positive definite matrices."""
    return np.array([*map(solve_positive, transposed(matrices), vectors)])


def diagonals(matrices: Array) -> Array:
    """A view, which can be written to."""
    return np.einsum("...ii->...i", matrices)


def with_prior(grams: Array, variances: Array) -> Array:
    """(B, m, m) the posterior precisions of coefficients whose priors have (B, m) variances."""
    precisions = grams.copy()
    diagonals(precisions)[:] += 1 / variances
    return precisions
