"""One M-step. The parts are updated in turn, and leave here what later ones need."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Array
from .observations import Observations
from .terms.term import Found, Term

if TYPE_CHECKING:
    from .model import Model
    from .posterior import Posterior


class Residuals:
    """Sums over each series' draws of noise, from which the noise's variances are estimated."""

    def __init__(self, n_series: int) -> None:
        self.squares, self.counts = np.zeros((2, n_series))
        # For each batch whose noise is correlated, by its first column: its (m, m) products.
        self.products: dict[int, Array] = {}

    def record(self, columns: Array, sums: Array, counts: Array) -> None:
        """`sums` are (m,) squares or (m, m) products."""
        self.counts[columns] = counts
        self.squares[columns] = sums if sums.ndim == 1 else sums.diagonal()
        if sums.ndim == 2:
            self.products[int(columns[0])] = sums

    def add(self, columns: Array, products: Array, count: float) -> None:
        """More draws of a recorded batch's noise."""
        self.counts[columns] += count
        self.squares[columns] += products.diagonal()
        if int(columns[0]) in self.products:
            self.products[int(columns[0])] += products


class Step:
    def __init__(self, obs: Observations, posterior: Posterior, before: Model) -> None:
        self.obs, self.posterior = obs, posterior
        self.before = before  # under which the posterior was found
        self.model = before  # with the parts that have been updated so far
        # (p + q, K - k) on the states beside the factors. Those on noise are zero.
        self.hidden_loadings = posterior.prior.common_loadings[:, before.n_factors :].copy()
        # (2,) by what factor the noise of X and of y must move, if a modifier decides that.
        self.noise_levels: Array | None = None
        self.residuals = Residuals(len(before.noise.variances))  # from the loadings
        self.shock_cov: Array | None = None  # (k, k) of the factors, from the dynamics

    def terms(self) -> Iterator[tuple[Term, Found]]:
        """Each batch with the latest weights, and what the E-step found for it."""
        posterior = self.posterior
        for batch, term, found in zip(
            self.obs.batches, posterior.terms, posterior.found, strict=True
        ):
            yield term.reweighed(self.obs, batch, self.model), found

    def coef(self, term: Term) -> Array:
        """Like `term.coef`, with the latest values and without the states that are noise."""
        loadings, columns = self.model.loadings, term.batch.columns
        hidden = self.hidden_loadings[columns, : term.width - self.model.n_factors]
        controls = [] if term.batch.controls is None else [loadings.control_coef]
        return np.hstack([loadings.matrix[columns], hidden, *controls])

    def window_counts(self, lags: int) -> Array:
        """(T,) how many times a period counts with its lags: as the least important of them."""
        importance = self.obs.importance
        if importance is None:
            return np.ones(self.obs.n_periods)
        counts = importance.copy()
        for lag in range(1, lags + 1):
            counts[lag:] = np.minimum(counts[lag:], importance[:-lag])
        return counts
