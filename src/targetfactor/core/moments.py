"""The means and covariances that an E-step computes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Array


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
