"""What a fitted estimator shows: its attributes that end in an underscore, and its summary."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.parts.drift import Drift
from ..core.parts.full_noise import FullNoise
from ..core.parts.sparse_loadings import SparseLoadings
from ..core.parts.student_t import StudentPredictors
from ..errors import listing
from .fitted import FittedModel
from .layout.schema import for_every_predictor, for_every_series

# The attributes that a model may lack without its training sample.
BY_TRAINING_ROW = (
    "factors_",
    "factor_cov_",
    "fitted_values_",
    "drift_",
    "drift_std_",
    "x_cell_weights_",
)


def predictor_attributes(fitted: FittedModel) -> dict[str, Any]:
    """Return the attributes that `PTFA` and `PPCA` share."""
    schema, x, training = fitted.schema, fitted.schema.x, fitted.training
    attributes = {
        "n_features_in_": fitted.schema.n_columns,
        "n_components_": fitted.model.n_factors,
        "x_loadings_": for_every_predictor(schema, fitted.in_users_basis.loadings.of_predictors),
        "x_noise_variance_": float(fitted.model.noise.variances[0]),
        "x_mean_": x.mean,
        "x_scale_": x.scale,
        "log_likelihood_": training.log_likelihood,
        "log_likelihood_path_": training.path,
        "converged_": training.converged,
        "n_iter_": len(training.path),
    }
    root = fitted.prior_root
    if training.estimates:
        attributes["factors_"] = training.estimates.factors @ root.T
    if training.factor_cov is not None:
        shape = len(training.rows), *root.shape
        attributes["factor_cov_"] = np.broadcast_to(root @ training.factor_cov @ root.T, shape)
    if x.names is not None and all(isinstance(name, str) for name in x.names):
        attributes["feature_names_in_"] = np.array(x.names, dtype=object)
    return attributes


def factor_weights(fitted: FittedModel) -> Array | None:
    """Return the (p, k) W with E[f | x] = W' x for a complete, standardised row, if there is one.

    With the noise covariance R, it is R^-1 P (I + P' R^-1 P)^-1, in the core's basis.
    """
    model, timing = fitted.model, fitted.schema.timing
    is_linear = all(part.keeps_linear for part in model.parts)
    if not is_linear or model.has_memory or timing.scheme or timing.slow:
        return None
    P, by_period = model.loadings.of_predictors, model.period_scale()
    scaled = model.noise.over_covariance(P) / (1 if by_period is None else by_period[0, -1])
    weights = np.linalg.solve(np.eye(model.n_factors) + P.T @ scaled, scaled.T).T
    return for_every_predictor(fitted.schema, weights)


def coefficients_of(fitted: FittedModel) -> dict[str, Any]:
    """Return the regression of y on a complete row of X and the controls, in their own units."""
    x, y, controls = fitted.schema.x, fitted.schema.y, fitted.schema.controls
    of_controls, of_x = [], []
    for share, member in zip(fitted.shares, fitted.members, strict=True):
        loadings, weights = member.model.loadings, factor_weights(member)
        of_controls.append(share * loadings.control_coef)
        if weights is not None:
            of_x.append(share * loadings.of_targets @ weights.T)
    control_coef = y.scale[:, None] * sum(of_controls) / controls.scale
    by_target = {"control_coef_": control_coef}
    if of_x:
        by_target["coef_"] = coef = y.scale[:, None] * sum(of_x) / x.scale
        by_target["intercept_"] = y.mean - coef @ x.mean - control_coef @ controls.mean
    return {name: value[0] if fitted.flat else value for name, value in by_target.items()}


def of_tuning(fitted: FittedModel) -> dict[str, Any]:
    """Return the attributes of a model that has tuned itself, and none for any other."""
    if (cv_loss := fitted.training.cv_loss) is None:
        return {}
    if fitted.validation is None:  # The model is from a file before version 4.
        return {"cv_loss_": cv_loss}
    counts, powers, losses, weights = fitted.validation.candidates.T
    is_best = (counts == fitted.model.n_factors) & (powers == fitted.plan.relevance)
    table = {"n_components": counts.astype(int), "relevance": powers, "loss": losses}
    return {
        "cv_loss_": cv_loss,
        "cv_slope_": fitted.validation.slope.item(),
        "candidates_": pd.DataFrame(table | {"weight": weights, "is_best": is_best}),
    }


def _noise_variances(fitted: FittedModel) -> dict[str, Any]:
    schema, noise, p = fitted.schema, fitted.model.noise, len(fitted.schema.used)
    of_x: Any = float(noise.variances[0])
    of_y: Any = float(noise.variances[p])
    if noise.per_series or noise.predictor_weights is not None:
        of_x = for_every_predictor(schema, noise.variances[:p])
    if noise.per_series:
        of_y = noise.variances[p:]
    if (by_period := fitted.model.period_scale()) is not None:
        of_x = np.multiply.outer(by_period[0, fitted.training.rows], of_x)
        of_y = np.multiply.outer(by_period[1, fitted.training.target_rows], of_y)
    return {"x_noise_variance_": of_x, "y_noise_variance_": of_y}


def _of_optional_parts(fitted: FittedModel) -> dict[str, Any]:
    schema, model, training = fitted.schema, fitted.model, fitted.training
    p = len(schema.used)
    targets = np.arange(p, len(model.noise.variances))
    attributes: dict[str, Any] = {}
    if (weights := model.noise.predictor_weights) is not None:
        attributes["relevance_"] = for_every_predictor(schema, weights)
    if (scale := model.shock_scale()) is not None:
        attributes["factor_volatility_"] = scale[training.rows]
    if (tails := model.find(StudentPredictors)) and training.estimates:
        attributes["x_cell_weights_"] = for_every_predictor(
            schema, tails.weights[training.rows].T
        ).T
    if sparse := model.find(SparseLoadings):
        attributes["inclusion_"] = for_every_series(schema, sparse.inclusion)
    if full := model.find(FullNoise):
        by_row = for_every_predictor(schema, full.covariance(np.arange(p)))
        attributes["x_noise_cov_"] = for_every_predictor(schema, by_row.T)
        attributes["y_noise_cov_"] = full.covariance(targets)
    if drift := model.find(Drift):
        attributes["drift_variance_"] = (drift.root(model) ** 2).sum(axis=1)
    return attributes


def _fitted_targets(fitted: FittedModel) -> dict[str, Any]:
    y, estimates = fitted.schema.y, fitted.training.estimates
    if estimates is None:
        return {}
    paths = {"fitted_values_": y.mean + y.scale * estimates.fitted}
    if estimates.drift is not None:
        paths["drift_"], paths["drift_std_"] = estimates.drift
    return {name: path[:, 0] if fitted.flat else path for name, path in paths.items()}


def fitted_attributes(fitted: FittedModel) -> dict[str, Any]:
    """Return all fitted attributes of `PTFA`, by name."""
    y, model = fitted.schema.y, fitted.in_users_basis
    return {
        **predictor_attributes(fitted),
        **coefficients_of(fitted),
        **_noise_variances(fitted),
        **_of_optional_parts(fitted),
        "noise_ar_": for_every_series(fitted.schema, model.noise_ar()),
        **of_tuning(fitted),
        "y_loadings_": model.loadings.of_targets,
        "transition_": model.dynamics.transition,
        "initial_mean_": model.dynamics.initial_mean,
        "y_mean_": y.mean,
        "y_scale_": y.scale,
        **_fitted_targets(fitted),
    }


class Summary(str):
    """Text that also shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)


