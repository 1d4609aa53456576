"""The E-step: moments of the factors given the observed cells, and the likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from .observations import Block, Observations, row_chunks
from .params import Array, Params


@dataclass(frozen=True)
class Moments:
    mean: Array  # (n, k)
    cov: Array  # (n, k, k), or (1, k, k) where every row has the same

    @property
    def row_cov(self) -> Array:
        return np.broadcast_to(self.cov, (len(self.mean), *self.cov.shape[1:]))


@dataclass(frozen=True)
class Posterior:
    factors: Moments
    rows: tuple[Moments, ...]  # of g, for each block's rows
    lagged_cov: Array  # sum over t >= 1 of Cov([f_t, ..., f_{t-l}])
    log_det: float  # of the precision
    misfit: tuple[Array, ...] = ()  # each row's squared residuals over their variances
    log_likelihood: float = np.nan


def row_scale(block: Block, params: Params) -> Array | None:
    """(n,) what multiplies the noise variances in each row; None if nothing does."""
    scale = None if block.spans is None else block.spans.norm
    if params.volatility is None:
        return scale
    path = params.volatility[int(block.is_target), block.periods]
    return path if scale is None else path * scale


def cell_weights(block: Block, params: Params) -> Array | None:
    """(n, m) zero for missing cells, otherwise one or the Student-t weight."""
    if not block.is_target or params.tail_weights is None:
        return block.observed
    return params.tail_weights if block.observed is None else params.tail_weights * block.observed


def cell_precision(block: Block, params: Params) -> Array:
    """(n, m) the inverse noise variance of each cell, zero where missing."""
    weights, scale = cell_weights(block, params), row_scale(block, params)
    precision = np.ones(block.values.shape) if weights is None else weights
    precision = precision / params.noise[block.columns]
    return precision if scale is None else precision / scale[:, None]


def net_values(block: Block, params: Params) -> Array:
    """The block's values less the effect of its controls."""
    if block.controls is None:
        return block.values
    return block.values - block.controls @ params.control_coef.T


def information(block: Block, params: Params) -> Array:
    """(n or 1, k, k) each row's L' R^-1 L, before the row's scale."""
    loadings = params.loadings[block.columns]
    scaled = loadings / params.noise[block.columns, None]
    weights = cell_weights(block, params)
    if weights is None:
        return (loadings.T @ scaled)[None]
    m, k = loadings.shape
    return (weights @ np.einsum("ja,jb->jab", loadings, scaled).reshape(m, k * k)).reshape(-1, k, k)


def _collapse(block: Block, params: Params) -> tuple[Array, Array]:
    """Reduce each row to a k x k information matrix and a k-vector."""
    values, weights = net_values(block, params), cell_weights(block, params)
    if block.is_target and weights is not None:
        values = values * weights
    info = information(block, params)
    score = values @ (params.loadings[block.columns] / params.noise[block.columns, None])
    scale = row_scale(block, params)
    if scale is None:
        return info, score
    return info / scale[:, None, None], score / scale[:, None]


def _border(block: Block, params: Params, rank: int) -> Array:
    """(n, rank, k + 1) aggregated rows as [C, z] with unit noise, at most k lines each."""
    root = np.sqrt(cell_precision(block, params))[:, :, None]
    lines = np.concatenate(
        [root * params.loadings[block.columns], root * net_values(block, params)[:, :, None]], 2
    )
    if lines.shape[1] > rank:
        return np.asarray(np.linalg.qr(lines, mode="r"))[:, :rank]
    if lines.shape[1] < rank:
        return np.pad(lines, ((0, 0), (0, rank - lines.shape[1]), (0, 0)))
    return lines


