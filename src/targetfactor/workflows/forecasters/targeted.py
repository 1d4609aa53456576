"""The paper's models as direct forecasters, with the target's own lags as controls."""

from typing import Any

import numpy as np

from .regression import complete_pairs, orthonormal, overlap_inflation, widened
from .task import Prediction, Task


def ptfa(options: dict[str, Any], task: Task) -> Prediction:
    from ...models.ptfa import PTFA

    X, lags = task.predictors.values, task.own_lags(4)
    k = "auto" if task.factors == "auto" else task.fixed_factors() or task.predictors.bai_ng
    complete_pairs(lags, task.outcome)
    y, controls = np.full(len(X), np.nan), np.full((len(X), lags.shape[1]), np.nan)
    y[task.rows], controls[task.at] = task.outcome, lags
    y[np.isnan(controls).any(axis=1)] = np.nan
    given = {"controls": controls if controls.size else None}

    model = PTFA(k, tol=1e-6, **options)
    if k == "auto":  # dates make the cross-validation run forward in time
        import pandas as pd

        X = pd.DataFrame(X, pd.period_range("2000", periods=len(X), freq="D"))
    factors = model.fit_transform(X, y, **given)
    found = model.smooth() if options else model.smooth(X, y, **given)
    mean, std = np.asarray(found.targets)[-1, 0], np.asarray(found.target_std)[-1, 0]

    # The model takes its loadings as known. Their error is that of a regression on the factors.
    design, outcome = complete_pairs(np.hstack([factors[task.at], lags]), task.outcome)
    basis = orthonormal(design)
    residuals = outcome - basis[:-1] @ (outcome @ basis[:-1])
    spare = len(outcome) - basis.shape[1]
    leverage = basis[-1] @ basis[-1] * overlap_inflation(residuals, task.horizon)
    return widened(mean, std**2 * len(outcome) / spare, leverage, spare)
