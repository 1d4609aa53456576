"""The M-step."""

from dataclasses import replace

import numpy as np

from . import noise, shrinkage
from .observations import Block, Observations
from .params import Array, Params, Settings
from .posterior import Moments, Posterior, cell_weights, lagged_means, row_scale


def _normal_equations(block: Block, params: Params, rows: Moments) -> tuple[Array, Array, Array]:
    """Each series' expected regression on [g, controls]: gram (m or 1, ., .), cross, squares."""
    n, k = rows.mean.shape
    weights, scale = cell_weights(block, params), row_scale(block, params)
    design = rows.mean if block.controls is None else np.hstack([rows.mean, block.controls])
    precision = np.ones(n) if scale is None else 1 / scale
    scaled = design if scale is None else design * precision[:, None]
    values = block.values * weights if block.is_target and weights is not None else block.values
    if scale is None and values is block.values:
        squares = block.squares
    else:
        squares = np.einsum("i,ij,ij->j", precision, values, block.values)
    if weights is not None and not block.is_target:
        second = np.einsum("ia,ib->iab", design, scaled)
        second += rows.cov if scale is None else rows.cov * precision[:, None, None]
        gram = (weights.T @ second.reshape(n, k * k)).reshape(-1, k, k)
    else:
        # One gram for complete predictors, or one for each of the few targets.
        share = precision[None] if weights is None else weights.T * precision
        gram = (share[:, None, :] * design.T) @ design
        share = share if len(rows.cov) == n else share.sum(axis=1, keepdims=True)
        gram[:, :k, :k] += (share @ rows.cov.reshape(-1, k * k)).reshape(-1, k, k)
    return gram, values.T @ scaled, squares


def _solve(gram: Array, cross: Array) -> Array:
    from .kernels import solve_each

    if len(gram) == len(cross):
        return solve_each(gram, np.ascontiguousarray(cross))
    size = gram.shape[1]
    return cross @ solve_each(np.repeat(gram, size, axis=0), np.eye(size))


def _update_loadings(
    obs: Observations, params: Params, post: Posterior, settings: Settings
) -> tuple[Params, Array]:
    """New loadings and control coefficients, with each series' expected squared residuals."""
    p, k = params.n_predictors, params.loadings.shape[1]
    loadings, control_coef = params.loadings.copy(), params.control_coef
    residuals = np.empty(len(loadings))
    # The prior's slope in P is taken one step late: its curvature is tiny beside the data's.
    pull = shrinkage.predictor_pull(params, settings.shrinkage) if settings.shrinkage else None
    for block, rows in zip(obs.blocks, post.rows, strict=True):
        gram, cross, squares = _normal_equations(block, params, rows)
        variance = params.noise[block.columns, None]
        if block.is_target:
            prior = shrinkage.target_precision(loadings[:p], control_coef.shape[1], settings)
            coef = _solve(gram + variance[:, :, None] * prior, cross)
            control_coef = coef[:, k:]
        else:
            coef = _solve(gram, cross if pull is None else cross + variance * pull[block.columns])
        loadings[block.columns] = coef[:, :k]
        fitted = coef @ gram[0] if len(gram) == 1 else np.einsum("jab,jb->ja", gram, coef)
        residuals[block.columns] = squares + np.einsum("ja,ja->j", coef, fitted - 2 * cross)
    return replace(params, loadings=loadings, control_coef=control_coef), residuals


def _update_dynamics(params: Params, post: Posterior) -> tuple[Params, Array]:
    """New transition matrices and first mean, with the covariance of the factors' shocks."""
    factors, lags = post.factors, len(params.transition)
    T, k = factors.mean.shape
    if not lags:
        return params, factors.mean.T @ factors.mean / T + factors.cov.sum(0) / len(factors.cov)
    stacked = lagged_means(factors.mean, lags)[1:]
    second = stacked.T @ stacked + post.lagged_cov
    coef = _solve(second[None, k:, k:].copy(), second[:k, k:])
    H = np.hstack([np.eye(k), -coef])
    shocks = (H @ second @ H.T + factors.cov[0]) / T
    transition = coef.reshape(k, lags, k).transpose(1, 0, 2)
    return replace(params, transition=transition, initial_mean=factors.mean[0]), shocks


def m_step(obs: Observations, params: Params, post: Posterior, settings: Settings) -> Params:
    p = params.n_predictors
    if settings.target_df is not None:
        weights = noise.update_tail_weights(
            obs.blocks[-1], params, post.rows[-1], settings.target_df
        )
    if settings.decay is not None:
        paths = noise.update_volatility(obs, params, post, settings.decay)
        level = paths.mean(axis=1)
        params = replace(params, volatility=paths / level[:, None])
    if settings.target_df is not None:
        params = replace(params, tail_weights=weights)

    params, residuals = _update_loadings(obs, params, post, settings)
    if settings.decay is not None:
        # The EWMA sets each side's level; the residuals only share it out among the series.
        for side, target in zip((slice(p), slice(p, None)), level, strict=True):
            found = (residuals[side] / params.noise[side]).sum()
            if found > 0:
                residuals[side] *= target * obs.counts[side].sum() / found
    floors = noise.noise_floors(obs, p, settings)
    variances = noise.update_variances(residuals, obs.counts, floors, p, settings)
    params, shocks = _update_dynamics(replace(params, noise=variances), post)
    # Parameter expansion: fold the estimated covariance of the shocks back into the loadings.
    return params.rebased(np.linalg.cholesky(shocks)) if settings.accelerate else params
