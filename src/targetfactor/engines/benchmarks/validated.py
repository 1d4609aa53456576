"""Rivals that have no formula for their errors, and are judged on the window's last third."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...models.prediction import widened
from ..windows.fitted import Equation, FittedForecaster
from ..windows.problem import Problem


class _Candidates(NamedTuple):
    """What one fit to X and y offers: a column for each of its m choices of a setting."""

    predictions: Array  # (new rows, m)
    coefficients: Array | None = None  # (p, m), if they are linear in X


def _validated(
    problem: Problem, fit: Callable[[Array, Array, Array], _Candidates]
) -> FittedForecaster:
    """`fit` takes X, y and new rows. The candidate that did best on the last third is used."""
    (names, X), y = problem.filled_predictors(), problem.outcome
    cut = 2 * len(y) // 3
    known = max(cut - problem.overlap + 1, cut // 2)  # the pairs whose outcome was out by then
    errors = y[cut:, None] - fit(X[:known], y[:known], X[cut:-1]).predictions
    loss = (errors**2).mean(axis=0)

    final = fit(X[:-1], y, X[-1:])
    best = int(loss[: final.predictions.shape[1]].argmin())
    prediction = widened(final.predictions[0, best], loss[best], 0.0, len(y) - cut)

    def equation() -> Equation:
        if final.coefficients is None:
            return Equation(y.mean(), [], np.zeros(0), np.zeros(0), prediction.mean - y.mean())
        return Equation(y.mean(), names, final.coefficients[:, best], X[-1] - X[:-1].mean(axis=0))

    return FittedForecaster(prediction, problem.rows[cut:], errors[:, best], equation)


def pls(problem: Problem) -> FittedForecaster:
    """Partial least squares, with a candidate for each number of components."""
    from sklearn.cross_decomposition import PLSRegression

    k = problem.fixed_factors()
    offered = slice(-1 if k else 0, None)

    def fit(X: Array, y: Array, new: Array) -> _Candidates:
        count, scale = min(k or problem.predictors.components.most, len(y) - 1), y.std() or 1.0
        model = PLSRegression(count, scale=False).fit(X, y / scale)
        predictions = y.mean() + scale * np.cumsum(model.transform(new) * model.y_loadings_, axis=1)
        coefficients = scale * np.cumsum(model.x_rotations_ * model.y_loadings_, axis=1)
        return _Candidates(predictions[:, offered], coefficients[:, offered])

    return _validated(problem, fit)


def _projection(design: Array) -> Array:
    """(m, n) what turns n values into their slopes on a constant and the m columns."""
    return np.linalg.pinv(design - design.mean(axis=0), rcond=1e-10)


def three_pass(problem: Problem) -> FittedForecaster:
    """The filter of Kelly and Pruitt (2015). Its proxies are the target, then each residual."""
    k = problem.fixed_factors()
    offered = slice(-1 if k else 0, None)

    def fit(X: Array, y: Array, new: Array) -> _Candidates:
        means, proxies, candidates = X.mean(axis=0), [y], []
        centred = X - means
        for _ in range(k or min(3, problem.predictors.components.most)):
            exposures = (_projection(np.column_stack(proxies)) @ centred).T  # over time
            to_factors = _projection(exposures).T  # across the predictors
            slopes = _projection(centred @ to_factors) @ (y - y.mean())  # over time again
            candidates.append(to_factors @ slopes)
            proxies.append(y - y.mean() - centred @ candidates[-1])
        coefficients = np.column_stack(candidates)[:, offered]
        return _Candidates(y.mean() + (new - means) @ coefficients, coefficients)

    return _validated(problem, fit)


def scikit_learn(regressor: Any, problem: Problem) -> FittedForecaster:
    """A user's regressor on the standardised predictors."""
    from sklearn.base import clone

    def fit(X: Array, y: Array, new: Array) -> _Candidates:
        model = clone(regressor).fit(X.copy(), y.copy())
        return _Candidates(np.reshape(model.predict(new.copy()), (-1, 1)))

    return _validated(problem, fit)
