"""The expected regressions of an M-step, one for each of a batch's m series."""

from typing import NamedTuple

import numpy as np

from .arrays import Array, row_sums
from .compiled import kernels


def solve_each(gram: Array, cross: Array) -> Array:
    """Solve m normal equations with (m or 1, d, d) Gram matrices. Redundant regressors get 0."""
    coef, work = np.empty(cross.shape), np.empty(gram.shape[1:])
    kernels().solve_each(np.ascontiguousarray(gram), np.ascontiguousarray(cross), work, coef)
    return coef


class NormalEquations(NamedTuple):
    """The weighted sums over rows for d regressors, which are the states and any controls."""

    gram: Array  # (m, d, d), or (1, d, d) where one serves every series
    cross: Array  # (m, d)
    squares: Array  # (m,) of the series itself; if its noise is correlated, (m, m) products
    counts: Array  # (m,) how many draws of its noise those sums hold
    # (m, m) the inverse of the noise's covariance, if that is not diagonal.
    precision: Array | None = None

    def times(self, coef: Array) -> Array:
        """Return the (m, d) product of each series' Gram matrix and its coefficients."""
        if len(self.gram) == 1:
            return coef.dot(self.gram[0])
        return np.einsum("jab,jb->ja", self.gram, coef)

    def residuals(self, coef: Array) -> Array:
        """Return the residual sums of squares, shaped like `squares`, at (m, d) coefficients."""
        fitted = self.times(coef)
        if self.precision is None:
            return self.squares - row_sums(coef * (2 * self.cross - fitted))
        return self.squares - self.cross @ coef.T - coef @ (self.cross - fitted).T

    def gain(self, old: Array, new: Array, variances: Array) -> float:
        """Return the rise in the expected log-likelihood from `old` to `new` coefficients."""
        change = new - old
        change = change / variances[:, None] if self.precision is None else self.precision @ change
        return float(np.vdot(change, self.cross - self.times(old + new) / 2))

    def given(self, first: int, known: Array) -> "NormalEquations":
        """Remove the h regressors from `first` on, given their `known` (m, h) coefficients."""
        held = slice(first, first + known.shape[1])
        coef = np.zeros(self.cross.shape)
        coef[:, held] = known
        cross = self.cross - self.times(coef)
        free = np.delete(np.arange(self.cross.shape[-1]), held)
        gram = np.ascontiguousarray(self.gram[:, free[:, None], free])
        return self._replace(gram=gram, cross=cross.take(free, 1), squares=self.residuals(coef))

    def of_one(self, j: int, coef: Array) -> tuple[Array, Array]:
        """Return series j's Gram matrix and cross products, given the others' coefficients."""
        if self.precision is None:
            return self.gram[j if len(self.gram) > 1 else 0], self.cross[j]
        slopes = self.precision[j] / self.precision[j, j]
        slopes[j] = 0.0
        return self.gram[0], self.cross[j] + slopes @ self.cross - slopes @ coef @ self.gram[0]
