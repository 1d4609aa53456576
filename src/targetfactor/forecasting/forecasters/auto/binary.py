"""The default forecaster for a target of zeros and ones: a Bayesian probit for each step.

It has the usual regressors and priors. Near its mode a probit is a weighted regression on a working
outcome (McCullagh and Nelder, 1989), so the usual average over priors and predictors applies.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ....core.arrays import Array
from ....data.transforms import shifted
from ...paths import MEAN, Parts, Path, binary_root
from ...sample import FEWEST_PAIRS
from ...window import PathProblem
from ..regression import overlap_inflation
from .attribution import attributed
from .averaging import average
from .correction import Correction
from .design import Designs
from .form import bridged, known_rows
from .tuning import Tuning

_ROUNDS = 8


class _Probit(NamedTuple):
    intercept: float  # on the path's scale, as the correction is
    correction: Correction


def _base_rate(outcomes: Array) -> float:
    """With half a one and half a zero added, so that neither is ever certain."""
    return float((np.nansum(outcomes) + 0.5) / ((~np.isnan(outcomes)).sum() + 1))


def _probit(designs: Designs, step: int, outcomes: Array) -> _Probit:
    tuning, seen, rate = designs.tuning, ~np.isnan(outcomes), _base_rate(outcomes)
    y, counts = np.nan_to_num(outcomes), seen * designs.recency
    index = np.full(len(y), ndtri(rate))
    for _ in range(_ROUNDS):
        chance, density = ndtr(index), np.exp(-(index**2) / 2) / np.sqrt(2 * np.pi)
        # Ones come in spells, so there are fewer independent outcomes than pairs.
        inflation = overlap_inflation((y - chance) * seen, step)
        precision = counts * density**2 / (chance * (1 - chance)) / inflation
        working = index + (y - chance) / density
        design = designs.of_step(step, precision, widening=tuning.binary_prior)
        intercept = (precision @ working + ndtri(rate)) / (precision.sum() + 1)
        averaged = average(design, working - intercept, precision, tuning.single_odds)
        index += 0.7 * ((intercept + averaged.fitted).clip(-4, 4) - index)
    unit = (1 + averaged.variance + 1 / (precision.sum() + 1)) ** -0.5
    return _Probit(unit * intercept, Correction(design.regressors[-1].copy(), averaged, unit))


def binary(problem: PathProblem, tuning: Tuning) -> Path:
    target, n_steps = problem.target, problem.n_steps
    known, n_recent = known_rows(problem)
    past = target.raw[known]
    designs = Designs(problem, bridged(past), n_recent, tuning)
    intercepts, shifts = np.full(n_steps, ndtri(_base_rate(past[-n_recent:]))), np.zeros(n_steps)
    corrections = []
    for i in range(n_steps):
        outcomes = shifted(past, -i - 1)[-n_recent:-1]
        if (~np.isnan(outcomes)).sum() < FEWEST_PAIRS:
            break
        intercepts[i], correction = _probit(designs, i + 1, outcomes)
        shifts[i] = correction.shift
        corrections.append(correction)
    return Path.of_chances(
        target.scale,
        intercepts + shifts,
        lambda: binary_root(past, n_steps),
        lambda: Parts(intercepts, MEAN, attributed(designs, corrections, n_steps)),
    )
