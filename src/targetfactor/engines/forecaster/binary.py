"""The default forecaster for a target of zeros and ones: a Bayesian probit for each step.

It has the usual regressors and priors. Near its mode a probit is a weighted regression on a working
outcome (McCullagh and Nelder, 1989), so the usual average over priors and predictors applies.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.arrays import Array
from ...data.transforms import ahead
from ...paths.path import MEAN, Parts, Path, binary_root
from ..windows.regression import overlap_inflation
from ..windows.window import PathProblem
from .attribution import attributed
from .averaging import average
from .correction import Correction
from .design import Designs, in_batches
from .form import bridged, known_rows
from .stacks import inner
from .tuning import Tuning

_ROUNDS = 8


class _Probits(NamedTuple):
    """Of B steps."""

    intercepts: Array  # (B,) on the path's scale, as the correction is
    correction: Correction


def _base_rate(outcomes: Array) -> Array:
    """Along the last axis. Half a one and half a zero are added, so that neither is certain."""
    return (np.nansum(outcomes, axis=-1) + 0.5) / ((~np.isnan(outcomes)).sum(axis=-1) + 1)


def _probits(designs: Designs, steps: Array, outcomes: Array) -> _Probits:
    """`outcomes`, (B, n), are what followed each row before the origin; NaN if that is no pair."""
    tuning, seen, base = designs.tuning, ~np.isnan(outcomes), ndtri(_base_rate(outcomes))
    y, counts = np.nan_to_num(outcomes), seen * designs.recency
    index = np.full(y.shape, base[:, None])
    for _ in range(_ROUNDS):
        chance, density = ndtr(index), np.exp(-(index**2) / 2) / np.sqrt(2 * np.pi)
        # Ones come in spells, so there are fewer independent outcomes than pairs.
        inflation = np.array([*map(overlap_inflation, (y - chance) * seen, steps.tolist())])
        precision = counts * density**2 / (chance * (1 - chance)) / inflation[:, None]
        working = index + (y - chance) / density
        design = designs.of_steps(steps, precision, widening=tuning.binary_prior)
        information = precision.sum(axis=1) + 1  # of the intercept
        intercept = (inner(precision, working) + base) / information
        averaged = average(design, working - intercept[:, None], precision, tuning.single_odds)
        index += 0.7 * ((intercept[:, None] + averaged.fitted(design)).clip(-4, 4) - index)
    unit = (1 + averaged.variance + 1 / information) ** -0.5
    straight, same_variance = np.zeros(len(steps)), np.ones(len(steps))
    correction = Correction(steps, design.at_origin, averaged, unit, straight, same_variance)
    return _Probits(unit * intercept, correction)


def binary(problem: PathProblem, tuning: Tuning) -> Path:
    target, n_steps = problem.target, problem.n_steps
    known, n_recent = known_rows(problem)
    past = target.raw[known]
    designs = Designs(problem, bridged(past), n_recent, tuning)
    intercepts, shifts = np.full(n_steps, ndtri(_base_rate(past[-n_recent:]))), np.zeros(n_steps)
    corrections = []
    for steps, outcomes in in_batches(ahead(past[-n_recent:], n_steps)[:, :-1]):
        intercepts[steps - 1], correction = _probits(designs, steps, outcomes)
        shifts[steps - 1] = correction.shift
        corrections.append(correction)
    return Path.of_chances(
        target.scale,
        intercepts + shifts,
        lambda: binary_root(past, n_steps),
        lambda: Parts(intercepts, MEAN, attributed(designs, corrections, n_steps)),
    )
