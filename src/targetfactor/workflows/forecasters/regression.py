"""Least squares for the forecasters, with intervals that allow for estimated coefficients."""

import numpy as np

from ...core.arrays import Array
from ...errors import InputError
from .task import Prediction


def overlap_inflation(residuals: Array, horizon: int) -> float:
    """How far serial correlation raises the variance of estimates (Newey-West), at least 1."""
    lags = min(horizon, len(residuals) // 2)
    total = residuals @ residuals
    if lags < 2 or total == 0:
        return 1.0
    # Squared moving sums apply Bartlett's weights.
    sums = np.convolve(residuals, np.ones(lags))
    return max(1.0, float(sums @ sums / (lags * total)))


def complete_pairs(design: Array, outcome: Array) -> tuple[Array, Array]:
    """Leave out the pairs with a missing lag. The design's last row, the origin, stays."""
    keep = np.isnan(design).sum(axis=1) == 0
    if keep[:-1].sum() < design.shape[1] + 4:
        raise InputError(
            f"only {keep[:-1].sum()} training pairs have all their lags, too few for "
            f"{design.shape[1]} coefficients. Use a longer window, or fewer factors or lags."
        )
    return design[keep], outcome[keep[:-1]]


def orthonormal(design: Array) -> Array:
    """A constant and the columns, made orthonormal over the pairs in their order.

    A column that adds nothing to the earlier ones becomes zero.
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


def widened(mean: float, variance: float, leverage: float, spare: float) -> Prediction:
    """From an unbiased noise variance with `spare` degrees of freedom."""
    df = max(spare, 3.0)
    return Prediction(float(mean), float(np.sqrt(variance * (1 + leverage) * df / (df - 2))), df)


def least_squares(basis: Array, outcome: Array, horizon: int) -> tuple[Prediction, Array]:
    """The prediction at the origin from an orthonormal design, and the residuals."""
    level = outcome.mean()
    coef = (outcome - level) @ basis[:-1]
    residuals = outcome - level - basis[:-1] @ coef
    spare = len(outcome) - basis.shape[1]
    leverage = basis[-1] @ basis[-1] * overlap_inflation(residuals, horizon)
    variance = residuals @ residuals / spare
    return widened(level + basis[-1] @ coef, variance, leverage, spare), residuals


def by_bic(factors: Array, lags: Array, outcome: Array, fewest: int = 0) -> tuple[Array, Array]:
    """The design with the best BIC among the first k >= `fewest` factors and the first l lags."""
    design, outcome = complete_pairs(np.hstack([factors, lags]), outcome)
    (n, most), y = (len(outcome), factors.shape[1]), outcome - outcome.mean()
    basis = orthonormal(design[:, :most])[:-1]
    own = design[:-1, most:] - design[:-1, most:].mean(axis=0)
    # Partial each further factor out of the lags and the outcome; the last row of a Cholesky
    # factor then holds what each further lag explains.
    rest = np.column_stack([own, y])
    rest /= np.maximum(np.linalg.norm(rest, axis=0), 1e-300)
    shared = basis.T @ rest
    grams = rest.T @ rest - np.cumsum(shared[:, :, None] * shared[:, None, :], axis=0)
    last = np.linalg.cholesky(grams[fewest:] + 1e-10 * np.eye(rest.shape[1]))[:, -1]
    left = np.cumsum(last[:, ::-1] ** 2, axis=1)[:, ::-1]
    size = np.add.outer(np.arange(len(left)), np.arange(left.shape[1]))
    k, count = divmod(int(np.argmin(n * np.log(left) + size * np.log(n))), left.shape[1])
    return orthonormal(
        np.hstack([design[:, : fewest + k], design[:, most : most + count]])
    ), outcome
