"""A full covariance for the noise of each batch: probabilistic canonical correlation analysis.

Unless T is far above p that needs shrinkage. The prior adds m rows of uncorrelated noise to a batch
of m series, with variances in proportion to the series' own. Their level is estimated too.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ..arrays import Array
from ..observations import Batch, Observations
from ..part import Guess, MStep, Parameter, unestimated
from ..terms.correlated import Correlated
from ..terms.term import Term
from .noise import DiagonalNoise, Noise

if TYPE_CHECKING:
    from ..model import Model


@dataclass(frozen=True)
class FullNoise(DiagonalNoise):
    """Noise that is correlated among the predictors of each frequency, and among the targets."""

    correlation: Array = unestimated()  # (p + q, p + q) zero between batches
    groups: tuple[Array, ...] = ()  # the columns of the fitted batches that have several series

    parameters = (
        *DiagonalNoise.parameters,
        Parameter("correlation", "noise_correlation", ("series", "series")),
    )

    @property
    def is_possible(self) -> bool:
        return bool(np.linalg.eigvalsh(self.correlation)[0] > 0)

    def kind_of_term(self, batch: Batch) -> type[Term] | None:
        return Correlated if len(batch.columns) > 1 else None

    def covariance(self, columns: Array) -> Array:
        sizes = np.sqrt(self.variances[columns])
        return self.correlation[np.ix_(columns, columns)] * np.outer(sizes, sizes)

    def over_covariance(self, P: Array) -> Array:
        return np.linalg.solve(self.covariance(np.arange(len(P))), P)

    def first_guesses(self, obs: Observations, model: Model) -> list[Guess]:
        """Return the isotropic start, as correlated noise can absorb near-duplicate series."""
        return Noise.first_guesses(self, obs, model)

    def start(self, obs: Observations, guess: Guess) -> Self:
        groups = tuple(batch.columns for batch in obs.batches if len(batch.columns) > 1)
        correlation: Array = np.eye(len(guess.variances))
        if guess.earlier and isinstance(guess.earlier.noise, FullNoise):
            correlation = guess.earlier.noise.correlation
        return super().start(obs, guess).but(correlation=correlation, groups=groups)

    def _prior_variances(self, columns: Array, precision: Array) -> Array:
        """Return the (m,) variances of the prior's rows, at the level that fits best."""
        floors = self.floors[columns]
        return floors * max(len(columns) / (precision.diagonal() @ floors), 1.0)

    def update(self, step: MStep) -> Self:
        correlation, residuals = self.correlation.copy(), step.residuals
        for term in step.posterior.terms:
            if isinstance(term, Correlated):
                columns, m = term.batch.columns, len(term.batch.columns)
                added = m * self._prior_variances(columns, term.precision)
                products = residuals.products[int(columns[0])] + np.diag(added)
                sizes = np.sqrt(products.diagonal())
                products = (products + products.T) / 2
                correlation[np.ix_(columns, columns)] = products / np.outer(sizes, sizes)
                residuals.record(columns, products, residuals.counts[columns] + m)
        return super().update(step).but(correlation=correlation)

    def log_prior(self, model: Model) -> float:
        """Return minus m times the KL divergence of the prior's rows from the noise."""
        total = 0.0
        for columns in self.groups:
            root = np.linalg.cholesky(self.covariance(columns))
            inverse = np.linalg.inv(root)
            precision = inverse.T @ inverse
            variances = self._prior_variances(columns, precision)
            log_ratios = np.log(root.diagonal() ** 2 / variances)
            total -= len(columns) / 2 * (precision.diagonal() * variances - 1 + log_ratios).sum()
        return total
