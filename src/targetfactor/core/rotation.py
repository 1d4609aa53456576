"""The targeted rotation, which makes the factors unique without changing the likelihood."""

import numpy as np

from .arrays import Array
from .model import Model
from .moments import Moments
from .spectrum import orthonormal_basis
from .varimax import signs_where_largest


def _rotation(P: Array, Q: Array, second_moment: Array | None) -> Array:
    """Return the rotation of one group of factors. A `second_moment` of None is the identity."""
    k = P.shape[1]
    n_targeted = min(len(Q), k)
    basis = orthonormal_basis(Q[:n_targeted].T, k) if n_targeted else np.eye(k)
    if n_targeted == k:
        return basis

    free = P @ basis[:, n_targeted:]
    rest = basis[:, n_targeted:] @ np.linalg.eigh(free.T @ free)[1][:, ::-1]
    loadings = P @ rest
    if second_moment is not None:
        variance = np.einsum("aj,ab,bj->j", rest, second_moment, rest)
        order = np.argsort(-variance * (loadings**2).sum(axis=0), kind="stable")
        rest, loadings = rest[:, order], loadings[:, order]

    basis[:, n_targeted:] = rest * signs_where_largest(loadings)
    return basis


def targeted_rotation(model: Model, factors: Moments) -> Array:
    """Return the orthogonal R with Q R = [Q_1, 0], Q_1 lower triangular with positive diagonal.

    The other factors are ordered by the variance that they explain in X, and each loads
    positively on the predictor where it loads most. If a part keeps groups of factors apart, this
    holds within each group.
    """
    P, Q = model.loadings.of_predictors, model.loadings.of_targets
    # Persistent factors vary more than their unit shocks.
    second_moment = factors.second_moment if model.dynamics.lags else None
    if model.may_mix() is None:
        return _rotation(P, Q, second_moment)
    basis = np.zeros((model.n_factors, model.n_factors))
    for group in model.factor_groups():
        square = np.ix_(group, group)
        within = None if second_moment is None else second_moment[square]
        loading_targets = Q[:, group].any(axis=1)
        basis[square] = _rotation(P[:, group], Q[np.ix_(loading_targets, group)], within)
    return basis
