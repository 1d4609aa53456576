"""How the series depend on the factors and on the controls, with priors on the targets' side.

Let b = P (P'P)^-1 Q' be the smallest coefficients on the predictors' common component that give
the target loadings: b'P f = Q f. The penalty is shrinkage * p * |b|^2 / 2. Along principal
components the prior variance of a target loading is then that component's share of the variance
of X, over `shrinkage`, so it tightens with the component's rank. Unlike a prior on Q alone it does
not depend on the factors' basis, which EM would otherwise rotate to escape it. Predictors that
have weights count by them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array
from ..moments import NormalEquations, solve_each
from ..observations import Batch, Observations
from ..part import Guess, MStep, Parameter, Part, unestimated

if TYPE_CHECKING:
    from ..model import Model

_MOST_HALVINGS = 12  # of a step that lowers the objective; by then it is negligible


class Regressions(NamedTuple):
    """The regressions of m series with independent noise on the factors and any controls."""

    columns: Array  # (m,) which series
    gram: Array  # (m or 1, d, d)
    cross: Array  # (m, d)
    variances: Array  # (m,) of their noise
    prior_precision: Array | None = None  # (d, d) of each one's coefficients


@dataclass(frozen=True)
class Loadings(Part):
    """E[z_ij | g_i] = L_j g_i + B_j c_i, where only the targets have controls."""

    shrinkage: float = 0.0
    control_shrinkage: Array | None = None  # (c,) the prior precision of each control
    allowed: Array | None = None  # (p + q, k) false where a loading is held at zero
    matrix: Array = unestimated()  # (p + q, k) L
    control_coef: Array = unestimated()  # (q, c) B

    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("matrix", "loadings", ("series", "factors")),
        Parameter("control_coef", "control_coef", ("targets", "controls")),
    )
    # Whether the objective can tell how many factors there are.
    counts_factors: ClassVar[bool] = False

    @property
    def n_predictors(self) -> int:
        return len(self.matrix) - len(self.control_coef)

    @property
    def of_predictors(self) -> Array:
        """The predictors' (p, k) loadings, P."""
        return self.matrix[: self.n_predictors]

    @property
    def of_targets(self) -> Array:
        """The targets' (q, k) loadings, Q."""
        return self.matrix[self.n_predictors :]

    @property
    def uncertainty(self) -> Array | None:
        """The loadings' (p + q, k) posterior variances, or None if they are taken as known."""
        return None

    @property
    def has_closed_form(self) -> bool:
        return not self.shrinkage and self.allowed is None

    @property
    def _has_prior(self) -> bool:
        return bool(self.shrinkage) or self.control_shrinkage is not None

    def start(self, obs: Observations, guess: Guess) -> Self:
        matrix = guess.loadings if self.allowed is None else guess.loadings * self.allowed
        return self.but(matrix=matrix, control_coef=guess.control_coef)

    def rotation_groups(self) -> Array | None:
        """Group the factors that have the same zeros, since mixing those keeps the zeros."""
        if self.allowed is None:
            return None
        return (self.allowed[:, :, None] == self.allowed[:, None]).all(axis=0).argmax(axis=0)

    def update(self, step: MStep) -> Self:
        """Run each series' regression. The targets come last, so their prior uses the new P."""
        fitted, k = self._copy(), self.matrix.shape[1]
        weights = step.model.noise.predictor_weights
        for term, moments in step.terms():
            batch, equations = term.batch, term.normal_equations(moments)
            if term.width > k:
                equations = equations.given(k, step.hidden_loadings[batch.columns])
            regressions = Regressions(batch.columns, *equations[:2], term.variances)
            if batch.is_target and self._has_prior:
                prior = self._prior_precision(fitted.of_predictors, weights)
                regressions = regressions._replace(prior_precision=prior)
            if self.shrinkage and not batch.is_target:
                coef = self._fit_under_shrinkage(fitted, regressions, equations, weights)
            else:
                coef = self._fit_batch(fitted, regressions, equations)
            squares = fitted.residuals(batch, equations, coef)
            step.residuals.record(batch.columns, squares, equations.counts)
        return fitted

    def _fit_under_shrinkage(
        self, fitted: Self, every: Regressions, equations: NormalEquations, weights: Array | None
    ) -> Array:
        """Update P with the targets' prior linearised, and halve the step until it is a gain."""
        old, (penalty, slope) = fitted.matrix[every.columns], fitted.penalty(weights)
        coef = self._fit_batch(fitted, every, equations, slope)
        for _ in range(_MOST_HALVINGS):
            if equations.gain(old, coef, every.variances) >= fitted.penalty(weights)[0] - penalty:
                break
            coef = (old + coef) / 2
            fitted.write(every.columns, coef)
        return coef

    def _copy(self) -> Self:
        """Return a copy with arrays of its own, which an update may write to."""
        return self.but(matrix=self.matrix.copy(), control_coef=self.control_coef.copy())

    def _fit_batch(
        self,
        fitted: Self,
        every: Regressions,
        equations: NormalEquations,
        pull: Array | None = None,
    ) -> Array:
        """Solve a batch's regressions, one series at a time if correlated noise couples them."""

        def solve(regressions: Regressions) -> Array:
            if pull is not None:
                pulled = regressions.variances[:, None] * pull[regressions.columns]
                regressions = regressions._replace(cross=regressions.cross + pulled)
            coef = self._solve(fitted, regressions)
            fitted.write(regressions.columns, coef)
            return coef

        if equations.precision is None or (self.has_closed_form and every.prior_precision is None):
            return solve(every)
        coef = fitted.coef(every.columns, every.cross.shape[1])
        for j, variance in enumerate(1 / equations.precision.diagonal()):
            (gram, cross), own = equations.of_one(j, coef), every.columns[j : j + 1]
            one = Regressions(own, gram[None], cross[None], variance[None], every.prior_precision)
            coef[j] = solve(one)[0]
        return coef

    def _solve(self, fitted: Self, regressions: Regressions) -> Array:
        """Return the best (m, d) coefficients. `fitted` has the latest values, and is writable."""
        columns, gram, cross, variances, prior = regressions
        if prior is not None:
            gram = gram + variances[:, None, None] * prior
        if self.allowed is not None:
            is_free = np.ones(cross.shape, dtype=bool)
            is_free[:, : self.matrix.shape[1]] = self.allowed[columns]
            gram = gram * is_free[:, :, None] * is_free[:, None]  # a blank regressor gets zero
        return solve_each(gram, cross)

    def coef(self, columns: Array, width: int) -> Array:
        """Return some series' (m, width) loadings, followed by any controls' coefficients."""
        loadings = self.matrix.take(columns, axis=0)
        if width == loadings.shape[1]:
            return loadings
        return np.hstack([loadings, self.control_coef[columns - self.n_predictors]])

    def coef_uncertainty(self, columns: Array, width: int) -> Array | None:
        """Return some series' `uncertainty`, padded with zeros to (m, width)."""
        if (variances := self.uncertainty) is None:
            return None
        return np.pad(variances[columns], ((0, 0), (0, width - variances.shape[1])))

    def write(self, columns: Array, coef: Array) -> None:
        """Store, in place, coefficients that are laid out as `coef` returns them."""
        k = self.matrix.shape[1]
        self.matrix[columns] = coef[:, :k]
        if coef.shape[1] > k:
            self.control_coef[columns - self.n_predictors] = coef[:, k:]

    def residuals(self, batch: Batch, equations: NormalEquations, coef: Array) -> Array:
        """Return the residual sums of squares, including the loadings' own uncertainty."""
        squares = equations.residuals(coef)
        if (uncertainty := self.uncertainty) is None:
            return squares
        sizes = np.einsum("jaa->ja", equations.gram)[:, : uncertainty.shape[1]]
        spread = (uncertainty[batch.columns] * sizes).sum(axis=1)
        return squares + (spread if squares.ndim == 1 else np.diag(spread))

    def log_prior(self, model: Model) -> float:
        if not self._has_prior:
            return 0.0
        coef = np.concatenate([self.of_targets, self.control_coef], axis=1)
        precision = self._prior_precision(self.of_predictors, model.noise.predictor_weights)
        return -0.5 * float(np.vdot(coef @ precision, coef))

    def rebased(self, basis: Array, inverse: Array) -> Self:
        return self.but(matrix=self.matrix.dot(basis))

    def _loading_precision(self, P: Array, weights: Array | None) -> Array:
        """Return the (k, k) prior precision of one target's loadings."""
        gram = P.T @ P if weights is None else (P.T * weights) @ P
        # A factor with no loadings on X gets a very tight prior, not an infinite one.
        identity = np.eye(len(gram))
        gram += 1e-12 * (1 + gram.trace()) * identity
        return self.shrinkage * len(P) * lapack.dgesv(gram, identity)[2]

    def _prior_precision(self, P: Array, weights: Array | None) -> Array:
        """Return the prior precision of one target's k loadings and c control coefficients."""
        k, c = P.shape[1], self.control_coef.shape[1]
        precision = np.zeros((k + c, k + c))
        if self.control_shrinkage is not None:
            precision[k:, k:] = np.diag(self.control_shrinkage)
        if self.shrinkage:
            precision[:k, :k] = self._loading_precision(P, weights)
        return precision

    def penalty(self, weights: Array | None) -> tuple[float, Array]:
        """Return the shrinkage penalty, and minus its (p, k) gradient with respect to P."""
        P, Q = self.of_predictors, self.of_targets
        scaled = Q.dot(self._loading_precision(P, weights))
        slope = P.dot(scaled.T.dot(scaled) / (self.shrinkage * len(P)))
        return float(np.vdot(scaled, Q)) / 2, slope if weights is None else weights[:, None] * slope
