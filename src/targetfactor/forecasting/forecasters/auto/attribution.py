"""Splitting the corrections among the predictors."""

import numpy as np

from ....core.arrays import Array
from ...paths import INTERACTIONS, MEAN, OWN_PAST
from .correction import Correction
from .design import Designs


def attributed(designs: Designs, corrections: list[Correction], n_steps: int) -> dict[str, Array]:
    """(S,) by driver, which add up to each step's shift.

    A predictor's part is measured from its mean in the window. What the pairs' own mean differs
    from that goes to the target's mean.
    """
    names = [*designs.predictors.names, OWN_PAST, MEAN, INTERACTIONS]
    factors, parts = designs.factors, np.zeros((len(names), n_steps))
    k = len(factors.shares)
    for step, each in enumerate(corrections):
        coef, at_origin = each.average.coefficients(), each.regressors
        of_series = factors.by_series @ coef[:k]
        of_series[factors.at_origin] += each.average.singles.coefficients * factors.singles[-1]
        centring = coef[:k] @ (at_origin[:k] - factors.values[-1])
        rest = coef[k:] @ at_origin[k:], centring, each.curvature
        parts[:, step] = each.unit * np.r_[of_series, rest]
    return dict(zip(names, parts, strict=True))
