"""What a bend adds to one step's linear regression."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ....core.arrays import Array
from .stacks import diagonals

_MOST_PAIRS = 300  # the latest; the cost is cubic in their number


def _smooth_kernel(linear: Array) -> Array:
    """The Gaussian kernel of the points with these inner products, centred on all but the last.

    It is worked out in place, as a new array for each line would take as long as the rest.
    """
    halves = linear.diagonal() / 2
    kernel = linear - halves
    kernel -= halves[:, None]  # now minus half of each squared distance
    kernel *= 1 / max(-kernel.mean(), 1e-300)
    np.exp(kernel, out=kernel)
    centre = kernel[:-1].mean(axis=0)
    centre -= centre[:-1].mean() / 2
    kernel -= centre
    kernel -= centre[:, None]
    return kernel


def curvature(rows: Array, y: Array, precision: Array, prior: Array, variance: float) -> float:
    """How far the forecast moves if a smooth function of the regressors joins the regression.

    That function has a Gaussian-process prior (Rasmussen and Williams, 2006), under which two
    periods are alike if the prior on the coefficients makes their linear forecasts alike. `rows`
    has the regressors of each pair, and last the origin's.
    """
    rows = rows[-_MOST_PAIRS - 1 :] * np.sqrt(prior)
    y, precision = y[-_MOST_PAIRS:], precision[-_MOST_PAIRS:]
    linear = rows @ rows.T
    cov = _smooth_kernel(linear)
    cov *= variance
    cov += linear
    diagonals(cov)[:-1] += 1 / precision
    root = cho_factor(cov[:-1, :-1].T, lower=True, check_finite=False)
    curved = cov[-1, :-1] @ cho_solve(root, y, check_finite=False)

    weighted = rows[:-1].T * precision
    coef = np.linalg.solve(weighted @ rows[:-1] + np.eye(len(prior)), weighted @ y)
    return curved - rows[-1] @ coef
