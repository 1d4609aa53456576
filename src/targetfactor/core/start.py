"""The deterministic starting point of EM, from the direct solution of a simpler model."""

from dataclasses import replace

import numpy as np

from . import direct
from .noise import noise_floors, update_variances
from .observations import Block, Observations
from .params import Array, Params, Settings
from .spectrum import Spectrum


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


def _predictors(obs: Observations, *, interpolate: bool) -> Array:
    blocks = [block for block in obs.blocks if not block.is_target]
    if len(blocks) == 1 and not interpolate:
        return _on_grid(blocks[0], blocks[0].values, obs.n_periods)
    X = np.empty((obs.n_periods, sum(len(block.columns) for block in blocks)))
    for block in blocks:
        X[:, block.columns] = _on_grid(block, block.values, obs.n_periods)
        if interpolate and block.observed is not None and block.spans is None:
            for column, seen in zip(block.columns, block.observed.T, strict=True):
                rows = np.flatnonzero(seen)
                X[:, column] = np.interp(np.arange(len(X)), rows, X[rows, column], 0.0, 0.0)
    return X


def _one_at_a_time(X: Array, Y: Array, k: int) -> Params:
    """Each factor is the first component of the rescaled residuals that the earlier ones leave.

    With a variance for each series the likelihood has many modes. The better ones fit groups of
    near-duplicate series closely, and plain principal components pass those over.
    """
    from scipy.linalg import eigh

    (T, p), loadings = X.shape, []
    left = np.hstack([X, Y])
    least = 1e-6 * np.einsum("ij,ij->j", left, left) + 1e-300
    for _ in range(k):
        Z = left[:, :p] / np.sqrt(np.einsum("ij,ij->j", left, left) + least)[:p]
        top = eigh(Z @ Z.T if p > T else Z.T @ Z, subset_by_index=[min(T, p) - 1] * 2)[1][:, 0]
        factor = top if p > T else Z @ top
        factor /= max(float(np.linalg.norm(factor)), 1e-100)
        loadings.append(factor @ left)
        del Z
        left -= np.outer(factor, loadings[-1])
    noise, none = np.einsum("ij,ij->j", left, left) / T, np.zeros((0, k, k))
    return Params(
        np.array(loadings).T / np.sqrt(T), noise, np.zeros((Y.shape[1], 0)), none, np.zeros(k)
    )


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
    X = _predictors(obs, interpolate=settings.diagonal and settings.lags > 0)
    last, k = obs.blocks[-1], settings.n_factors
    Y, coef = np.zeros((obs.n_periods, 0)), np.zeros((0, 0))
    if last.is_target:
        values, coef = last.values, np.zeros((len(last.columns), 0))
        if last.controls is not None:
            coef = np.linalg.lstsq(last.controls, values, rcond=1e-8)[0].T
            values = values - last.controls @ coef.T
            values = values if last.observed is None else values * last.observed
        Y = _on_grid(last, values, obs.n_periods)
    if settings.diagonal:
        params = _one_at_a_time(X, Y, k)
    elif not has_closed_form(obs, settings):
        params = direct.solve(Spectrum.of(X), Y, k, settings.target_weight, rough=True)
    elif settings.accelerate:
        return direct.solve(Spectrum.of(X), Y, k, settings.target_weight)
    else:  # asked for EM where none is needed: start it from principal components
        ratio = 1e-3 * obs.variances[0] / obs.variances[-1]
        params = replace(direct.solve(Spectrum.of(X), Y, k, ratio), noise=obs.variances)
    return with_options(replace(params, control_coef=coef), obs, settings)
