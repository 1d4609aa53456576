"""The targeted rotation, which makes the factors unique without changing the likelihood."""

import numpy as np

from .params import Array, Params
from .posterior import Moments
from .spectrum import orthonormal_basis


def targeted_rotation(params: Params, factors: Moments) -> Array:
    """The orthogonal R for which Q R = [Q_1, 0], Q_1 lower triangular with a positive diagonal.

    The other factors are ordered by the variance that they explain in X, and each loads
    positively on the predictor where it loads most.
    """
    p, k = params.n_predictors, params.loadings.shape[1]
    P, Q = params.loadings[:p], params.loadings[p:]
    lead = min(len(Q), k)
    basis = orthonormal_basis(Q[:lead].T, k) if lead else np.eye(k)
    if lead < k:
        free = P @ basis[:, lead:]
        rest = basis[:, lead:] @ np.linalg.eigh(free.T @ free)[1][:, ::-1]
        loadings = P @ rest
        if len(params.transition):  # persistent factors vary more than their unit shocks
            variance = ((factors.mean @ rest) ** 2).mean(axis=0)
            variance += np.einsum("aj,ab,bj->j", rest, factors.cov.mean(axis=0), rest)
            order = np.argsort(-variance * (loadings**2).sum(axis=0), kind="stable")
            rest, loadings = rest[:, order], loadings[:, order]
        size = np.abs(loadings)
        largest = (size >= size.max(axis=0) * (1 - 1e-6)).argmax(axis=0)  # ties go to the first
        basis[:, lead:] = rest * np.where(loadings[largest, np.arange(k - lead)] < 0, -1.0, 1.0)
    return basis
