"""The default forecaster for a target of zeros and ones: a Bayesian probit for each step.

Near its mode a probit is a weighted regression on a working outcome (McCullagh and Nelder, 1989).
So it has the same regressors, priors and model average as the regression for any other target.
"""

from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.arrays import Array
from ...data.transforms import ahead
from ...paths.path import MEAN, Parts, Path, binary_root
from ..windows.regression import overlap_inflation
from ..windows.window import PathProblem
from .correction import Correction, by_driver
from .form import bridged
from .modelled import known_rows
from .regression import inner, model_average
from .regressors import DirectRegressors, in_batches
from .tuning import Tuning

# Fisher scoring takes a fixed number of damped steps, and bounds the index so that no pair's
# weight vanishes. These are numerical safeguards.
_ITERATIONS, _STEP_SIZE, _LARGEST_INDEX = 8, 0.7, 4


def _base_rate(outcomes: Array) -> Array:
    """Return the share of ones along the last axis, under Jeffreys' prior so that 0 < it < 1."""
    return (np.nansum(outcomes, axis=-1) + 0.5) / ((~np.isnan(outcomes)).sum(axis=-1) + 1)


def _fit(regressors: DirectRegressors, steps: Array, outcomes: Array) -> tuple[Array, Correction]:
    """Return the intercepts and the correction of B steps, from their (B, n) outcomes."""
    tuning, seen, base = regressors.tuning, ~np.isnan(outcomes), ndtri(_base_rate(outcomes))
    y, weights = np.nan_to_num(outcomes), seen * regressors.recency
    index = np.full(y.shape, base[:, None])
    for _ in range(_ITERATIONS):
        chance, density = ndtr(index), np.exp(-(index**2) / 2) / np.sqrt(2 * np.pi)
        # Ones come in spells, so there are fewer independent outcomes than pairs.
        inflation = np.array([*map(overlap_inflation, (y - chance) * seen, steps.tolist())])
        precision = weights * density**2 / (chance * (1 - chance)) / inflation[:, None]
        working = index + (y - chance) / density
        design = regressors.design(steps, precision, tuning.probit_widening)
        information = precision.sum(axis=1) + 1  # the intercept's prior is N(base, 1)
        intercept = (inner(precision, working) + base) / information
        average = model_average(design, working - intercept[:, None], precision, tuning)
        fitted = (intercept[:, None] + average.fitted()).clip(-_LARGEST_INDEX, _LARGEST_INDEX)
        index += _STEP_SIZE * (fitted - index)
    # If the index is N(m, v), the probability of a one is Phi(m / sqrt(1 + v)).
    unit = (1 + average.variance + 1 / information) ** -0.5
    return unit * intercept, Correction(steps, average, unit, np.ones(len(steps)))


def probit(problem: PathProblem, tuning: Tuning) -> Path:
    """Forecast the probability of a one. A step with too few pairs gets the base rate."""
    target, n_steps = problem.target, problem.n_steps
    known, n_recent = known_rows(target, problem.window.sample)
    past = target.raw[known]
    intercepts, shifts = np.full(n_steps, ndtri(_base_rate(past[-n_recent:]))), np.zeros(n_steps)
    find_root = partial(binary_root, past, n_steps)
    if not problem.window.predictors(len(target.raw) - n_recent).names:
        return Path.of_chances(
            target.scale, intercepts, find_root, lambda: Parts(intercepts, MEAN, {MEAN: shifts})
        )
    regressors, corrections = DirectRegressors(problem, bridged(past), n_recent, tuning), []
    for steps, outcomes in in_batches(ahead(past[-n_recent:], n_steps)[:, :-1]):
        intercepts[steps - 1], correction = _fit(regressors, steps, outcomes)
        shifts[steps - 1] = correction.shift
        corrections.append(correction)
    return Path.of_chances(
        target.scale,
        intercepts + shifts,
        find_root,
        lambda: Parts(intercepts, MEAN, by_driver(regressors, corrections, n_steps)),
    )
