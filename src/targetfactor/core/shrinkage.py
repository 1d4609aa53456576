"""Gaussian priors on the target equation.

Let b = P (P'P)^-1 Q' be the smallest coefficients on the predictors' common component that give
the target loadings: b'P f = Q f. The penalty is shrinkage * p * |b|^2 / 2. Along principal
components the prior variance of a target loading is then that component's share of the variance
of X, over `shrinkage`, so it tightens with the component's rank. Unlike a prior on Q alone it does
not depend on the factors' basis, which EM would otherwise rotate to escape it.
"""

import numpy as np

from .params import Array, Params, Settings


def loading_precision(P: Array, shrinkage: float) -> Array:
    """(k, k) the prior precision of one target's loadings."""
    gram = P.T @ P
    # A factor with no loadings on X gets a very tight prior, not an infinite one.
    gram.flat[:: len(gram) + 1] += 1e-12 * (1 + np.trace(gram))
    return shrinkage * len(P) * np.linalg.inv(gram)


def target_precision(P: Array, n_controls: int, settings: Settings) -> Array:
    """(k + c, k + c) the prior precision of one target's loadings and control coefficients."""
    k = P.shape[1]
    precision = np.zeros((k + n_controls,) * 2)
    if settings.control_shrinkage is not None:
        precision[k:, k:] = np.diag(settings.control_shrinkage)
    if settings.shrinkage:
        precision[:k, :k] = loading_precision(P, settings.shrinkage)
    return precision


def predictor_pull(params: Params, shrinkage: float) -> Array:
    """(p, k) the gradient of the log prior with respect to P."""
    p = params.n_predictors
    P, Q = params.loadings[:p], params.loadings[p:]
    scaled = Q @ loading_precision(P, shrinkage)
    return P @ (scaled.T @ scaled) / (shrinkage * p)


def log_prior(params: Params, settings: Settings) -> float:
    """The log prior, less its constant."""
    if not settings.shrinkage and settings.control_shrinkage is None:
        return 0.0
    p = params.n_predictors
    coef = np.concatenate([params.loadings[p:], params.control_coef], axis=1)
    precision = target_precision(params.loadings[:p], params.control_coef.shape[1], settings)
    return -0.5 * float(np.vdot(coef @ precision, coef))
