"""Bayesian model averaging for the default forecaster (Hoeting and others, 1999).

Every member is a regression y = Z b + e, with e_i ~ N(0, 1 / precision_i) and b ~ N(0, diag(v)).
With G = Z' diag(precision) Z + diag(1 / v) and c = Z' diag(precision) y, the posterior is
b ~ N(G^-1 c, G^-1), and the log marginal likelihood is (c' G^-1 c - log |G| - sum(log v)) / 2
plus a constant. That weighs the members.

Each of a design's B steps has an average of its own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...core.arrays import Array
from .design import Design
from .stacks import diagonals, inner, solved, times, transposed, with_prior


class _OverPriors(NamedTuple):
    """(B, priors) for each prior on the m regressors."""

    probabilities: Array
    means: Array  # of the forecast
    variances: Array  # of the forecast's mean


class _OverSingles(NamedTuple):
    """What is added by the members that each take in one of the p predictors."""

    coefficients: Array  # (B, p) averaged over the members
    displaced: Array  # (B, m) what the regressors' coefficients give up to make room


@dataclass(frozen=True)
class Average:
    """Of all members."""

    mean: Array  # (B,)
    variance: Array  # (B,) of the mean
    likeliest: Array  # (B, m) the coefficients under the likeliest prior
    gram: Array
    cross: Array
    priors: Array
    probabilities: Array
    singles: _OverSingles

    def coefficients(self) -> Array:
        """(B, m) of the regressors, averaged over the members."""
        by_prior = [
            solved(with_prior(self.gram, v), self.cross) for v in self.priors.swapaxes(0, 1)
        ]
        return times(np.stack(by_prior, axis=2), self.probabilities) - self.singles.displaced

    def fitted(self, design: Design) -> Array:
        """(B, n) by the likeliest coefficients and the single predictors."""
        of_singles = self.singles.coefficients @ design.singles[:-1].T
        return times(transposed(design.regressors), self.likeliest) + of_singles


def _over_priors(gram: Array, cross: Array, at_origin: Array, priors: Array) -> _OverPriors:
    n_steps, n_priors, m = priors.shape
    # Bordering the posterior precision makes one Cholesky factor do both triangular solves.
    bordered = np.zeros((n_steps, 1, m + 2, m + 2))
    bordered[:, 0, :m, :m], bordered[:, 0, m, :m], bordered[:, 0, m + 1, :m] = (
        gram,
        cross,
        at_origin,
    )
    diagonals(bordered)[..., m:] = 1e100
    bordered = bordered.repeat(n_priors, axis=1)
    diagonals(bordered)[..., :m] += 1 / priors
    root = np.linalg.cholesky(bordered)
    white_cross, white_origin = root[..., m, :m], root[..., m + 1, :m]
    pivots = diagonals(root)[..., :m]

    evidence = (white_cross**2 - np.log(pivots**2 * priors)).sum(axis=2) / 2
    odds = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    return _OverPriors(
        probabilities=odds / odds.sum(axis=1, keepdims=True),
        means=inner(white_cross, white_origin),
        variances=inner(white_origin, white_origin),
    )


def _covariance_roots(precisions: Array) -> Array:
    """(B, m, m) each an R whose R' R is the inverse of that precision."""
    return np.array([lapack.dtrtri(root.T)[0].T for root in np.linalg.cholesky(precisions)])


def _over_singles(
    design: Design,
    weighted: Array,
    residuals: Array,
    precision: Array,
    cov_root: Array,
    prior_odds: float,
) -> _OverSingles:
    """Each predictor is partialled on the regressors, so that no member needs a fit of its own.

    `weighted` are those times the precision, and `residuals` are what they leave. `prior_odds` are
    those that some predictor belongs, against none.
    """
    (n_steps, m, n), singles = weighted.shape, design.singles[:-1]
    shared = (weighted.reshape(-1, n) @ singles).reshape(n_steps, m, -1)  # one product for all
    white_shared = cov_root @ shared
    # Each one's posterior precision, and that times its coefficient.
    explained = np.einsum("bij,bij->bj", white_shared, white_shared)
    prior_variance = design.single_variance[:, None]
    information = np.maximum(precision @ design.squares[:-1] - explained, 0.0) + 1 / prior_variance
    score = (precision * residuals) @ singles

    evidence = (score**2 / information - np.log(information * prior_variance)) / 2
    largest = evidence.max(axis=1, keepdims=True, initial=0.0)  # taken out of every exponent
    odds = prior_odds / max(singles.shape[1], 1) * np.exp(evidence - largest)
    probabilities = odds / (odds.sum(axis=1, keepdims=True) + np.exp(-largest) + 1e-300)

    coefficients = probabilities * score / information
    displaced = times(transposed(cov_root), times(white_shared, coefficients))
    return _OverSingles(coefficients, displaced)


def average(design: Design, y: Array, precision: Array, single_odds: float) -> Average:
    """`y` and `precision` are (B, n)."""
    weighted = design.regressors * precision[:, None]
    gram, cross = weighted @ transposed(design.regressors), times(weighted, y)
    probabilities, means, variances = _over_priors(gram, cross, design.at_origin, design.priors)
    mean = inner(probabilities, means)

    # One more member for each predictor, which joins the regressors under the likeliest prior.
    likeliest_prior = np.exp(times(transposed(np.log(design.priors)), probabilities))
    cov_root = _covariance_roots(with_prior(gram, likeliest_prior))
    coef = times(transposed(cov_root), times(cov_root, cross))
    residuals = y - times(transposed(design.regressors), coef)
    added = _over_singles(design, weighted, residuals, precision, cov_root, single_odds)
    shift = added.coefficients @ design.singles[-1] - inner(added.displaced, design.at_origin)
    return Average(
        mean=mean + shift,
        variance=inner(probabilities, variances + (means - mean[:, None]) ** 2),
        likeliest=coef - added.displaced,
        gram=gram,
        cross=cross,
        priors=design.priors,
        probabilities=probabilities,
        singles=added,
    )