def infer(
    obs: Observations, params: Params, *, filtered: bool = False, forcing: Array | None = None
) -> Posterior:
    """Moments of the factors given all periods or, if `filtered`, given each row's past.

    With `forcing` (T, k) the means solve precision @ mean = forcing instead: they are then the
    posterior covariances of the factors with sum(forcing * f).
    """
    T, k, lags = obs.n_periods, params.loadings.shape[1], len(params.transition)
    info, score = np.zeros((1, k, k)), np.zeros((T, k))
    score[0] = params.initial_mean
    aggregated = [block for block in obs.blocks if block.spans is not None]
    for block in obs.blocks:
        if block.spans is None:
            block_info, block_score = _collapse(block, params)
            info = info + block_info
            score += block_score
    rank = min(k, max((len(block.columns) for block in aggregated), default=0))
    border = np.concatenate(
        [np.zeros((0, rank, k + 1)), *(_border(block, params, rank) for block in aggregated)]
    )
    if forcing is not None:
        score, border[:, :, k] = forcing, 0.0
    lagged = np.zeros(((lags + 1) * k,) * 2)

    if not lags and not aggregated and len(info) == 1:
        precision = info + np.eye(k)
        cov = np.linalg.inv(precision)
        shared = Moments(score @ cov[0], cov)
        log_det = T * np.linalg.slogdet(precision[0])[1]
        return Posterior(shared, (shared,) * len(obs.blocks), lagged, log_det)

    from . import kernels

    lanes = obs.lanes
    mean, cov = np.empty((T + len(border), k)), np.empty((T + len(border), k, k))
    H = np.concatenate([np.eye(k), *(-params.transition)], axis=1)
    steps = kernels.factorise(
        H.T @ H, info, score, lanes.row, lanes.weight, lanes.end, border, filtered, mean, cov
    )
    if not filtered:
        kernels.smooth(
            steps, lanes.row, lanes.weight, lanes.start, lanes.end, rank, mean, cov, lagged
        )
    factors, rows, at = Moments(mean[:T], cov[:T]), [], T
    for block in obs.blocks:
        n = 0 if block.spans is None else len(block.values)
        rows.append(Moments(mean[at : at + n], cov[at : at + n]) if n else factors)
        at += n
    return Posterior(factors, tuple(rows), lagged, float(np.log(np.abs(steps[:, -2])).sum()))


def lagged_means(mean: Array, lags: int) -> Array:
    """(T, (l + 1) k) rows of [f_t, ..., f_{t-l}], with zeros before the sample."""
    T, k = mean.shape
    stacked = np.zeros((T, (lags + 1) * k))
    for lag in range(min(lags + 1, T)):
        stacked[lag:, lag * k : (lag + 1) * k] = mean[: T - lag]
    return stacked


def _misfit(block: Block, params: Params, mean: Array) -> Array:
    values, weights = net_values(block, params), cell_weights(block, params)
    loadings, precision = params.loadings[block.columns].T, 1 / params.noise[block.columns]
    misfit = np.empty(len(values))
    for rows in row_chunks(values):
        squares = np.dot(mean[rows], loadings)
        squares -= values[rows]
        squares *= squares
        if weights is not None:
            squares *= weights[rows]
        misfit[rows] = squares @ precision
    return misfit


def e_step(obs: Observations, params: Params) -> Posterior:
    """The smoothed posterior with the Gaussian log-likelihood of the observed cells.

    The quadratic form is summed from residuals, which stays accurate when a variance is tiny.
    """
    post = infer(obs, params)
    shocks = post.factors.mean.copy()
    shocks[0] -= params.initial_mean
    for lag, matrix in enumerate(params.transition, 1):
        shocks[lag:] -= post.factors.mean[:-lag] @ matrix.T
    deviance = post.log_det + np.vdot(shocks, shocks) + obs.n_cells * np.log(2 * np.pi)
    deviance += obs.counts @ np.log(params.noise)
    misfits = []
    for block, rows in zip(obs.blocks, post.rows, strict=True):
        misfit, scale = _misfit(block, params, rows.mean), row_scale(block, params)
        misfits.append(misfit)
        if scale is None:
            deviance += misfit.sum()
        else:
            deviance += (misfit / scale).sum() + block.row_counts @ np.log(scale)
        if block.is_target and params.tail_weights is not None:
            logs = np.log(params.tail_weights)
            deviance -= (logs if block.observed is None else logs * block.observed).sum()
    return replace(post, misfit=tuple(misfits), log_likelihood=float(-deviance / 2))
