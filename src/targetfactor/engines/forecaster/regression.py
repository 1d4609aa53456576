"""Bayesian linear regression with robust weights, averaged over priors and targeted factors.

Each model is y = Z b + e, with e_i ~ N(0, 1 / precision_i) and b ~ N(0, diag(v)). With
G = Z' diag(precision) Z + diag(1 / v) and c = Z' diag(precision) y, the posterior is
b ~ N(G^-1 c, G^-1), and the log marginal likelihood is (c' G^-1 c - log |G| - sum(log v)) / 2
plus a constant. The models are averaged by that likelihood (Hoeting and others, 1999).

One regression is so small that calling NumPy costs more than its arithmetic. So B of them, one for
each step ahead, are solved together along every array's first axis. Each has n rows and m
regressors.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import log_ndtr

from ...core.arrays import Array
from .targeting import Pool, targeted_factors
from .tuning import Tuning


class Design(NamedTuple):
    """The regressors and priors of B regressions, and the pool of their targeted factors."""

    regressors: Array  # (B, m, n), centred on the training pairs
    at_origin: Array  # (B, m) their values at the forecast origin
    priors: Array  # (B, priors, m) candidate prior variances of their coefficients
    pool: Pool
    targeted_variance: Array  # (B,) the prior variance of a targeted factor's coefficient


def times(matrices: Array, vectors: Array) -> Array:
    """Multiply each of (B, a, b) matrices by its own row of (B, b) vectors."""
    return (matrices @ vectors[..., None])[..., 0]


def inner(left: Array, right: Array) -> Array:
    """Return the inner products along the last axis."""
    return np.einsum("...i,...i->...", left, right)


def _transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def _diagonals(matrices: Array) -> Array:
    """Return a writable view of each matrix's diagonal."""
    return np.einsum("...ii->...i", matrices)


def _posterior_precision(gram: Array, prior: Array) -> Array:
    """Return G, (B, m, m), from Z' diag(precision) Z and the (B, m) prior variances."""
    posterior = gram.copy()
    _diagonals(posterior)[:] += 1 / prior
    return posterior


def _posterior_mean(gram: Array, cross: Array, prior: Array) -> Array:
    """Return G^-1 c, (B, m)."""
    return np.linalg.solve(_posterior_precision(gram, prior), cross[..., None])[..., 0]


class _LocalMean:
    """A two-sided exponential smoother over each regression's pairs that leaves out the centre."""

    def __init__(self, seen: Array, decay: float) -> None:
        self._seen, n = seen, seen.shape[1]
        self._reach = min(n - 1, round(4 / (1 - decay)))  # the kernel is cut at exp(-4)
        self._kernel = decay ** np.abs(np.arange(-self._reach, self._reach + 1))
        self._kernel[self._reach] = 0.0
        # One convolution serves all regressions: their pairs are laid end to end without gaps,
        # with enough zeros between two regressions that the kernel cannot span them.
        counts, width = seen.sum(axis=1), n + self._reach
        regression, n_before = np.nonzero(np.arange(n) < counts[:, None])
        self._places = regression * width + n_before
        n_after, one_side = counts[regression] - 1 - n_before, self._kernel[self._reach :].cumsum()
        self._weights = one_side.take(n_before, mode="clip") + one_side.take(n_after, mode="clip")

    def of(self, values: Array) -> Array:
        """Smooth (B, n) values. The result is zero where there is no pair."""
        line, means = np.zeros(self._places[-1] + 1), np.zeros(values.shape)
        line[self._places] = values[self._seen]
        sums = np.convolve(line, self._kernel)[self._reach + self._places]
        means[self._seen] = sums / self._weights
        return means


def robust_precisions(
    regressors: Array, y: Array, seen: Array, priors: Array, tuning: Tuning
) -> Array:
    """Return each pair's noise precision, (B, n), under Student-t noise of changing variance.

    It takes two rounds of reweighted least squares, under the geometric mean of the (B, priors, m)
    `priors`. `y` is standardised, and `seen` marks the rows that are pairs; the others get zero.
    The starting precision, the cap and the floor were chosen on the benchmarks.
    """
    prior = np.exp(np.log(priors).mean(axis=1))
    shares = (seen / seen.sum(axis=1, keepdims=True))[:, None]

    def mean(values: Array) -> Array:
        return times(shares, values)

    local_mean, precision = _LocalMean(seen, tuning.volatility_decay), 1.25 * seen
    for _ in range(2):
        weighted = regressors * precision[:, None]
        coef = _posterior_mean(weighted @ _transposed(regressors), times(weighted, y), prior)
        squares = (y - times(_transposed(regressors), coef)) ** 2 + 1e-10
        capped = np.minimum(squares, 9 * mean(squares))  # at three standard deviations
        local_variance = np.maximum(local_mean.of(capped) / mean(capped), 0.01)
        squares /= local_variance
        scale = mean(squares)
        for _ in range(3):  # EM steps for the scale of a Student-t distribution
            weights = (tuning.df + 1) / (tuning.df + squares / scale)
            scale = mean(weights * squares)
        precision = seen * weights / (scale * local_variance)
    return precision


