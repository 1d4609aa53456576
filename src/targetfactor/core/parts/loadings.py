"""How the series depend on the factors and on the controls, with priors on the targets' side.

Let b = P (P'P)^-1 Q' be the smallest coefficients on the predictors' common component that give
the target loadings: b'P f = Q f. The penalty is shrinkage * p * |b|^2 / 2. Along principal
components the prior variance of a target loading is then that component's share of the variance
of X, over `shrinkage`, so it tightens with the component's rank. Unlike a prior on Q alone it does
not depend on the factors' basis, which EM would otherwise rotate to escape it.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Array
from ..compiled import kernels
from ..moments import Moments
from ..observations import Batch, Observations
from ..part import Guess, Parameter, Part, Step, unestimated


class _NormalEquations(NamedTuple):
    """Each series' expected, weighted regression on its d regressors: g, then any controls."""

    gram: Array  # (m, d, d), or (1, d, d) where one serves every series
    cross: Array  # (m, d)
    squares: Array  # (m,) of the series itself


def _normal_equations(
    batch: Batch, rows: Moments, weights: Array | None, scale: Array | None
) -> _NormalEquations:
    """`weights` (n, m) and `scale` (n,) are the model's for this batch."""
    n, k = rows.mean.shape
    design = rows.mean if batch.controls is None else np.hstack([rows.mean, batch.controls])
    scaled = design if scale is None else design / scale[:, None]
    precision = np.ones(n) if scale is None else 1 / scale
    # Missing values are zero already, so a mask of predictors' gaps need not be applied to them.
    only_gaps = weights is None or (weights is batch.observed and not batch.is_target)
    values = batch.values if only_gaps else batch.values * weights
    if scale is None and only_gaps:
        squares = batch.squares
    else:
        squares = np.einsum("i,ij,ij->j", precision, values, batch.values)

    cov = rows.cov.reshape(-1, k * k)
    if weights is None:
        spread = precision.dot(cov) if len(cov) == n else precision.sum() * cov
        gram = scaled.T.dot(design)[None]
        gram[0, :k, :k] += spread.reshape(k, k)
    elif only_gaps:  # many series: add up each one's observed rows
        second = np.einsum("ia,ib->iab", design, scaled).reshape(n, k * k)
        second += cov if scale is None else cov * precision[:, None]
        gram = batch.sum_observed(second, by_column=True).reshape(-1, k, k)
    else:
        share = weights.T * precision
        gram = (share[:, None, :] * design.T) @ design
        share = share if len(cov) == n else share.sum(axis=1, keepdims=True)
        gram[:, :k, :k] += share.dot(cov).reshape(-1, k, k)
    return _NormalEquations(gram, values.T.dot(scaled), squares)


@dataclass(frozen=True)
class Loadings(Part):
    """E[z_ij | g_i] = L_j g_i + B_j c_i, where only the targets have controls."""

    shrinkage: float = 0.0
    control_shrinkage: Array | None = None  # (c,) the prior precision of each control
    matrix: Array = unestimated()  # (p + q, k) L
    control_coef: Array = unestimated()  # (q, c) B

    parameters = (
        Parameter("matrix", "loadings", ("series", "factors")),
        Parameter("control_coef", "control_coef", ("targets", "controls")),
    )

    @property
    def n_predictors(self) -> int:
        return len(self.matrix) - len(self.control_coef)

    @property
    def of_predictors(self) -> Array:
        """(p, k) P."""
        return self.matrix[: self.n_predictors]

    @property
    def of_targets(self) -> Array:
        """(q, k) Q."""
        return self.matrix[self.n_predictors :]

    @property
    def has_closed_form(self) -> bool:
        return not self.shrinkage

    @property
    def _has_prior(self) -> bool:
        return bool(self.shrinkage) or self.control_shrinkage is not None

    def start(self, obs: Observations, guess: Guess) -> Self:
        return self.but(matrix=guess.loadings, control_coef=guess.control_coef)

    def update(self, step: Step) -> Self:
        """One regression for each series. The targets come last, so their prior has the new P."""
        p, k = self.n_predictors, self.matrix.shape[1]
        matrix, control_coef = self.matrix.copy(), self.control_coef
        variances = step.model.noise.variances
        step.residual_squares = np.empty(len(matrix))
        # The prior's slope in P is taken one step late: its curvature is tiny beside the data's.
        pull = self._prior_slope() if self.shrinkage else None
        for batch, rows in zip(step.obs.batches, step.posterior.rows, strict=True):
            weights, scale = step.model.cell_weights(batch), step.model.row_scale(batch)
            gram, cross, squares = _normal_equations(batch, rows, weights, scale)
            left, right = gram, cross
            if batch.is_target and self._has_prior:
                prior = self._prior_precision(matrix[:p])
                left = gram + variances[batch.columns, None, None] * prior
            elif pull is not None:
                right = cross + variances[batch.columns, None] * pull[batch.columns]
            coef, explained = kernels().solve_each(left, right)
            if left is not gram or right is not cross:  # a prior explains nothing
                fitted = (gram @ coef[..., None])[..., 0]
                explained = np.einsum("ja,ja->j", coef, 2 * cross - fitted)
            matrix[batch.columns] = coef[:, :k]
            step.residual_squares[batch.columns] = squares - explained
            if batch.is_target:
                control_coef = coef[:, k:]
        return self.but(matrix=matrix, control_coef=control_coef)

    def log_prior(self) -> float:
        if not self._has_prior:
            return 0.0
        coef = np.concatenate([self.of_targets, self.control_coef], axis=1)
        return -0.5 * float(np.vdot(coef @ self._prior_precision(self.of_predictors), coef))

    def rebased(self, basis: Array, inverse: Array) -> Self:
        return self.but(matrix=self.matrix.dot(basis))

    def less_controls(self, batch: Batch) -> Array:
        """(n, m) the batch's values less the effect of its controls."""
        if batch.controls is None:
            return batch.values
        return batch.values - batch.controls @ self.control_coef.T

    def expected(self, batch: Batch, factors: Array) -> Array:
        """(n, m) the batch's cells without their noise, given each row's g, (n, k)."""
        common = factors @ self.matrix[batch.columns].T
        if batch.controls is None:
            return common
        return common + batch.controls @ self.control_coef.T

    def _loading_precision(self, P: Array) -> Array:
        """(k, k) the prior precision of one target's loadings."""
        gram = P.T @ P
        # A factor with no loadings on X gets a very tight prior, not an infinite one.
        gram.flat[:: len(gram) + 1] += 1e-12 * (1 + np.trace(gram))
        return self.shrinkage * len(P) * np.linalg.inv(gram)

    def _prior_precision(self, P: Array) -> Array:
        """(k + c, k + c) the prior precision of one target's loadings and control coefficients."""
        k, c = P.shape[1], self.control_coef.shape[1]
        precision = np.zeros((k + c, k + c))
        if self.control_shrinkage is not None:
            precision[k:, k:] = np.diag(self.control_shrinkage)
        if self.shrinkage:
            precision[:k, :k] = self._loading_precision(P)
        return precision

    def _prior_slope(self) -> Array:
        """(p, k) the gradient of the log prior with respect to P."""
        P = self.of_predictors
        scaled = self.of_targets @ self._loading_precision(P)
        return P @ (scaled.T @ scaled) / (self.shrinkage * len(P))
