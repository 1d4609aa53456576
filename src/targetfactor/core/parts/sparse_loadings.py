"""Loadings that may be exactly zero, by variational inference under a spike-and-slab prior.

A loading on factor a is zero, or with probability share_a drawn from N(0, size_a * the series'
variance). Both are estimated for each factor (Titsias and Lázaro-Gredilla, 2011). The posterior
treats the loadings as independent of each other and of the factors, so EM climbs a lower bound on
the evidence. The fitted model keeps the posterior mean of each loading that is more likely on than
off, and zero for the others.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.special import expit, logit, rel_entr

from ..arrays import Array
from ..observations import Observations
from ..part import Guess, Parameter, unestimated
from ..rotation import varimax
from .loadings import Loadings, Regressions

if TYPE_CHECKING:
    from ..model import Model

_SURE = 25.0  # the largest log odds of inclusion; it keeps probabilities off zero and one
_SMALLEST_SIZE = 1e-12  # keeps the slab's variance positive


@dataclass(frozen=True)
class SparseLoadings(Loadings):
    """Loadings under a spike-and-slab prior. `matrix` holds their posterior means."""

    inclusion: Array = unestimated()  # (p + q, k) the probability that each is not zero
    slab_variance: Array = unestimated()  # (p + q, k) given inclusion; empty after the fit
    series_variance: Array = unestimated()  # (p + q, 1)

    parameters = (
        *Loadings.parameters,
        Parameter("inclusion", "inclusion", ("series", "factors"), accelerated=False),
    )
    counts_factors = True

    @property
    def has_closed_form(self) -> bool:
        return False

    @property
    def _may_load(self) -> Array:
        return np.ones(self.matrix.shape, dtype=bool) if self.allowed is None else self.allowed

    @property
    def _slab_squares(self) -> Array:
        """The (p + q, k) expected squares of the loadings, given that they are not zero."""
        mean = self.matrix / np.where(self._may_load, self.inclusion, 1.0)
        return mean**2 + self.slab_variance if self.slab_variance.size else mean**2

    @property
    def uncertainty(self) -> Array | None:
        if not self.slab_variance.size:
            return None
        return np.maximum(self.inclusion * self._slab_squares - self.matrix**2, 0.0)

    def _prior(self) -> tuple[Array, Array]:
        """Return the (k,) inclusion rates, under a Beta(2, 2) prior, and the slab variances."""
        included = self.inclusion.sum(axis=0)
        share = (included + 1) / (self._may_load.sum(axis=0) + 2)
        size = (self.inclusion * self._slab_squares / self.series_variance).sum(axis=0) / included
        if not self.slab_variance.size:  # the start, at which every loading is in
            share = np.full(len(share), 0.5)
        return share, self.series_variance * np.maximum(size, _SMALLEST_SIZE)

    def start(self, obs: Observations, guess: Guess) -> Self:
        """Start from the varimax rotation, because EM rotates the factors only slowly."""
        started, variances = super().start(obs, guess), obs.variances[:, None]
        if guess.earlier is None and self.allowed is None:
            rotation = varimax(started.matrix / np.sqrt(variances))
            started = started.but(matrix=started.matrix @ rotation)
        return started.but(inclusion=1.0 * started._may_load, series_variance=variances)  # noqa: SLF001

    def rotation_groups(self) -> Array:
        return np.arange(self.matrix.shape[1])

    def rebased(self, basis: Array, inverse: Array) -> Self:
        """Change to a basis that only reorders the factors and changes their signs and sizes."""
        rebased = super().rebased(basis, inverse).but(inclusion=self.inclusion @ (basis != 0))
        if not self.slab_variance.size:
            return rebased
        return rebased.but(slab_variance=self.slab_variance @ basis**2)

    def _copy(self) -> Self:
        variance = self.slab_variance.copy() if self.slab_variance.size else 1 + 0 * self.matrix
        return super()._copy().but(inclusion=self.inclusion.copy(), slab_variance=variance)

    def _solve(self, fitted: Self, regressions: Regressions) -> Array:
        """Update one regressor at a time, given the others."""
        columns, gram, cross, variances, prior = regressions
        (share, slab), k = self._prior(), self.matrix.shape[1]
        coef, may_load = fitted.coef(columns, cross.shape[1]), self._may_load[columns]
        for a in range(coef.shape[1]):
            coef[:, a] = 0.0
            score = (cross[:, a] - (gram[:, a] * coef).sum(axis=1)) / variances
            precision = gram[:, a, a] / variances
            if a >= k:  # a control
                coef[:, a] = score / (precision + (1e-300 if prior is None else prior[a, a]))
                continue
            precision = precision + 1 / slab[columns, a]
            evidence = (score**2 / precision - np.log(precision * slab[columns, a])) / 2
            inclusion = expit(np.clip(logit(share[a]) + evidence, -_SURE, _SURE)) * may_load[:, a]
            coef[:, a] = inclusion * score / precision
            fitted.inclusion[columns, a] = inclusion
            fitted.slab_variance[columns, a] = 1 / precision
        return coef

    def log_prior(self, model: Model) -> float:
        """Return minus the KL divergence of the loadings' posterior from their prior."""
        if not self.slab_variance.size:
            return -np.inf  # no bound holds for loadings that are points
        (share, slab), inclusion = self._prior(), self.inclusion
        of_switch = rel_entr(inclusion, share) + rel_entr(1 - inclusion, 1 - share)
        of_slab = (self._slab_squares / slab - 1 - np.log(self.slab_variance / slab)) / 2
        divergence = (of_switch + inclusion * of_slab)[self._may_load].sum()
        return super().log_prior(model) + float(np.log(share * (1 - share)).sum() - divergence)

    def finished(self) -> Self:
        return self.but(matrix=self.matrix * (self.inclusion > 0.5), slab_variance=np.empty(0))
