"""What a bend adds to one step's linear regression.

The matrices here are symmetric, with a row for each pair. Only their lower triangles are filled,
and in place, which is why BLAS is called by name. That halves the time.
"""

import numpy as np
from scipy.linalg import blas

from ...core.arrays import Array
from .stacks import diagonals, inner, solve_positive

_MOST_PAIRS = 300  # the latest; the cost is cubic in their number
_IS_LOWER = np.asfortranarray(np.tri(_MOST_PAIRS + 1, dtype=bool))


def _less_sums(matrix: Array, values: Array) -> Array:
    """With values[i] + values[j] taken from each cell i, j."""
    return blas.dsyr2(-1.0, values, np.ones(len(values)), a=matrix, lower=True, overwrite_a=True)


def _smooth_kernel(points: Array) -> Array:
    """exp(-squared distance / its mean), centred on all points but the last."""
    n, points = len(points), points - points.mean(axis=0)
    points /= np.sqrt(max(2 * inner(points, points).mean(), 1e-300))
    products = blas.dsyrk(2.0, points.T, trans=True, lower=True)  # 2 * points @ points.T
    kernel = _less_sums(products, inner(points, points))
    np.exp(kernel, out=kernel, where=_IS_LOWER[:n, :n])
    shares = np.append(np.full(n - 1, 1 / (n - 1)), 0.0)
    centre = blas.dsymv(1.0, kernel, shares, lower=True)  # kernel @ shares
    return _less_sums(kernel, centre - centre @ shares / 2)


def curvature(rows: Array, y: Array, precision: Array, prior: Array, variance: float) -> float:
    """How far the forecast moves if a smooth function of the regressors joins the regression.

    That function has a Gaussian-process prior (Rasmussen and Williams, 2006), under which two
    periods are alike if the prior on the coefficients makes their linear forecasts alike. `rows`
    has the regressors of each pair, and last the origin's.
    """
    rows = rows[-_MOST_PAIRS - 1 :] * np.sqrt(prior)
    y, precision = y[-_MOST_PAIRS:], precision[-_MOST_PAIRS:]
    kernel = _smooth_kernel(rows)
    # rows @ rows.T + variance * kernel
    cov = blas.dsyrk(1.0, rows.T, variance, kernel, trans=True, lower=True, overwrite_c=True)
    diagonals(cov)[:-1] += 1 / precision
    curved = cov[-1, :-1] @ solve_positive(cov[:-1, :-1], y)

    weighted = rows[:-1].T * precision
    coef = solve_positive(weighted @ rows[:-1] + np.eye(len(prior)), weighted @ y)
    return curved - rows[-1] @ coef
