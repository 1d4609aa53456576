"""Impulse responses to the factors' shocks, and the forecast error variance decomposition.

The shocks are those of the core's basis: orthonormal, in the targeted rotation. For a slow series,
step h is the value of a period of its own that ends h of the model's periods after the shock.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ... import limits
from ...core.arrays import Array
from ...core.parts.drift import Drift
from ...core.parts.serial_noise import SerialNoise
from ...core.parts.student_t import StudentPredictors, StudentTargets
from ...errors import InputError, require_count
from ..fitted import FittedModel
from ..layout.schema import by_series, for_every_series

NOISE, DRIFT = "noise", "drift"  # the names of the shares that no factor explains


def _of_factors(transition: Array, steps: int) -> Array:
    """Return each factor's response to each shock, (k, k, steps + 1)."""
    k = transition.shape[-1]
    moves = np.zeros((steps + 1, k, k))
    moves[0] = np.eye(k)
    for step in range(1, steps + 1):
        for lag, matrix in enumerate(transition[:step], 1):
            moves[step] += matrix @ moves[step - lag]
    return moves.transpose(1, 2, 0)


def _slow_series(fitted: FittedModel) -> Iterator[tuple[Array, Array]]:
    """Yield each group of slow series with its latest period's weights, newest first."""
    timing = fitted.schema.timing
    if fitted.history is None or not (timing.scheme or timing.slow):
        return
    for batch in fitted.schema.observations(fitted.history).batches:
        if batch.spans is not None:
            yield batch.columns, batch.spans.weights[-1]


def _aggregated(responses: Array, weights: Array) -> Array:
    """Return weighted sums along the last axis, of each step and the steps before it."""
    total = weights[0] * responses
    for lag, weight in enumerate(weights[1 : responses.shape[-1]], 1):
        total[..., lag:] += weight * responses[..., :-lag]
    return total


def _as_observed(fitted: FittedModel, responses: Array) -> Array:
    """Aggregate the slow series' high-frequency responses, (series in use, ..., steps + 1)."""
    observed = responses.copy()
    for columns, weights in _slow_series(fitted):
        observed[columns] = _aggregated(responses[columns], weights)
    return observed


def _standardised_responses(fitted: FittedModel, steps: int) -> Array:
    """Return the responses on the standardised scale, (series in use, k, steps + 1)."""
    model, steps = fitted.model, require_count("steps", steps, 0, limits.HORIZON)
    with np.errstate(over="ignore", invalid="ignore"):
        of_factors = _of_factors(model.dynamics.transition, steps)
    if not np.abs(of_factors).max() < 1e100:
        raise InputError(
            f"The factors' VAR is not stable, and its responses overflow within steps={steps}. "
            "Use fewer steps, or difference the trending series."
        )
    return _as_observed(fitted, np.tensordot(model.loadings.matrix, of_factors, axes=1))


def _variance_from_shocks(fitted: FittedModel, steps: int) -> Array:
    """Return the standardised variance due to each shock, with volatility at its last value."""
    variances = (_standardised_responses(fitted, steps) ** 2).cumsum(axis=-1)
    scale = fitted.model.shock_scale()
    return variances if scale is None else variances * scale[-1]


def _new_noise_variances(fitted: FittedModel) -> Array:
    """Return each series' variance of the noise, or of its innovation, after the data ends."""
    model, p = fitted.model, len(fitted.schema.used)
    variances = model.noise.variances.copy()
    if (by_period := model.period_scale()) is not None:
        variances[:p] *= by_period[0, -1]
        variances[p:] *= by_period[1, -1]
    if of_predictors := model.find(StudentPredictors):
        variances[:p] *= of_predictors.df / (of_predictors.df - 2)
    if of_targets := model.find(StudentTargets):
        variances[p:] *= of_targets.df / (of_targets.df - 2)
    return variances


def _variance_from_noise(fitted: FittedModel, steps: int) -> Array:
    """Return the standardised variance due to noise, (series in use, steps + 1).

    AR(1) noise accumulates at the highest frequency. Other noise is drawn once for each value.
    """
    variances = _new_noise_variances(fitted)
    if fitted.model.find(SerialNoise):
        decay = fitted.model.noise_ar()[:, None] ** np.arange(steps + 1)
        return variances[:, None] * (_as_observed(fitted, decay) ** 2).cumsum(axis=-1)
    for columns, weights in _slow_series(fitted):
        variances[columns] *= weights @ weights
    return np.repeat(variances[:, None], steps + 1, axis=1)


def _variance_from_drift(fitted: FittedModel, drift: Drift, steps: int) -> Array:
    """Return the standardised variance due to drift, whose steps are permanent."""
    step_sizes = np.linalg.norm(drift.root(fitted.model), axis=1)
    responses = np.zeros((len(fitted.model.noise.variances), steps + 1))
    responses[len(fitted.schema.used) :] = step_sizes[:, None]
    return (_as_observed(fitted, responses) ** 2).cumsum(axis=-1)


def responses_of(fitted: FittedModel, steps: int) -> Array:
    """Return the (p + q, k, steps + 1) responses, in the series' units, to unit shocks."""
    schema = fitted.schema
    scale = np.r_[schema.x.scale, schema.y.scale]
    return scale[:, None, None] * for_every_series(schema, _standardised_responses(fitted, steps))


def response_table(fitted: FittedModel, steps: int) -> pd.DataFrame:
    responses = responses_of(fitted, steps)
    axes = {"shock": fitted.factor_names, "step": range(steps + 1)}
    return by_series(fitted.schema, axes, {"response": responses})


def decomposition_table(fitted: FittedModel, steps: int) -> pd.DataFrame:
    """Return the shares of the forecast error variance at step h, from shocks in steps 0 to h."""
    from_shocks = _variance_from_shocks(fitted, steps)
    others = {}
    if drift := fitted.model.find(Drift):
        others[DRIFT] = _variance_from_drift(fitted, drift, steps)
    others[NOISE] = _variance_from_noise(fitted, steps)
    if taken := [name for name in others if name in fitted.factor_names]:
        raise InputError(
            f"blocks names a factor {taken[0]!r}, which is the name of another share of the "
            "variance. Rename that column."
        )

    variances = np.concatenate([from_shocks, np.stack(list(others.values()), axis=1)], axis=1)
    variances = for_every_series(fitted.schema, variances)
    # A series with no variance, such as a predictor that was left out, counts as all noise.
    variances[:, -1] += variances.sum(axis=1) == 0
    shares = variances / variances.sum(axis=1, keepdims=True)
    axes = {"shock": [*fitted.factor_names, *others], "step": range(steps + 1)}
    return by_series(fitted.schema, axes, {"share": shares})