def _explained(fitted: FittedModel) -> Array:
    """Return the (p + q,) share of each series' variance that the factors explain."""
    common = fitted.common_variances
    return common / (common + fitted.noise_variances)


def _facts(fitted: FittedModel) -> dict[str, str]:
    schema, training, model = fitted.schema, fitted.training, fitted.model
    p, calendar = len(schema.used), schema.timing.calendar
    outcome = "converged" if training.converged else "NOT converged"
    share = _explained(fitted)[:p].mean()
    facts = {
        "Rows": f"{len(training.rows)} of X, {len(training.target_rows)} of y",
        "Series": f"{p} predictors, {schema.n_targets} targets, {schema.n_controls} controls",
        "Factors": f"{model.n_factors}, explaining {share:.1%} of a predictor on average",
        "Log-likelihood": f"{training.log_likelihood:.3f} ({outcome}, iterations: "
        f"{len(training.path)})",
    }
    if calendar and fitted.history:
        first, last = calendar.index(fitted.history.first + training.rows[[0, -1]])
        facts["Sample"] = f"{first} to {last}, {calendar.name}"
    if model.dynamics.lags:
        facts["Largest VAR root"] = f"{model.dynamics.largest_root():.3f}"
    if not schema.x.varies.all():
        facts["Left out"] = listing(map(schema.x.label, np.flatnonzero(~schema.x.varies)))
    return facts


def summarise(fitted: FittedModel, title: str) -> Summary:
    schema, model, p = fitted.schema, fitted.in_users_basis, len(fitted.schema.used)
    labels = schema.x.labels("x")
    names = [labels[j] for j in schema.used] + schema.y.labels("y")
    table = pd.DataFrame(model.loadings.matrix, names, fitted.factor_names)
    table = table.assign(noise=model.noise.variances, explained=_explained(fitted)).round(3)
    leading = np.argsort(-np.abs(model.loadings.of_predictors[:, 0]), kind="stable")[:10]

    lines = [title, *(f"{name:<18}{fact}" for name, fact in _facts(fitted).items())]
    lines += ["", "Target loadings", table.iloc[p:].to_string()]
    lines += ["", "Predictors that load most on the first factor", table.iloc[leading].to_string()]
    if (tuning := of_tuning(fitted)).get("candidates_") is not None:
        averaged = tuning["candidates_"].query("weight > 0").sort_values("loss")
        lines += ["", f"Predictions average these, with the slope {tuning['cv_slope_']:.3f}"]
        lines += [averaged.to_string(index=False, float_format="{:.3g}".format)]
    return Summary("\n".join(lines))
