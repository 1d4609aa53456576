"""The paper's models as direct forecasters, with the target's own lags as controls."""

from typing import Any

import numpy as np
import pandas as pd

from ...models.prediction import orthonormal, widened
from ..windows.problem import FACTOR, Problem, Regressors
from ..windows.regression import Equation, FittedForecaster, complete_pairs, overlap_inflation


def ptfa(options: dict[str, Any], problem: Problem) -> FittedForecaster:
    """Fit `PTFA(**options)` to the pairs, and predict the origin's outcome."""
    from ...models.ptfa import PTFA  # scikit-learn is slow to import

    X, lags = problem.predictors.values, problem.own_lags(4)
    pairs = complete_pairs(problem, lags)
    y, controls = np.full(len(X), np.nan), np.full((len(X), len(lags.names)), np.nan)
    y[pairs.rows], controls[problem.rows_and_origin] = pairs.outcome, lags.values
    given = {"controls": controls if controls.size else None}

    k = problem.fixed_factors() or problem.predictors.components.bai_ng
    if problem.factors == "auto":  # dates make the cross-validation run forward in time
        dated = pd.DataFrame(X, pd.period_range("2000", periods=len(X), freq="D"))
        k = PTFA(relevance=0, tol=1e-6, **options).fit(dated, y, **given).n_components_
    model = PTFA(k, tol=1e-6, **options)
    from_x_alone = model.fit_transform(X, y, **given)
    smoothed = model.smooth() if options else model.smooth(X, y, **given)
    mean, std = np.asarray(smoothed.targets)[-1, 0], np.asarray(smoothed.target_std)[-1, 0]

    # The model treats its loadings as known, so add the error of a regression on the factors.
    factors = Regressors.numbered(FACTOR, from_x_alone[problem.rows_and_origin])
    rows, outcome, regressors = complete_pairs(problem, factors.beside(lags))
    basis = orthonormal(regressors.values)
    residuals = outcome - basis[:-1] @ (outcome @ basis[:-1])
    residual_df = len(outcome) - basis.shape[1]
    leverage = basis[-1] @ basis[-1] * overlap_inflation(residuals, problem.overlap)
    prediction = widened(mean, std**2 * len(outcome) / residual_df, leverage, residual_df)

    coefficients = np.r_[model.y_scale_ * model.y_loadings_[0], model.control_coef_]
    intercept = model.y_mean_[0] - model.control_coef_ @ np.nanmean(controls, axis=0)
    at_origin = np.r_[np.asarray(smoothed.factors)[-1], lags.values[-1]]
    equation = Equation(
        intercept, regressors.names, coefficients, at_origin, in_training=regressors.values[:-1]
    )
    errors = outcome - intercept - regressors.values[:-1] @ coefficients
    return FittedForecaster(prediction, rows, errors, lambda: equation)
