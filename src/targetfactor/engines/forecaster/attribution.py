"""Splitting the corrections among the predictors."""

import numpy as np

from ...core.arrays import Array
from ...paths.path import INTERACTIONS, MEAN, OWN_PAST
from .correction import Correction
from .design import Designs
from .stacks import inner


def attributed(designs: Designs, corrections: list[Correction], n_steps: int) -> dict[str, Array]:
    """(S,) by driver, which add up to each step's shift.

    A predictor's part is measured from its mean in the window. What the pairs' own mean differs
    from that goes to the target's mean.
    """
    names = [*designs.predictors.names, OWN_PAST, MEAN, INTERACTIONS]
    factors, parts = designs.factors, np.zeros((len(names), n_steps))
    k = len(factors.shares)
    for each in corrections:
        coef, at_origin = each.average.coefficients(), each.regressors
        of_series = coef[:, :k] @ factors.by_series.T
        of_series[:, factors.at_origin] += each.average.singles.coefficients * factors.singles[-1]
        of_own_past = inner(coef[:, k:], at_origin[:, k:])
        centring = inner(coef[:, :k], at_origin[:, :k] - factors.values[-1])
        moves = np.vstack([of_series.T, of_own_past, centring, each.curvature])
        parts[:, each.steps - 1] = each.unit * moves
    return dict(zip(names, parts, strict=True))
