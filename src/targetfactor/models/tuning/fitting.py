"""The estimator's fit: one model where k is given, and otherwise a cross-validated average.

Under full noise or a fixed `target_weight`, a model's own predictive variance is too small. Its
predictions then get the variance of their held-out errors too.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from ...core.threads import threads_for
from ...errors import ModelWarning, warn
from ..attributes import factor_weights
from ..fitted import FittedModel, estimate, estimate_each, warn_if_unusual
from ..inference import Validation
from ..layout.schema import Schema
from ..layout.timeline import AlignedData
from ..options import FitPlan
from .comparison import MOST_FACTORS, Comparison, compared, most_factors
from .folds import FEWEST_ROWS, Folds

# Rules of thumb for predictions that overshoot. At a slope of a half they only match the mean.
_LEAST_SLOPE, _NEGLIGIBLE_SHARE = 0.6, 0.02


def _small_model(plan: FitPlan, schema: Schema, data: AlignedData) -> FittedModel:
    """Fit one factor to a sample too small to cross-validate. Its intervals rest on y alone."""
    warn(
        f"Cross-validation needs {FEWEST_ROWS} distinct rows or dates with a target, which varies "
        "among the earlier of them. So the model is PTFA(1), with the spread of y itself.",
        ModelWarning,
        code="too-few-to-validate",
        remedy="Add rows, or set n_components to a number.",
    )
    [fitted] = estimate_each([plan.with_factors(1)], schema, data)
    n, variances = (~np.isnan(data.Y)).sum(axis=0), np.nanvar(data.Y, axis=0, ddof=1)
    # This Gaussian has the 90% interval of the exact Student-t distribution.
    cov = np.diag(variances * (1 + 1 / n) * (stdtrit(n - 1, 0.95) / ndtri(0.95)) ** 2)
    stated = fitted.infer(data.without_targets(), filtered=True).target_cov()
    table, one = np.array([[1, plan.relevance, np.nan, 1]]), np.ones(1)
    return replace(
        fitted,
        training=replace(fitted.training, cv_loss=np.empty(0)),
        validation=Validation(table, one, one, cov, np.median(np.einsum("tjj->tj", stated), 0)),
    )


def _candidates(plans: list[FitPlan], folds: Folds) -> list[FittedModel]:
    """Fit the candidates to the whole sample, the best one first.

    Where there is a closed form, the others take their ratio of noise variances from a grid, and
    their training rows' factors are not estimated. That takes less than half of the time.
    """
    schema, data = folds.schema, folds.data
    if not (folds.has_closed_form(plans[0]) and (obs := schema.observations(data)).is_plain):
        return estimate_each(plans, schema, data)
    models = estimate_each(plans[:1], schema, data)
    for plan in plans[1:]:
        k, noise = plan.model.n_factors, plan.model.noise.for_sample(obs)
        with threads_for(data.X.size):
            optimum = replace(noise.static_solution(obs, k, rough=True), is_optimum=True)
        model, unit = plan.model._replace(noise=noise).started(obs, optimum), np.eye(k)
        training = replace(models[0].training, estimates=None, factor_cov=None, factor_moment=unit)
        models.append(
            replace(models[0], plan=plan, model=model, prior_root=unit, training=training)
        )
    return models


def _tuned(plan: FitPlan, schema: Schema, data: AlignedData, index: pd.Index | None) -> FittedModel:
    """Return the best candidate, with the others that its predictions average as companions."""
    if (found := compared(plan, Folds.of(schema, data, index))) is None:
        return _small_model(plan, schema, data)
    best, *others = _candidates([found.plans[i] for i in found.averaged], found.folds)
    best = replace(best, training=replace(best.training, cv_loss=found.loss_by_count))
    warn_if_unusual(best)
    # A model with memory also predicts from the targets' past, which the folds do not judge.
    validation = found.validation(best, shrinks=not plan.model.has_memory)
    return replace(best, companions=tuple(others), validation=validation)


def _warn_if_overshooting(fitted: FittedModel, data: AlignedData) -> None:
    """Warn if factors went to the targets' own common shocks, and so amplify the noise in X."""
    y, weights = fitted.schema.y, factor_weights(fitted)
    if weights is not None and not data.controls.size and not np.isnan(data.X).any():
        coef = weights @ fitted.model.loadings.of_targets.T / fitted.schema.x.scale[:, None]
        predicted = data.X[data.rows] @ coef - fitted.schema.x.mean @ coef  # This is far faster.
    else:
        from_x = fitted.infer(data.without_targets(), filtered=True)
        predicted = y.apply(from_x.target_mean())
    actual = y.apply(data.Y[data.target_rows])
    seen = ~np.isnan(actual)
    actual, predicted = actual[seen], predicted[seen]
    explained, shared = np.array([predicted, actual]) @ predicted / (actual @ actual)
    if explained > _NEGLIGIBLE_SHARE and shared < _LEAST_SLOPE * explained:
        warn(
            "Even in the sample, predictions from X overshoot the targets, and have an R² of "
            f"{2 * shared - explained:.2f}. Factors are spent on shocks that the targets share "
            "and that X does not predict.",
            ModelWarning,
            code="predictions-overshoot",
            remedy='Use n_components="auto", or fit each target by itself.',
        )


def fit_as_planned(
    plan: FitPlan,
    schema: Schema,
    data: AlignedData,
    index: pd.Index | None,
    earlier: FittedModel | None,
) -> FittedModel:
    """Fit the model, and cross-validate whatever the plan leaves open. `index` is that of X."""
    model = plan.model
    if not model.n_factors:
        if not model.loadings.counts_factors:
            return _tuned(plan, schema, data, index)
        allowed = most_factors(schema, len(data.rows), model.dynamics.lags)
        plan = plan.with_factors(min(allowed, MOST_FACTORS))
    fitted = estimate(plan, schema, data, earlier)
    if schema.n_targets > 1:
        _warn_if_overshooting(fitted, data)
    overstates_precision = model.noise.ratio is not None or plan.options["noise"] == "full"
    if overstates_precision and (folds := Folds.of(schema, data, index)):
        found = Comparison.of(folds, [fitted.plan], folds.errors([fitted.plan]))
        validation = found.validation(fitted, shrinks=False) if found else None
        return replace(fitted, validation=validation)
    return fitted
