"""The public, fitted attributes of an estimator, derived from its state."""

from typing import Any

import numpy as np

from ..core.params import Array
from ..core.posterior import Moments
from .state import State


def _spread(state: State, values: Array) -> Array:
    """Give a row of zeros to each predictor that was left out."""
    full = np.zeros((len(state.design.x.mean), *values.shape[1:]))
    full[state.design.used] = values
    return full


def predictor_attributes(state: State) -> dict[str, Any]:
    x, record, root = state.design.x, state.record, state.root
    factors = Moments(record.factors.mean @ root.T, root @ record.factors.cov @ root.T)
    loadings = state.shown.loadings[: state.params.n_predictors]
    found = {
        "n_features_in_": len(x.mean),
        "n_components_": len(root),
        "x_loadings_": _spread(state, loadings),
        "x_noise_variance_": float(state.params.noise[0]),
        "x_mean_": x.mean,
        "x_scale_": x.scale,
        "factors_": factors.mean,
        "factor_cov_": factors.row_cov,
        "log_likelihood_": record.log_likelihood,
        "log_likelihood_path_": record.path,
        "converged_": record.converged,
        "n_iter_": len(record.path),
    }
    if x.names is not None and all(isinstance(name, str) for name in x.names):
        found["feature_names_in_"] = np.array(x.names, dtype=object)
    return found


def _coefficients(state: State, flat: bool) -> dict[str, Any]:
    """The regression of y on a complete row of X and on the controls, in their own units."""
    design, params, p = state.design, state.params, state.params.n_predictors
    y, controls = design.y, design.controls
    found = {"control_coef_": y.scale[:, None] * params.control_coef / controls.scale}
    if not (len(params.transition) or design.layout.scheme or design.layout.slow):
        noise = params.noise[:p] * (1 if params.volatility is None else params.volatility[0, -1])
        P = params.loadings[:p]
        scaled = P / noise[:, None]
        gain = scaled @ np.linalg.solve(np.eye(P.shape[1]) + P.T @ scaled, params.loadings[p:].T)
        coef = found["coef_"] = y.scale[:, None] * _spread(state, gain).T / design.x.scale
        found["intercept_"] = y.mean - coef @ design.x.mean - found["control_coef_"] @ controls.mean
    return {name: value[0] if flat else value for name, value in found.items()}


def fitted_attributes(state: State, *, diagonal: bool, flat: bool) -> dict[str, Any]:
    y, record, p = state.design.y, state.record, state.params.n_predictors
    params = state.shown
    x_noise, y_noise = _spread(state, params.noise[:p]), params.noise[p:]
    noise: list[Any] = (
        [x_noise, y_noise] if diagonal else [float(params.noise[0]), float(y_noise[0])]
    )
    if params.volatility is not None:
        paths = params.volatility[0, record.rows], params.volatility[1, record.target_rows]
        noise = [np.multiply.outer(path, level) for path, level in zip(paths, noise, strict=True)]
    fitted = y.mean + y.scale * record.fitted
    return {
        **predictor_attributes(state),
        **_coefficients(state, flat),
        "y_loadings_": params.loadings[p:],
        "x_noise_variance_": noise[0],
        "y_noise_variance_": noise[1],
        "transition_": params.transition,
        "initial_mean_": params.initial_mean,
        "y_mean_": y.mean,
        "y_scale_": y.scale,
        "fitted_values_": fitted[:, 0] if flat else fitted,
    }