@dataclass(frozen=True)
class RegressionAverage:
    """The Bayesian model average of each of B regressions."""

    design: Design
    mean: Array  # (B,) the forecast at the origin
    variance: Array  # (B,) the variance of its estimation error
    likeliest: Array  # (B, m) the coefficients under the likeliest prior
    of_series: Array  # (B, p) the series' coefficients, by way of the targeted factors
    targeted_fit: Array  # (B, n) what those factors add to the fitted values
    displaced: Array  # (B, m) how far they lower the regressors' coefficients
    gram: Array  # (B, m, m) Z' diag(precision) Z
    cross: Array  # (B, m) c
    probabilities: Array  # (B, priors) the posterior probability of each prior

    def coefficients(self) -> Array:
        """Return the regressors' coefficients, (B, m), averaged over all models."""
        priors = self.design.priors.swapaxes(0, 1)
        by_prior = [_posterior_mean(self.gram, self.cross, prior) for prior in priors]
        return times(np.stack(by_prior, axis=2), self.probabilities) - self.displaced

    def fitted(self) -> Array:
        """Return the fitted values, (B, n), under the likeliest prior."""
        return times(_transposed(self.design.regressors), self.likeliest) + self.targeted_fit


def _under_each_prior(design: Design, gram: Array, cross: Array) -> tuple[Array, Array, Array]:
    """Return each prior's probability, forecast and estimation variance, all (B, priors)."""
    n_steps, n_priors, m = design.priors.shape
    # If G = L L' is bordered by c and by the origin's regressors z, the last two rows of its
    # Cholesky factor are L^-1 c and L^-1 z. A huge corner keeps it positive definite.
    bordered = np.zeros((n_steps, 1, m + 2, m + 2))
    bordered[:, 0, :m, :m] = gram
    bordered[:, 0, m, :m], bordered[:, 0, m + 1, :m] = cross, design.at_origin
    _diagonals(bordered)[..., m:] = 1e100
    bordered = bordered.repeat(n_priors, axis=1)
    _diagonals(bordered)[..., :m] += 1 / design.priors
    root = np.linalg.cholesky(bordered)
    white_cross, white_origin = root[..., m, :m], root[..., m + 1, :m]
    pivots = _diagonals(root)[..., :m]

    log_likelihood = (white_cross**2 - np.log(pivots**2 * design.priors)).sum(axis=2) / 2
    odds = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    probabilities = odds / odds.sum(axis=1, keepdims=True)
    return probabilities, inner(white_cross, white_origin), inner(white_origin, white_origin)


def _targeted_coefficients(score: Array, information: Array, prior: Array, odds: float) -> Array:
    """Average over the models that each add one of g targeted factors, and the one that adds none.

    The (B, g) `score` and `information` are those of factors partialled on the regressors, so that
    no model needs a fit of its own. A factor is made to rise with the outcome, so the prior of its
    coefficient is the positive half of a normal, with the variance `prior` before it is cut.
    """
    precision = np.maximum(information, 0.0) + 1 / prior
    z = score / np.sqrt(precision)
    log_ratio = z**2 / 2 + log_ndtr(z)  # of Phi(z) to exp(-z^2 / 2)
    log_bayes_factor = log_ratio + np.log(4 / (precision * prior)) / 2
    largest = log_bayes_factor.max(axis=1, keepdims=True, initial=0.0)  # guards against overflow
    weights = odds / score.shape[1] * np.exp(log_bayes_factor - largest)
    probabilities = weights / (weights.sum(axis=1, keepdims=True) + np.exp(-largest) + 1e-300)
    return probabilities * (z + np.exp(-log_ratio) / np.sqrt(2 * np.pi)) / np.sqrt(precision)


def model_average(design: Design, y: Array, precision: Array, tuning: Tuning) -> RegressionAverage:
    """Fit the regressions of `y` with that noise `precision`, both (B, n)."""
    weighted = design.regressors * precision[:, None]
    gram, cross = weighted @ _transposed(design.regressors), times(weighted, y)
    probabilities, means, variances = _under_each_prior(design, gram, cross)
    mean = inner(probabilities, means)

    # The targeted factors are tried under one prior only. This "likeliest" prior is the geometric
    # mean of the priors, weighted by their probabilities.
    likeliest_prior = np.exp(times(_transposed(np.log(design.priors)), probabilities))
    roots = np.linalg.cholesky(_posterior_precision(gram, likeliest_prior))
    whitening = np.array([lapack.dtrtri(root.T)[0].T for root in roots])  # L^-1
    coef = times(_transposed(whitening), times(whitening, cross))
    residuals = y - times(_transposed(design.regressors), coef)
    # The sharpest power is also aimed at the outcome itself, where one series may replace the rest.
    aims = (residuals, tuning.relevances), (y, tuning.relevances[-1:])
    found = [targeted_factors(design.pool, aim, precision, powers) for aim, powers in aims]
    factors, on_series = map(np.hstack, zip(*found, strict=True))
    white_cross = whitening @ (weighted @ _transposed(factors))
    information = times(factors**2, precision) - (white_cross**2).sum(axis=1)
    of_factors = _targeted_coefficients(
        times(factors, precision * residuals),
        information,
        design.targeted_variance[:, None],
        tuning.targeted_odds,
    )
    of_series = times(_transposed(on_series), of_factors)
    displaced = times(_transposed(whitening), times(white_cross, of_factors))
    return RegressionAverage(
        design=design,
        mean=mean + of_series @ design.pool.series[-1] - inner(displaced, design.at_origin),
        variance=inner(probabilities, variances + (means - mean[:, None]) ** 2),
        likeliest=coef - displaced,
        of_series=of_series,
        targeted_fit=times(_transposed(factors), of_factors),
        displaced=displaced,
        gram=gram,
        cross=cross,
        probabilities=probabilities,
    )
