"""The principal components of a matrix, from the smaller of its two Gram matrices."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal, lapack

from ..arrays import Array


def orthonormal_basis(columns: Array, size: int | None = None) -> Array:
    """Return the first `size` columns of Q in columns = QR, where R's diagonal is positive."""
    packed, scales = lapack.dgeqrf(columns)[:2]
    basis = np.zeros((len(columns), size or len(scales)), order="F")
    basis[:, : len(scales)] = packed[:, : len(scales)]
    basis = lapack.dorgqr(basis, scales, overwrite_a=True)[0]
    basis[:, : len(scales)] *= np.copysign(1.0, packed.diagonal())
    return basis


@dataclass(frozen=True)
class Spectrum:
    """The eigendecomposition of X'X / T, with the largest eigenvalues first.

    The eigenvectors are left as the reflections that make the Gram matrix tridiagonal, times that
    matrix's `vectors`. A fit applies them to a few columns only, so multiplying out is a waste.
    """

    X: Array
    values: Array
    vectors: Array
    reflections: tuple[Array, Array]

    @classmethod
    def of(cls, X: Array) -> "Spectrum":
        T, p = X.shape
        gram = X @ X.T if p > T else X.T @ X
        if not np.isfinite(gram.trace()):
            raise FloatingPointError("the data is too large to square")
        if len(gram) == 1:
            return cls(X, gram[0] / T, np.ones((1, 1)), (gram[1:, 1:], np.empty(0)))
        packed, diagonal, beside, scales, _ = lapack.dsytrd(
            gram.T, lower=True, lwork=16 * len(gram), overwrite_a=True
        )
        values, vectors = eigh_tridiagonal(diagonal, beside, check_finite=False)
        values = np.where(values > 1e-14 * values[-1], values / T, 0.0)
        reflections = np.asfortranarray(packed[1:, :-1]), scales
        return cls(X, values[::-1], vectors[:, ::-1].copy("F"), reflections)

    def _reflect(self, columns: Array, transpose: str) -> Array:
        out = np.array(columns)
        if out[1:].size:
            work = 32 * columns.shape[1]
            out[1:] = lapack.dormqr("L", transpose, *self.reflections, columns[1:], work)[0]
        return out

    def covariance_with(self, Y: Array) -> Array:
        """Return the covariances of the principal components with the columns of Y."""
        T, p = self.X.shape
        if p > T:
            return np.sqrt(self.values / T)[:, None] * (self.vectors.T @ self._reflect(Y, "T"))
        return self.vectors.T @ self._reflect(self.X.T @ Y / T, "T")

    def to_predictors(self, coordinates: Array) -> Array:
        """Turn weights on the principal axes into weights on the columns of X."""
        T, p = self.X.shape
        if p <= T:
            return self._reflect(self.vectors @ coordinates, "N")
        scale = np.sqrt(T * np.where(self.values > 0, self.values, np.inf))
        return self.X.T @ self._reflect(self.vectors @ (coordinates / scale[:, None]), "N")
