"""Bayesian model averaging for the default forecaster (Hoeting and others, 1999).

Every member is a regression y = Z b + e, with e_i ~ N(0, 1 / precision_i) and b ~ N(0, diag(v)).
With G = Z' diag(precision) Z + diag(1 / v) and c = Z' diag(precision) y, the posterior is
b ~ N(G^-1 c, G^-1), and the log marginal likelihood is (c' G^-1 c - log |G| - sum(log v)) / 2
plus a constant. That weighs the members.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from .design import Design


class _OverPriors(NamedTuple):
    """For each prior on the m regressors."""

    probabilities: Array
    means: Array  # of the forecast
    variances: Array  # of the forecast's mean


class _OverSingles(NamedTuple):
    """What is added by the members that each take in one of the p predictors."""

    shift: float  # of the forecast
    coefficients: Array  # (p,) averaged over the members
    slopes: Array  # (m, p) of each predictor on the regressors, whose coefficients make room


@dataclass(frozen=True)
class Average:
    """Of all members."""

    mean: float
    variance: float  # of the mean
    likeliest: Array  # (m,) the coefficients under the likeliest prior
    fitted: Array  # (pairs,) by those and the single predictors
    gram: Array
    cross: Array
    priors: Array
    probabilities: Array
    singles: _OverSingles

    def coefficients(self) -> Array:
        """(m,) of the regressors, averaged over the members."""
        precisions = self.gram + np.eye(len(self.gram)) / self.priors[:, None]
        by_prior = np.linalg.solve(precisions, self.cross[None, :, None])[..., 0]
        displaced = self.singles.slopes @ self.singles.coefficients
        return self.probabilities @ by_prior - displaced


def _over_priors(gram: Array, cross: Array, at_origin: Array, priors: Array) -> _OverPriors:
    m = len(gram)
    # Bordering the posterior precision makes one Cholesky factor do both triangular solves.
    bordered = np.zeros((len(priors), m + 2, m + 2))
    bordered[:, :m, :m], bordered[:, m, :m], bordered[:, m + 1, :m] = gram, cross, at_origin
    diagonal = np.einsum("gii->gi", bordered)
    diagonal[:, :m] += 1 / priors
    diagonal[:, m:] = 1e100
    root = np.linalg.cholesky(bordered)
    white_cross, white_origin = root[:, m, :m], root[:, m + 1, :m]
    pivots = np.einsum("gii->gi", root)[:, :m]

    evidence = (white_cross**2 - np.log(pivots**2 * priors)).sum(axis=1) / 2
    odds = np.exp(evidence - evidence.max())
    means, variances = (white_cross * white_origin).sum(axis=1), (white_origin**2).sum(axis=1)
    return _OverPriors(odds / odds.sum(), means, variances)


def _over_singles(
    design: Design, y: Array, precision: Array, posterior_cov: Array, prior_odds: float
) -> _OverSingles:
    """Each predictor is partialled on the regressors, so that no member needs a fit of its own.

    `prior_odds` are those that some predictor belongs, against none.
    """
    rows, _, singles, squares, prior_variance = design
    weighted = rows[:-1].T * precision
    shared = weighted.dot(singles[:-1])
    slopes = posterior_cov.dot(shared)
    # Each one's posterior precision, and that times its coefficient.
    information = precision.dot(squares[:-1]) - np.einsum("ij,ij->j", shared, slopes)
    information = np.maximum(information, 0.0) + 1 / prior_variance
    score = (precision * y).dot(singles[:-1]) - weighted.dot(y).dot(slopes)

    evidence = (score**2 / information - np.log(information * prior_variance)) / 2
    largest = evidence.max(initial=0.0)  # taken out of every exponent
    odds = prior_odds / max(len(information), 1) * np.exp(evidence - largest)
    probabilities = odds / (odds.sum() + np.exp(-largest) + 1e-300)

    coefficients = probabilities * score / information
    surprises = singles[-1] - rows[-1].dot(slopes)
    return _OverSingles(surprises.dot(coefficients), coefficients, slopes)


def average(design: Design, y: Array, precision: Array, single_odds: float) -> Average:
    """`y` and `precision` have an entry for each of the design's rows but the origin."""
    rows = design.regressors
    weighted = rows[:-1].T * precision
    gram, cross = weighted.dot(rows[:-1]), weighted.dot(y)
    probabilities, means, variances = _over_priors(gram, cross, rows[-1], design.priors)
    mean = probabilities.dot(means)

    # One more member for each predictor, which joins the regressors under the likeliest prior.
    likeliest_prior = np.exp(probabilities.dot(np.log(design.priors)))
    posterior_cov = np.linalg.inv(gram + np.diag(1 / likeliest_prior))
    added = _over_singles(design, y, precision, posterior_cov, single_odds)
    coef = posterior_cov.dot(cross) - added.slopes.dot(added.coefficients)
    return Average(
        mean=mean + added.shift,
        variance=probabilities.dot(variances + (means - mean) ** 2),
        likeliest=coef,
        fitted=rows[:-1].dot(coef) + design.singles[:-1].dot(added.coefficients),
        gram=gram,
        cross=cross,
        priors=design.priors,
        probabilities=probabilities,
        singles=added,
    )
