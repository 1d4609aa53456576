"""The moments that an E-step computes, and the expected regressions that an M-step solves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Array, kernels, row_sums


@dataclass(frozen=True)
class Moments:
    """The mean and covariance of k variables in each of n rows."""

    mean: Array  # (n, k)
    cov: Array  # (n, k, k), or (1, k, k) where every row has the same

    @property
    def row_cov(self) -> Array:
        """The covariances with shape (n, k, k), even if every row has the same."""
        return np.broadcast_to(self.cov, (len(self.mean), *self.cov.shape[1:]))

    @property
    def second_moment(self) -> Array:
        """The (k, k) matrix E[f f'], averaged over the rows."""
        return self.mean.T @ self.mean / len(self.mean) + self.cov.mean(axis=0)

    def take(self, rows: Array) -> "Moments":
        return Moments(self.mean[rows], self.cov if len(self.cov) == 1 else self.cov[rows])

    def first(self, k: int) -> "Moments":
        """Return the moments of the first k variables."""
        return self if k == self.mean.shape[1] else Moments(self.mean[:, :k], self.cov[:, :k, :k])

    def beside(self, known: Array | None) -> "Moments":
        """Return the moments with (n, c) known values appended as further variables."""
        if known is None:
            return self
        mean = np.hstack([self.mean, known])
        return Moments(mean, widened(self.cov, mean.shape[1]))

    def sum_of_products(self, weights: Array) -> Array:
        """Return the (k, k) weighted sum of E[f f'] over the rows."""
        count, k, _ = self.cov.shape
        shares = weights if count > 1 else weights.sum(keepdims=True)
        spread = shares.dot(self.cov.reshape(count, k * k)).reshape(k, k)
        return (self.mean.T * weights).dot(self.mean) + spread

    def times(self, matrix: Array) -> "Moments":
        """Return the moments of matrix @ f."""
        return Moments(self.mean @ matrix.T, matrix @ self.cov @ matrix.T)


class Evidence(NamedTuple):
    """The sufficient statistics of a batch's rows for their factors.

    With loadings L, noise variances R and values z, the rows collapse to k numbers each (Jungbacker
    and Koopman, 2015).
    """

    information: Array  # (n or 1, k, k) L' R^-1 L
    score: Array  # (n, k) L' R^-1 z


class LinkMoments(NamedTuple):
    """The moments of the states at both ends of each link. A filter stops at the later end."""

    now: Moments  # of each period
    earlier: Moments  # of each link's earlier period
    cross: Array  # (links, K, K) the covariance of the later period with the earlier

    def first(self, k: int) -> "LinkMoments":
        """Return the moments of the first k states."""
        return LinkMoments(self.now.first(k), self.earlier.first(k), self.cross[:, :k, :k])

    def beside(self, known: Array, earlier_periods: Array) -> "LinkMoments":
        """Return the moments with (T, c) known values appended as further states."""
        now, earlier = self.now.beside(known), self.earlier.beside(known[earlier_periods])
        return LinkMoments(now, earlier, widened(self.cross, now.mean.shape[1]))


def widened(matrices: Array, width: int) -> Array:
    """Pad a stack of square matrices with zeros, below and to the right, up to `width`."""
    n, k, _ = matrices.shape
    if k == width:
        return matrices
    wide = np.zeros((n, width, width))
    wide[:, :k, :k] = matrices
    return wide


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
