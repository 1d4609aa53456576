"""Benchmark forecasters whose settings and error variance come from a hold-out sample."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...models.prediction import widened
from ..windows.problem import Problem
from ..windows.regression import Equation, FittedForecaster


class _FitsBySetting(NamedTuple):
    """The results of one fit, with a column for each of m values of its tuning parameter."""

    predictions: Array  # (new rows, m)
    coefficients: Array | None = None  # (p, m), or None if the predictions are not linear in X


def _validated(
    problem: Problem, fit: Callable[[Array, Array, Array], _FitsBySetting]
) -> FittedForecaster:
    """Use the setting that best predicts the window's last third. `fit` takes X, y and new rows."""
    (names, X), y = problem.filled_predictors(), problem.outcome
    cut = 2 * len(y) // 3
    known = max(cut - problem.overlap + 1, cut // 2)  # pairs whose outcome was known at the cut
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
    """Fit partial least squares, and validate the number of components."""
    from sklearn.cross_decomposition import PLSRegression

    k = problem.fixed_factors()
    offered = slice(-1 if k else 0, None)

    def fit(X: Array, y: Array, new: Array) -> _FitsBySetting:
        count, scale = min(k or problem.predictors.components.most, len(y) - 1), y.std() or 1.0
        model = PLSRegression(count, scale=False).fit(X, y / scale)
        predictions = y.mean() + scale * np.cumsum(model.transform(new) * model.y_loadings_, axis=1)
        coefficients = scale * np.cumsum(model.x_rotations_ * model.y_loadings_, axis=1)
        return _FitsBySetting(predictions[:, offered], coefficients[:, offered])

    return _validated(problem, fit)


def _projection(design: Array) -> Array:
    """Return the (m, n) matrix that gives least-squares slopes on m columns and a constant."""
    return np.linalg.pinv(design - design.mean(axis=0), rcond=1e-10)


def three_pass(problem: Problem) -> FittedForecaster:
    """Fit Kelly and Pruitt's (2015) filter. Its proxies are the target, then each residual."""
    k = problem.fixed_factors()
    offered = slice(-1 if k else 0, None)

    def fit(X: Array, y: Array, new: Array) -> _FitsBySetting:
        means, proxies, candidates = X.mean(axis=0), [y], []
        centred = X - means
        for _ in range(k or min(3, problem.predictors.components.most)):
            exposures = (_projection(np.column_stack(proxies)) @ centred).T  # pass 1, over time
            to_factors = _projection(exposures).T  # pass 2, across the predictors
            slopes = _projection(centred @ to_factors) @ (y - y.mean())  # pass 3, over time
            candidates.append(to_factors @ slopes)
            proxies.append(y - y.mean() - centred @ candidates[-1])
        coefficients = np.column_stack(candidates)[:, offered]
        return _FitsBySetting(y.mean() + (new - means) @ coefficients, coefficients)

    return _validated(problem, fit)


def scikit_learn(regressor: Any, problem: Problem) -> FittedForecaster:
    """Fit a user's regressor to the standardised predictors."""
    from sklearn.base import clone

    def fit(X: Array, y: Array, new: Array) -> _FitsBySetting:
        model = clone(regressor).fit(X.copy(), y.copy())
        return _FitsBySetting(np.reshape(model.predict(new.copy()), (-1, 1)))

    return _validated(problem, fit)
