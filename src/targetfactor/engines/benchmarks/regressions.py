"""Benchmark forecasters by least squares. BIC chooses the number of factors unless it is given."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.starts.spectrum import Spectrum
from ...models.prediction import widened
from ..windows.problem import FACTOR, Problem, Regressors
from ..windows.regression import (
    Equation,
    FittedForecaster,
    Pairs,
    best_by_bic,
    least_squares,
    overlap_inflation,
)

# Ridge tries four penalties a decade, relative to the predictors' total sum of squares.
_PENALTIES = np.geomspace(1e3, 1e-3, 25)[:, None]


def _no_regressors(problem: Problem) -> Regressors:
    return Regressors([], np.zeros((len(problem.rows_and_origin), 0)))


def year_of_lags(problem: Problem) -> Regressors:
    """Return the own lags that `lags` asks for, or else a year of them, from four to twelve."""
    count = min(max(problem.calendar.per_year, 4), 12)
    return problem.memo.get("lags", lambda: problem.own_lags(count))


def _on_factors(
    problem: Problem, first_factors: Callable[[int], Array], lags: Regressors, fewest: int
) -> FittedForecaster:
    """Regress on factors and lags. `first_factors(k)` returns k factors for every row."""
    k = problem.fixed_factors()
    scores = first_factors(k or problem.predictors.components.most)[problem.rows_and_origin]
    pairs = best_by_bic(problem, Regressors.numbered(FACTOR, scores), lags, k or fewest)
    return least_squares(pairs, problem.overlap)


def mean(problem: Problem) -> FittedForecaster:
    """Forecast the mean of the window."""
    return least_squares(
        Pairs(problem.rows, problem.outcome, _no_regressors(problem)), problem.overlap
    )


def ar(problem: Problem) -> FittedForecaster:
    """Fit an autoregression with up to a year of lags."""

    def fit() -> FittedForecaster:
        pairs = best_by_bic(problem, _no_regressors(problem), year_of_lags(problem))
        return least_squares(pairs, problem.overlap)

    return problem.memo.get("ar", fit)


def pca(problem: Problem) -> FittedForecaster:
    """Regress on principal components."""
    return _on_factors(
        problem, problem.predictors.components.scores, _no_regressors(problem), fewest=1
    )


def pca_ar(problem: Problem) -> FittedForecaster:
    """Regress on principal components and own lags, as Stock and Watson (2002) do."""
    scores = problem.predictors.components.scores
    return _on_factors(problem, scores, year_of_lags(problem), fewest=0)


def ppca(problem: Problem) -> FittedForecaster:
    """Regress on probabilistic principal components, which need no gap filled."""
    from ...models.ppca import PPCA

    predictors = problem.predictors

    def first_factors(k: int) -> Array:
        model = predictors.memo.get(("ppca", k), lambda: PPCA(k, tol=1e-6).fit(predictors.values))
        return model.factors_

    return _on_factors(problem, first_factors, _no_regressors(problem), fewest=1)


class _PrincipalAxes(NamedTuple):
    """The centred predictors of the pairs and the origin, rotated to their r principal axes."""

    at_origin: Array  # (p,) the origin's row before the rotation
    axes: Array  # (p, r)
    scores: Array  # (pairs + 1, r)
    squares: Array  # (r,) each score's sum of squares over the pairs


def _principal_axes(filled: Array, rows: Array) -> _PrincipalAxes:
    X = filled[np.append(rows, len(filled) - 1)] - filled[rows].mean(axis=0)
    spectrum = Spectrum.of(X[:-1])
    axes = spectrum.to_predictors(np.eye(len(spectrum.values)))
    return _PrincipalAxes(X[-1], axes, X @ axes, spectrum.values * len(rows))


def ridge(problem: Problem) -> FittedForecaster:
    """Fit a ridge regression to the autoregression's residuals.

    The penalty is chosen by generalised cross-validation (Golub, Heath and Wahba, 1979).
    """
    base, predictors = ar(problem), problem.predictors
    residuals, base_df = base.errors, base.prediction.df
    at_origin, axes, scores, squares = predictors.memo.get(
        ("ridge", base.rows.tobytes()),
        lambda: _principal_axes(predictors.components.filled, base.rows),
    )
    cross, inflation = residuals @ scores[:-1], overlap_inflation(residuals, problem.overlap)

    # Each penalty has a row. Serial correlation inflates the degrees of freedom that a fit uses.
    gains = 1 / (squares + squares.sum() * _PENALTIES + 1e-300)
    unexplained = residuals @ residuals - (cross**2 * gains * (2 - squares * gains)).sum(axis=1)
    residual_dfs = base_df - inflation * (squares * gains).sum(axis=1)
    criterion = np.where(residual_dfs > 2, unexplained / np.maximum(residual_dfs, 2) ** 2, np.inf)
    best = int(criterion.argmin())

    coef, residual_df = gains[best] * cross, max(residual_dfs[best], 2)
    leverage = inflation * (scores[-1] ** 2 @ gains[best] + 1 - base_df / len(residuals))
    variance = max(unexplained[best], 0.0) / residual_df
    prediction = widened(base.prediction.mean + scores[-1] @ coef, variance, leverage, residual_df)

    def equation() -> Equation:
        own = base.equation
        return replace(
            own,
            names=own.names + predictors.names,
            coefficients=np.r_[own.coefficients, axes @ coef],
            at_origin=np.r_[own.at_origin, at_origin],
            in_training=np.c_[own.in_training, scores[:-1] @ axes.T],
        )

    return FittedForecaster(prediction, base.rows, residuals - scores[:-1] @ coef, equation)
