"""A path from one direct regression for each step."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...paths.path import INTERACTIONS, MEAN, OWN_PAST, Parts, Path, Scale
from ..windows.fitted import FittedForecaster
from ..windows.problem import FACTOR, OWN_LAG, Problem
from ..windows.window import PathProblem
from .dynamics import serial_root

Regression = Callable[[Problem], FittedForecaster]


def _scale(problem: PathProblem) -> Scale:
    return Scale(is_transformed=True) if problem.transformed_is_enough else problem.target.scale


def _through_factors(problem: Problem, fitted: FittedForecaster, is_factor: Array) -> Array:
    """(p,) each predictor's part of what the factors add, by projecting that on the predictors.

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
    """The prediction, split. A regressor's part is measured from its mean in training."""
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


def direct(regression: Regression, problem: PathProblem) -> Path:
    """Only the steps that are needed are fitted. Their correlation is that of the own past."""
    target, scale = problem.target, _scale(problem)
    offsets, mean, std, df = np.full((4, problem.n_steps), np.nan)
    fits = {}
    horizons = (problem.steps - target.delay).tolist()
    for horizon, outcome in zip(horizons, target.outcomes(horizons, scale), strict=True):
        i = horizon + target.delay - 1
        posed = problem.memo.get(horizon, partial(problem.window.problem, outcome, horizon))
        fits[i] = posed, regression(posed)
        offsets[i] = outcome.offset
        mean[i], std[i], df[i] = fits[i][1].prediction

    def parts() -> Parts:
        moves: dict[str, Array] = defaultdict(lambda: np.zeros(problem.n_steps))
        for i, fit in fits.items():
            for name, part in _by_driver(*fit).items():
                moves[name][i] = part
        if scale.is_transformed or not target.series.transform.differences:
            return Parts(moves.pop(MEAN), MEAN, dict(moves))
        return Parts(offsets, OWN_PAST, dict(moves))

    path = Path(scale, offsets + mean, std, df, lambda: serial_root(problem, scale), parts)
    return path.as_chances() if scale.is_binary else path


def window_means(problem: PathProblem) -> tuple[Scale, Array]:
    """(S,) the middle of the benchmark "mean", without the work of its interval."""
    target, scale = problem.target, _scale(problem)
    outcomes = target.outcomes((problem.steps - target.delay).tolist(), scale)
    posed = zip(outcomes, problem.window.pairs(outcomes), strict=True)
    means = np.full(problem.n_steps, np.nan)
    means[problem.steps - 1] = [outcome.offset + pairs.kept.mean() for outcome, pairs in posed]
    return replace(scale, is_binary=False), means
