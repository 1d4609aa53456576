"""A predictive distribution, and its widening for the error of estimated coefficients."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array


class Prediction(NamedTuple):
    """A Student-t distribution with this mean and standard deviation."""

    mean: float
    std: float
    df: float


def orthonormal(design: Array) -> Array:
    """Return a constant and the m columns, (n + 1, m + 1), orthonormal over the first n rows.

    The last row is the one to predict: its sum of squares is then its leverage. A column that
    adds nothing to the earlier ones becomes zero.
    """
    basis = np.full((len(design), design.shape[1] + 1), (len(design) - 1) ** -0.5)
    if not design.shape[1]:
        return basis
    centred = design - design[:-1].mean(axis=0)
    size = np.sqrt(np.einsum("ij,ij->j", centred[:-1], centred[:-1]))
    centred /= np.where(size > 0, size, 1.0)
    gram = centred[:-1].T @ centred[:-1]
    root = np.linalg.cholesky(gram + 1e-13 * np.eye(len(gram)))
    basis[:, 1:] = centred.dot(np.linalg.inv(root).T * (root.diagonal() > 1e-5))
    return basis


def widened(mean: float, variance: float, leverage: float, residual_df: float) -> Prediction:
    """Return a regression's predictive t(mean, variance * (1 + leverage)) distribution."""
    df = max(residual_df, 3.0)
    return Prediction(float(mean), float(np.sqrt(variance * (1 + leverage) * df / (df - 2))), df)
