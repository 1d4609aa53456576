"""A path from one direct regression for each step."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...data.series import interpolated
from ...data.units import levels_from
from ...paths.path import INTERACTIONS, MEAN, OWN_PAST, Parts, Path
from ...paths.target import Target
from ..windows.problem import FACTOR, OWN_LAG, Problem
from ..windows.regression import FittedForecaster
from ..windows.window import PathProblem
from .dynamics import serial_root

Regression = Callable[[Problem], FittedForecaster]


def _through_factors(problem: Problem, fitted: FittedForecaster, is_factor: Array) -> Array:
    """Split what the factors add among the predictors, by projecting it on them.

    It is exact for factors that are linear in the predictors.
    """
    equation, filled = fitted.equation, problem.predictors.components.filled
    assert equation.in_training is not None
    values = np.vstack([equation.in_training, equation.at_origin])[:, is_factor]
    X = filled[np.append(fitted.rows, len(filled) - 1)]
    X = X - X[:-1].mean(axis=0)
    effect = (values - values[:-1].mean(axis=0)) @ equation.coefficients[is_factor]
    return X[-1] * np.linalg.lstsq(X, effect, rcond=1e-10)[0]


def _by_driver(problem: Problem, fitted: FittedForecaster) -> dict[str, float]:
    """Split the prediction. Each regressor's part is measured from its mean in training."""
    equation, names = fitted.equation, problem.predictors.names
    means = 0.0 if equation.in_training is None else equation.in_training.mean(axis=0)
    terms = equation.coefficients * (equation.at_origin - means)
    parts: dict[str, float] = defaultdict(float)
    parts[MEAN] = equation.intercept + np.sum(equation.coefficients * means)

    is_factor = np.array([name.startswith(FACTOR) for name in equation.names], dtype=bool)
    for name, term in zip(equation.names, terms.tolist(), strict=True):
        if not name.startswith(FACTOR):
            parts[OWN_PAST if name.startswith(OWN_LAG) else name] += term
    parts[INTERACTIONS] = equation.remainder
    if is_factor.any():
        of_series = _through_factors(problem, fitted, is_factor)
        parts |= dict(zip(names, of_series.tolist(), strict=True))
        parts[INTERACTIONS] += terms[is_factor].sum() - of_series.sum()
    return parts


def _accumulated(target: Target, values: Array) -> Array:
    """Return the (S, N) paths on the target's scale that have these stationary values."""
    differencing = ("1", "2", "3")[target.series.transform.differences]
    known = interpolated(target.scale.modelled(target.known))
    return levels_from(values, differencing, known, target.series.calendar.per_year)


def _at_every_step(problem: PathProblem, values: Sequence[float] | Array) -> Array:
    """Interpolate between the steps that were fitted. No answer depends on the others."""
    return np.interp(np.arange(1, problem.n_steps + 1), problem.steps, values)


def direct(regression: Regression, problem: PathProblem) -> Path:
    """Regress the target's stationary value at each step, and add those up to its path.

    The steps' correlation is that of the default forecaster's model of the target's own past.
    """
    target, window, filled = problem.target, problem.window, partial(_at_every_step, problem)
    posed = [
        problem.memo.get(horizon, partial(window.problem, target.stationary, horizon))
        for horizon in (problem.steps - target.delay).tolist()
    ]
    fits = list(map(regression, posed))

    def parts() -> Parts:
        by_step = list(map(_by_driver, posed, fits))
        names = dict.fromkeys(name for each in by_step for name in each)
        moves = {name: filled([each.get(name, 0.0) for each in by_step]) for name in names}
        if target.series.transform.differences:
            return Parts(np.zeros(problem.n_steps), OWN_PAST, moves)
        return Parts(moves.pop(MEAN), MEAN, moves)

    mean, std, df = map(filled, np.array([fit.prediction for fit in fits]).T)
    path = Path(target.scale, mean, std, df, partial(serial_root, problem), parts)
    if target.series.transform.differences:
        return path.mapped(partial(_accumulated, target), target.scale)
    return path.as_chances() if target.is_binary else path


def window_mean_levels(problem: PathProblem) -> Array:
    """Return the (S,) levels that the benchmark "mean" forecasts, without its intervals."""
    target = problem.target
    pairs = (problem.window.pairs(target.stationary, h) for h in problem.steps - target.delay)
    means = _at_every_step(problem, [outcomes[is_kept].mean() for _, outcomes, is_kept in pairs])
    return replace(target.scale, is_binary=False).values(_accumulated(target, means[:, None])[:, 0])
