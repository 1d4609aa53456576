"""The usual rivals. Where a number of factors is not given, each chooses its own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.spectrum import Spectrum
from .regression import by_bic, least_squares, orthonormal, overlap_inflation, widened
from .task import Prediction, Task

_PENALTIES = np.geomspace(1e-3, 1e3, 25)[:, None]  # relative to the total sum of squares


def mean(task: Task) -> Prediction:
    return least_squares(orthonormal(np.zeros((len(task.at), 0))), task.outcome, task.horizon)[0]


def _year_of_lags(task: Task) -> Array:
    if "lags" not in task.cache:
        task.cache["lags"] = task.own_lags(min(max(task.per_year, 4), 12))
    return task.cache["lags"]


def _on_factors(
    task: Task, factors: Callable[[int], Array], lags: Array, fewest: int
) -> Prediction:
    k = task.fixed_factors()
    found = factors(k or task.predictors.most_factors)[task.at]
    return least_squares(*by_bic(found, lags, task.outcome, k or fewest), task.horizon)[0]


def _autoregression(task: Task) -> tuple[Prediction, Array]:
    if "ar" not in task.cache:
        lags = _year_of_lags(task)
        task.cache["ar"] = least_squares(*by_bic(lags[:, :0], lags, task.outcome), task.horizon)
    return task.cache["ar"]


def ar(task: Task) -> Prediction:
    return _autoregression(task)[0]


def pca(task: Task) -> Prediction:
    return _on_factors(task, task.predictors.components, task.own_lags(0)[:, :0], fewest=1)


def pca_ar(task: Task) -> Prediction:
    return _on_factors(task, task.predictors.components, _year_of_lags(task), fewest=0)


def ppca(task: Task) -> Prediction:
    from ...models.ppca import PPCA

    def factors(k: int) -> Array:
        shared = task.predictors
        if ("ppca", k) not in shared.cache:
            shared.cache["ppca", k] = (PPCA(k, tol=1e-6).fit(shared.values).factors_,)
        return shared.cache["ppca", k][0]

    return _on_factors(task, factors, task.own_lags(0)[:, :0], fewest=1)


def ridge(task: Task) -> Prediction:
    """Ridge on the autoregression's residuals, its penalty by generalised cross-validation."""
    lags, shared = _year_of_lags(task), task.predictors
    base, residuals = _autoregression(task)
    at = task.at[~np.isnan(lags).any(axis=1)]
    key = "ridge", at.tobytes()
    if key not in shared.cache:
        X = shared.filled[at] - shared.filled[at[:-1]].mean(axis=0)
        spectrum = Spectrum.of(X[:-1])
        axes = spectrum.to_predictors(np.eye(len(spectrum.values)))
        shared.cache[key] = X @ axes, spectrum.values * (len(at) - 1)
    scores, squares = shared.cache[key]
    cross, inflation = residuals @ scores[:-1], overlap_inflation(residuals, task.horizon)
    gain = 1 / (squares + squares.sum() * _PENALTIES + 1e-300)
    left = residuals @ residuals - (cross**2 * gain * (2 - squares * gain)).sum(axis=1)
    # Serially correlated errors make each degree of freedom dearer.
    spare = base.df - inflation * (squares * gain).sum(axis=1)
    best = int(np.argmin(np.where(spare > 2, left / np.maximum(spare, 2) ** 2, np.inf)[::-1]))
    gain, left, spare = gain[-1 - best], max(left[-1 - best], 0.0), max(spare[-1 - best], 2)
    leverage = inflation * (scores[-1] ** 2 @ gain + 1 - base.df / len(residuals))
    return widened(base.mean + scores[-1] @ (gain * cross), left / spare, leverage, spare)


def _validated(task: Task, predict: Callable[[Array, Array, Array], Array]) -> Prediction:
    """For models with no formula for their errors: judge them on the window's last third.

    `predict(X, y, new)` gives one column for each candidate; the best on that third is used.
    """
    X, y = task.predictors.filled[task.at], task.outcome
    cut = 2 * len(y) // 3
    known = max(cut - task.horizon + 1, cut // 2)
    loss = ((predict(X[:known], y[:known], X[cut:-1]) - y[cut:, None]) ** 2).mean(axis=0)
    final = predict(X[:-1], y, X[-1:])[0]
    best = int(loss[: len(final)].argmin())
    return widened(final[best], loss[best], 0.0, len(y) - cut)


def pls(task: Task) -> Prediction:
    from sklearn.cross_decomposition import PLSRegression

    k = task.fixed_factors()

    def predict(X: Array, y: Array, new: Array) -> Array:
        count, scale = min(k or task.predictors.most_factors, len(y) - 1), y.std() or 1.0
        fit = PLSRegression(count, scale=False).fit(X, y / scale)
        nested = y.mean() + scale * np.cumsum(fit.transform(new) * fit.y_loadings_[0], axis=1)
        return nested[:, -1:] if k else nested

    return _validated(task, predict)


def three_pass(task: Task) -> Prediction:
    """Kelly and Pruitt's filter with automatic proxies: the target, then each fit's residual."""
    k = task.fixed_factors()

    def slopes(design: Array, values: Array) -> Array:
        centred = design - design.mean(axis=0)
        return np.linalg.lstsq(centred, values - values.mean(axis=0), rcond=1e-10)[0]

    def predict(X: Array, y: Array, new: Array) -> Array:
        proxies, found = [y], []
        for _ in range(k or min(3, task.predictors.most_factors)):
            exposure = slopes(np.column_stack(proxies), X).T
            factors = slopes(exposure, np.vstack([X, new]).T).T
            factors -= factors[: len(y)].mean(axis=0)
            fitted = y.mean() + factors @ slopes(factors[: len(y)], y)
            proxies.append(y - fitted[: len(y)])
            found.append(fitted[len(y) :])
        return np.column_stack(found[-1:] if k else found)

    return _validated(task, predict)


def scikit_learn(regressor: Any, task: Task) -> Prediction:
    from sklearn.base import clone

    def predict(X: Array, y: Array, new: Array) -> Array:
        return np.reshape(clone(regressor).fit(X.copy(), y.copy()).predict(new.copy()), (-1, 1))

    return _validated(task, predict)
