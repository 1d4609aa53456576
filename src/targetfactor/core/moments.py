"""Means and covariances, as an E-step finds them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Moments:
    """Mean and covariance of k factors in each of n rows."""

    mean: Array  # (n, k)
    cov: Array  # (n, k, k), or (1, k, k) where every row has the same

    @property
    def row_cov(self) -> Array:
        """(n, k, k), also where every row has the same."""
        return np.broadcast_to(self.cov, (len(self.mean), *self.cov.shape[1:]))

    @property
    def second_moment(self) -> Array:
        """(k, k) E[f f'], averaged over the rows."""
        return self.mean.T @ self.mean / len(self.mean) + self.cov.mean(axis=0)

    def take(self, rows: Array) -> "Moments":
        return Moments(self.mean[rows], self.cov if len(self.cov) == 1 else self.cov[rows])

    def first(self, k: int) -> "Moments":
        """Of the first k columns."""
        return self if k == self.mean.shape[1] else Moments(self.mean[:, :k], self.cov[:, :k, :k])

    def beside(self, known: Array | None) -> "Moments":
        """With more columns, (n, c), whose values are known."""
        if known is None:
            return self
        mean = np.hstack([self.mean, known])
        return Moments(mean, widened(self.cov, mean.shape[1]))

    def sum_of_products(self, weights: Array) -> Array:
        """(k, k) the sum of E[f f'] over the rows, with these weights."""
        count, k, _ = self.cov.shape
        shares = weights if count > 1 else weights.sum(keepdims=True)
        spread = shares.dot(self.cov.reshape(count, k * k)).reshape(k, k)
        return (self.mean.T * weights).dot(self.mean) + spread

    def times(self, matrix: Array) -> "Moments":
        """The moments of matrix @ f."""
        return Moments(self.mean @ matrix.T, matrix @ self.cov @ matrix.T)


class Evidence(NamedTuple):
    """All that a batch's rows say about their factors.

    With loadings L, noise variances R and values z, the rows collapse to k numbers each (Jungbacker
    and Koopman, 2015).
    """

    information: Array  # (n or 1, k, k) L' R^-1 L
    score: Array  # (n, k) L' R^-1 z


class Pairs(NamedTuple):
    """The states at both ends of every link. When filtered, both are given the later one's past."""

    now: Moments  # of each period
    earlier: Moments  # of each link's earlier period
    cross: Array  # (links, K, K) the covariance of the later period with the earlier

    def first(self, k: int) -> "Pairs":
        """Of the first k states."""
        return Pairs(self.now.first(k), self.earlier.first(k), self.cross[:, :k, :k])

    def beside(self, known: Array, earlier_periods: Array) -> "Pairs":
        """With more columns, (T, c), whose values are known."""
        now, earlier = self.now.beside(known), self.earlier.beside(known[earlier_periods])
        return Pairs(now, earlier, widened(self.cross, now.mean.shape[1]))


def widened(matrices: Array, width: int) -> Array:
    """(n, width, width) with the given square matrices in the top left corner, and zeros."""
    n, k, _ = matrices.shape
    if k == width:
        return matrices
    wide = np.zeros((n, width, width))
    wide[:, :k, :k] = matrices
    return wide
