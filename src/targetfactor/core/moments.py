"""What an E-step finds."""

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

    def times(self, matrix: Array) -> "Moments":
        """The moments of matrix @ f."""
        return Moments(self.mean @ matrix.T, matrix @ self.cov @ matrix.T)


class Evidence(NamedTuple):
    """All that a batch's rows say about their factors, before each row's scale is applied.

    With loadings L, noise variances R and values z, the rows collapse to k numbers each (Jungbacker
    and Koopman, 2015).
    """

    information: Array  # (n or 1, k, k) L' R^-1 L
    score: Array  # (n, k) L' R^-1 z


class Posterior(NamedTuple):
    """The distribution of the factors given the observed cells. Tuples have an item per batch."""

    factors: Moments
    rows: tuple[Moments, ...]  # of g, the factors as a batch's rows aggregate them
    lagged_cov: Array  # sum over t >= 1 of Cov([f_t, ..., f_{t-l}])
    log_det: float  # of the precision
    evidence: tuple[Evidence | None, ...]  # None for an aggregated batch
    misfit: tuple[Array, ...] = ()  # each row's squared residuals over their variances
    log_likelihood: float = np.nan
