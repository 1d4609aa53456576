"""The deterministic starting point of EM, from the direct solution of a simpler model."""

from dataclasses import replace

import numpy as np

from . import direct
from .noise import noise_floors, update_variances
from .observations import Block, Observations
from .params import Array, Params, Settings


def has_closed_form(obs: Observations, settings: Settings) -> bool:
    plain = all(
        block.observed is None and block.spans is None and block.controls is None
        for block in obs.blocks
    )
    options = settings.lags, settings.diagonal, settings.decay, settings.shrinkage
    return plain and not any(options) and settings.target_df is None


def _on_grid(block: Block, values: Array, n_periods: int) -> Array:
    """Hold each aggregated value over its period. Gaps stay at zero, the series' mean."""
    if block.spans is None:
        return values
    row = np.searchsorted(block.spans.end, np.arange(n_periods))
    return np.vstack([values, np.zeros(values.shape[1])])[row]


def predictor_spectrum(obs: Observations) -> direct.Spectrum:
    blocks = [block for block in obs.blocks if not block.is_target]
    if len(blocks) == 1:
        return direct.Spectrum.of(_on_grid(blocks[0], blocks[0].values, obs.n_periods))
    X = np.empty((obs.n_periods, sum(len(block.columns) for block in blocks)))
    for block in blocks:
        X[:, block.columns] = _on_grid(block, block.values, obs.n_periods)
    return direct.Spectrum.of(X)


def with_options(params: Params, obs: Observations, settings: Settings) -> Params:
    """Give a set of loadings the rest of what these settings estimate on this sample."""
    k, p = settings.n_factors, params.n_predictors
    if len(params.transition) != settings.lags:
        params = replace(
            params, transition=np.zeros((settings.lags, k, k)), initial_mean=np.zeros(k)
        )
    # EM cannot move the loadings of a series whose noise has vanished, so start inside.
    counts, floors = np.maximum(obs.counts, 1), noise_floors(obs, p, settings)
    inside = np.maximum(params.noise, 0.02 * obs.variances)
    return replace(
        params,
        noise=update_variances(inside * counts, counts, floors, p, settings),
        volatility=None if settings.decay is None else np.ones((2, obs.n_periods)),
        tail_weights=None if settings.target_df is None else np.ones(obs.blocks[-1].values.shape),
    )


def initial_params(obs: Observations, settings: Settings) -> Params:
    spectrum, last, k = predictor_spectrum(obs), obs.blocks[-1], settings.n_factors
    Y, coef = np.zeros((obs.n_periods, 0)), np.zeros((0, 0))
    if last.is_target:
        values, coef = last.values, np.zeros((len(last.columns), 0))
        if last.controls is not None:
            coef = np.linalg.lstsq(last.controls, values, rcond=1e-8)[0].T
            values = values - last.controls @ coef.T
            values = values if last.observed is None else values * last.observed
        Y = _on_grid(last, values, obs.n_periods)
    if has_closed_form(obs, settings):
        if settings.accelerate:
            return direct.solve(spectrum, Y, k, settings.target_weight)
        # Asked for EM where none is needed: start it from principal components.
        ratio: float | None = 1e-3 * obs.variances[0] / obs.variances[-1]
        params = replace(direct.solve(spectrum, Y, k, ratio), noise=obs.variances)
    else:
        params = direct.solve(spectrum, Y, k, settings.target_weight)
    return with_options(replace(params, control_coef=coef), obs, settings)
