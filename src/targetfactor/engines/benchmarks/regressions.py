"""The usual rivals, by least squares. Where a number of factors is not given, BIC chooses it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.spectrum import Spectrum
from ...models.prediction import widened
from ..windows.fitted import Equation, FittedForecaster
from ..windows.problem import FACTOR, Problem, Regressors
from ..windows.regression import Pairs, best_by_bic, least_squares, overlap_inflation

_PENALTIES = np.geomspace(1e3, 1e-3, 25)[:, None]  # relative to the total sum of squares


def _nothing(problem: Problem) -> Regressors:
    return Regressors([], np.zeros((len(problem.rows_and_origin), 0)))


def _year_of_lags(problem: Problem) -> Regressors:
    count = min(max(problem.per_year, 4), 12)
    return problem.memo.get("lags", lambda: problem.own_lags(count))


def _on_factors(
    problem: Problem, first_factors: Callable[[int], Array], lags: Regressors, fewest: int
) -> FittedForecaster:
    """`first_factors(k)` gives k factors for each of the predictors' rows."""
    k = problem.fixed_factors()
    scores = first_factors(k or problem.predictors.components.most)[problem.rows_and_origin]
    pairs = best_by_bic(problem, Regressors.numbered(FACTOR, scores), lags, k or fewest)
    return least_squares(pairs, problem.overlap)


def mean(problem: Problem) -> FittedForecaster:
    """The window's mean."""
    return least_squares(Pairs(problem.rows, problem.outcome, _nothing(problem)), problem.overlap)


def ar(problem: Problem) -> FittedForecaster:
    """An autoregression with up to a year of lags."""

    def fit() -> FittedForecaster:
        pairs = best_by_bic(problem, _nothing(problem), _year_of_lags(problem))
        return least_squares(pairs, problem.overlap)

    return problem.memo.get("ar", fit)


def pca(problem: Problem) -> FittedForecaster:
    """A regression on principal components."""
    return _on_factors(problem, problem.predictors.components.scores, _nothing(problem), fewest=1)


def pca_ar(problem: Problem) -> FittedForecaster:
    """The diffusion index of Stock and Watson (2002): principal components and own lags."""
    scores = problem.predictors.components.scores
    return _on_factors(problem, scores, _year_of_lags(problem), fewest=0)


def ppca(problem: Problem) -> FittedForecaster:
    """A regression on probabilistic principal components, which need no gap filled."""
    from ...models.ppca import PPCA

    predictors = problem.predictors

    def first_factors(k: int) -> Array:
        model = predictors.memo.get(("ppca", k), lambda: PPCA(k, tol=1e-6).fit(predictors.values))
        return model.factors_

    return _on_factors(problem, first_factors, _nothing(problem), fewest=1)


class _Rotated(NamedTuple):
    """Centred predictors, for some pairs and the origin, on their r principal axes."""

    at_origin: Array  # (p,) before the rotation
    axes: Array  # (p, r)
    scores: Array  # (pairs + 1, r)
    squares: Array  # (r,) each score's sum of squares over the pairs


def _rotated(filled: Array, rows: Array) -> _Rotated:
    X = filled[np.append(rows, len(filled) - 1)] - filled[rows].mean(axis=0)
    spectrum = Spectrum.of(X[:-1])
    axes = spectrum.to_predictors(np.eye(len(spectrum.values)))
    return _Rotated(X[-1], axes, X @ axes, spectrum.values * len(rows))


def ridge(problem: Problem) -> FittedForecaster:
    """Ridge on the autoregression's residuals.

    The penalty is chosen by generalised cross-validation (Golub, Heath and Wahba, 1979).
    """
    base, predictors = ar(problem), problem.predictors
    residuals, base_df = base.errors, base.prediction.df
    at_origin, axes, scores, squares = predictors.memo.get(
        ("ridge", base.rows.tobytes()), lambda: _rotated(predictors.components.filled, base.rows)
    )
    cross, inflation = residuals @ scores[:-1], overlap_inflation(residuals, problem.overlap)

    # One row for each penalty. Serially correlated errors make each degree of freedom dearer.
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
