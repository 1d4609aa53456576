"""Benchmark forecasters whose settings and error variance come from a hold-out sample."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...models.prediction import widened
from ..windows.problem import Problem, Regressors
from ..windows.regression import Equation, FittedForecaster, complete_pairs
from .regressions import year_of_lags


class _FitsBySetting(NamedTuple):
    """The results of one fit, with a column for each of m values of its tuning parameter."""

    predictions: Array  # (new rows, m)
    coefficients: Array | None = None  # (p, m), or None if the predictions are not linear in X


def _validated(problem: Problem, fit: Callable[[int, slice], _FitsBySetting]) -> FittedForecaster:
    """Use the setting that best predicts the window's last third.

    `fit(n, new)` trains on the first n pairs, and predicts the rows `new`. The origin's is last.
    """
    (names, X), y = problem.filled_predictors(), problem.outcome
    cut = 2 * len(y) // 3
    known = max(cut - problem.overlap + 1, cut // 2)  # pairs whose outcome was known at the cut
    errors = y[cut:, None] - fit(known, slice(cut, -1)).predictions
    loss = (errors**2).mean(axis=0)

    final = fit(len(y), slice(-1, None))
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

    k, table = problem.fixed_factors(), problem.filled_predictors().values
    offered = slice(-1 if k else 0, None)

    def fit(n: int, rows: slice) -> _FitsBySetting:
        X, y, new = table[:n], problem.outcome[:n], table[rows]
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
    k, table = problem.fixed_factors(), problem.filled_predictors().values
    offered = slice(-1 if k else 0, None)

    def fit(n: int, rows: slice) -> _FitsBySetting:
        X, y, new = table[:n], problem.outcome[:n], table[rows]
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
    """Fit a user's regressor to a dated table of the predictors and own lags, all standardised."""
    from sklearn.base import clone

    rows, y, (lag_names, lags) = complete_pairs(problem, year_of_lags(problem))
    problem, spread = replace(problem, rows=rows, outcome=y), lags[:-1].std(axis=0)
    lags = (lags - lags[:-1].mean(axis=0)) / np.where(spread > 0, spread, 1.0)
    names, values = problem.filled_predictors().beside(Regressors(lag_names, lags))
    X = pd.DataFrame(values, problem.calendar.index(problem.first + problem.rows_and_origin), names)

    def fit(n: int, new: slice) -> _FitsBySetting:
        model = clone(regressor, safe=False)
        model.fit(X.iloc[:n].copy(), y[:n].copy())
        return _FitsBySetting(np.asarray(model.predict(X.iloc[new].copy())).reshape(-1, 1))

    return _validated(problem, fit)
