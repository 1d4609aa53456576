"""The M-step."""

import numpy as np
from scipy.linalg import lapack

from . import noise, shrinkage
from .compiled import kernels
from .observations import Block, Observations
from .params import Array, Params, Settings
from .posterior import Moments, Posterior, cell_weights, lagged_means, row_scale


def _normal_equations(block: Block, params: Params, rows: Moments) -> tuple[Array, Array, Array]:
    """Each series' expected regression on [g, controls]: gram (m or 1, ., .), cross, squares."""
    n, k = rows.mean.shape
    weights, scale = cell_weights(block, params), row_scale(block, params)
    design = rows.mean if block.controls is None else np.hstack([rows.mean, block.controls])
    scaled = design if scale is None else design / scale[:, None]
    values = block.values * weights if block.is_target and weights is not None else block.values
    precision = np.ones(n) if scale is None else 1 / scale
    if scale is None and values is block.values:
        squares = block.squares
    else:
        squares = np.einsum("i,ij,ij->j", precision, values, block.values)
    cov = rows.cov.reshape(-1, k * k)
    if weights is None:  # one gram serves every series
        gram = scaled.T.dot(design)[None]
        gram[0, :k, :k] += (precision.dot(cov) if len(cov) == n else precision.sum() * cov).reshape(
            k, k
        )
    elif block.is_target:
        share = weights.T * precision
        gram = (share[:, None, :] * design.T) @ design
        share = share if len(cov) == n else share.sum(axis=1, keepdims=True)
        gram[:, :k, :k] += share.dot(cov).reshape(-1, k, k)
    else:
        second = np.einsum("ia,ib->iab", design, scaled).reshape(n, k * k)
        second += cov if scale is None else cov * precision[:, None]
        gram = block.sum_observed(second, by_column=True).reshape(-1, k, k)
    return gram, values.T.dot(scaled), squares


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
        system, side = gram, cross
        if block.is_target and (settings.shrinkage or settings.control_shrinkage is not None):
            prior = shrinkage.target_precision(loadings[:p], control_coef.shape[1], settings)
            system = gram + params.noise[block.columns, None, None] * prior
        elif pull is not None:
            side = cross + params.noise[block.columns, None] * pull[block.columns]
        coef, explained = kernels().solve_each(system, side)
        if system is not gram or side is not cross:
            explained = np.einsum("ja,ja->j", coef, 2 * cross - (gram @ coef[..., None])[..., 0])
        loadings[block.columns], residuals[block.columns] = coef[:, :k], squares - explained
        control_coef = coef[:, k:] if block.is_target else control_coef
    return params.but(loadings=loadings, control_coef=control_coef), residuals


def _update_dynamics(params: Params, post: Posterior) -> tuple[Params, Array]:
    """New transition matrices and first mean, with the covariance of the factors' shocks."""
    factors, lags = post.factors, len(params.transition)
    T, k = factors.mean.shape
    if not lags:
        spread = np.ones(len(factors.cov)).dot(factors.cov.reshape(-1, k * k)) / len(factors.cov)
        return params, factors.mean.T.dot(factors.mean) / T + spread.reshape(k, k)
    stacked = lagged_means(factors.mean, lags)[1:]
    second = stacked.T.dot(stacked) + post.lagged_cov
    coef = kernels().solve_each(second[None, k:, k:].copy(), second[:k, k:].copy())[0]
    shocks = (second[:k, :k] - coef.dot(second[k:, :k]) + factors.cov[0]) / T
    transition = coef.reshape(k, lags, k).transpose(1, 0, 2)
    return params.but(transition=transition, initial_mean=factors.mean[0]), shocks


def m_step(
    obs: Observations, params: Params, post: Posterior, settings: Settings, floors: Array
) -> Params:
    p = params.n_predictors
    if settings.target_df is not None:
        weights = noise.update_tail_weights(
            obs.blocks[-1], params, post.rows[-1], settings.target_df
        )
    if settings.decay is not None:
        paths = noise.update_volatility(obs, params, post, settings.decay)
        level = paths.mean(axis=1)
        params = params.but(volatility=paths / level[:, None])
    if settings.target_df is not None:
        params = params.but(tail_weights=weights)

    params, residuals = _update_loadings(obs, params, post, settings)
    if settings.decay is not None:
        # The EWMA sets each side's level; the residuals only share it out among the series.
        for side, target in zip((slice(p), slice(p, None)), level, strict=True):
            found = (residuals[side] / params.noise[side]).sum()
            if found > 0:
                residuals[side] *= target * obs.counts[side].sum() / found
    variances = noise.update_variances(residuals, obs.counts, floors, p, settings)
    params, shocks = _update_dynamics(params.but(noise=variances), post)
    # Parameter expansion: fold the estimated covariance of the shocks back into the loadings.
    root, singular = lapack.dpotrf(shocks, lower=True)
    if singular or not settings.accelerate:
        return params
    return params.rebased(root, lapack.dtrtri(root, lower=True)[0])
