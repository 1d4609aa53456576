"""The working state of one M-step, through which earlier parts pass results to later ones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Array
from .observations import Observations
from .terms.term import BatchMoments, Term

if TYPE_CHECKING:
    from .model import Model
    from .posterior import Posterior


class Residuals:
    """The residual sums of squares and counts from which the noise variances are estimated."""

    def __init__(self, n_series: int) -> None:
        self.squares, self.counts = np.zeros((2, n_series))
        # For each batch whose noise is correlated, by its first column: its (m, m) products.
        self.products: dict[int, Array] = {}

    def record(self, columns: Array, sums: Array, counts: Array) -> None:
        """Store a batch's (m,) sums of squares or (m, m) sums of products."""
        self.counts[columns] = counts
        self.squares[columns] = sums if sums.ndim == 1 else sums.diagonal()
        if sums.ndim == 2:
            self.products[int(columns[0])] = sums

    def add(self, columns: Array, products: Array, count: float) -> None:
        """Add further draws to the noise of a batch that has been recorded."""
        self.counts[columns] += count
        self.squares[columns] += products.diagonal()
        if int(columns[0]) in self.products:
            self.products[int(columns[0])] += products


class MStep:
    def __init__(self, obs: Observations, posterior: Posterior, before: Model) -> None:
        self.obs, self.posterior = obs, posterior
        self.before = before  # the model under which the posterior was computed
        self.model = before  # the model with the updates so far
        # The (p + q, K - k) loadings on the hidden states. Those on noise states are zero.
        self.hidden_loadings = posterior.prior.common_loadings[:, before.n_factors :].copy()
        # The (2,) factors by which the noise of X and of y must change, if a modifier sets them.
        self.noise_levels: Array | None = None
        self.residuals = Residuals(len(before.noise.variances))  # set by the loadings
        self.shock_cov: Array | None = None  # (k, k), set by the dynamics

    def terms(self) -> Iterator[tuple[Term, BatchMoments]]:
        """Yield each batch's term under the latest weights, with its moments from the E-step."""
        posterior = self.posterior
        for batch, term, moments in zip(
            self.obs.batches, posterior.terms, posterior.moments, strict=True
        ):
            yield term.reweighed(self.obs, batch, self.model), moments

    def coef(self, term: Term) -> Array:
        """Return the latest value of `term.coef`, with zero loadings on the noise states."""
        loadings, columns = self.model.loadings, term.batch.columns
        hidden = self.hidden_loadings[columns, : term.width - self.model.n_factors]
        controls = [] if term.batch.controls is None else [loadings.control_coef]
        return np.hstack([loadings.matrix[columns], hidden, *controls])

    def window_counts(self, lags: int) -> Array:
        """Return the (T,) weight of each window of lags: the least importance of its periods."""
        importance = self.obs.importance
        if importance is None:
            return np.ones(self.obs.n_periods)
        counts = importance.copy()
        for lag in range(1, lags + 1):
            counts[lag:] = np.minimum(counts[lag:], importance[:-lag])
        return counts
