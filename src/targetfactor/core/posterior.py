"""The E-step: moments of the factors given the observed cells, and the likelihood."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .compiled import kernels
from .observations import Block, Observations, row_chunks
from .params import Array, Params


@dataclass(frozen=True)
class Moments:
    mean: Array  # (n, k)
    cov: Array  # (n, k, k), or (1, k, k) where every row has the same

    @property
    def row_cov(self) -> Array:
        return np.broadcast_to(self.cov, (len(self.mean), *self.cov.shape[1:]))


class Posterior(NamedTuple):
    factors: Moments
    rows: tuple[Moments, ...]  # of g, for each block's rows
    lagged_cov: Array  # sum over t >= 1 of Cov([f_t, ..., f_{t-l}])
    log_det: float  # of the precision
    collapsed: tuple[tuple[Array, Array] | None, ...]  # of each block that is not aggregated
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


def collapse(block: Block, params: Params, compiled: bool = True) -> tuple[Array, Array]:
    """Each row's L' R^-1 L, (n or 1, k, k), and its L' R^-1 z, (n, k), before the row's scale."""
    loadings = params.loadings.take(block.columns, axis=0)
    scaled = loadings / params.noise.take(block.columns)[:, None]
    values, weights = net_values(block, params), cell_weights(block, params)
    if weights is None:
        return loadings.T.dot(scaled)[None], values.dot(scaled)
    m, k = loadings.shape
    outer = np.einsum("ja,jb->jab", loadings, scaled).reshape(m, k * k)
    if block.is_target:
        return weights.dot(outer).reshape(-1, k, k), (values * weights).dot(scaled)
    return block.sum_observed(outer, compiled=compiled).reshape(-1, k, k), values.dot(scaled)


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
    obs: Observations,
    params: Params,
    *,
    filtered: bool = False,
    forcing: Array | None = None,
    compiled: bool = True,
) -> Posterior:
    """Moments of the factors given all periods or, if `filtered`, given each row's past.

    With `forcing` (T, k) the means solve precision @ mean = forcing instead: they are then the
    posterior covariances of the factors with sum(forcing * f). Unless `compiled`, independent
    rows are solved without the kernels, which for a single pass is quicker than loading them.
    """
    T, k, lags = obs.n_periods, params.loadings.shape[1], len(params.transition)
    info, score = np.zeros((1, k, k)), np.zeros((T, k))
    score[0] = params.initial_mean
    aggregated = [block for block in obs.blocks if block.spans is not None]
    collapsed = tuple(None if b.spans else collapse(b, params, compiled) for b in obs.blocks)
    for block, part in zip(obs.blocks, collapsed, strict=True):
        if part is not None:
            scale = row_scale(block, params)
            info = info + (part[0] if scale is None else part[0] / scale[:, None, None])
            score += part[1] if scale is None else part[1] / scale[:, None]
    rank, border = 0, np.zeros((0, 0, k + 1))
    if aggregated:
        rank = min(k, max(len(block.columns) for block in aggregated))
        border = np.concatenate([_border(block, params, rank) for block in aggregated])
    if forcing is not None:
        score, border[:, :, k] = forcing, 0.0
    lagged = np.zeros(((lags + 1) * k,) * 2)

    if not lags and not aggregated and (len(info) == 1 or not compiled):
        precision = info + np.eye(k)
        cov = np.linalg.inv(precision)
        shared = Moments(score @ cov[0] if len(cov) == 1 else (cov @ score[..., None])[..., 0], cov)
        log_det = T * np.linalg.slogdet(precision)[1].mean()
        return Posterior(shared, (shared,) * len(obs.blocks), lagged, log_det, collapsed)

    lanes = obs.lanes
    mean, cov = np.empty((T + len(border), k)), np.empty((T + len(border), k, k))
    timing = lanes.row, lanes.weight, lanes.end
    steps, log_det = kernels().factorise(
        np.ascontiguousarray(params.transition), info, score, *timing, border, filtered, mean, cov
    )
    if not filtered:
        kernels().smooth(
            steps, lanes.row, lanes.weight, lanes.start, lanes.end, rank, mean, cov, lagged
        )
    factors, rows, at = Moments(mean[:T], cov[:T]), [], T
    for block in obs.blocks:
        n = 0 if block.spans is None else len(block.values)
        rows.append(Moments(mean[at : at + n], cov[at : at + n]) if n else factors)
        at += n
    return Posterior(factors, tuple(rows), lagged, log_det, collapsed)


def lagged_means(mean: Array, lags: int) -> Array:
    """(T, (l + 1) k) rows of [f_t, ..., f_{t-l}], with zeros before the sample."""
    T, k = mean.shape
    stacked = np.zeros((T, (lags + 1) * k))
    for lag in range(min(lags + 1, T)):
        stacked[lag:, lag * k : (lag + 1) * k] = mean[: T - lag]
    return stacked


def _misfit(
    block: Block, params: Params, mean: Array, collapsed: tuple[Array, Array] | None
) -> Array:
    """Summed from residuals, which stays accurate when a variance is tiny."""
    noise = params.noise.take(block.columns)
    if collapsed and not block.is_target and noise.min() == noise.max() > 1e-3 * block.mean_square:
        # Expanding the square saves a pass over X, and with noise this large nothing cancels.
        info, score = collapsed
        pull = mean.dot(info[0]) if len(info) == 1 else (info @ mean[:, :, None])[:, :, 0]
        return block.row_squares / noise[0] + (mean * (pull - 2 * score)).dot(np.ones(len(info[0])))
    values, weights = net_values(block, params), cell_weights(block, params)
    loadings, precision = params.loadings.take(block.columns, axis=0).T, 1 / noise
    misfit = np.empty(len(values))
    for rows in row_chunks(values):
        squares = np.dot(mean[rows], loadings)
        squares -= values[rows]
        squares *= squares
        if weights is not None:
            squares *= weights[rows]
        misfit[rows] = squares.dot(precision)
    return misfit


def with_misfit(obs: Observations, params: Params, post: Posterior) -> Posterior:
    parts = zip(obs.blocks, post.rows, post.collapsed, strict=True)
    misfit = tuple(_misfit(block, params, rows.mean, own) for block, rows, own in parts)
    return post._replace(misfit=misfit)


def e_step(obs: Observations, params: Params) -> Posterior:
    """The smoothed posterior with the Gaussian log-likelihood of the observed cells."""
    post = with_misfit(obs, params, infer(obs, params))
    shocks = post.factors.mean.copy()
    shocks[0] -= params.initial_mean
    for lag, matrix in enumerate(params.transition, 1):
        shocks[lag:] -= post.factors.mean[:-lag].dot(matrix.T)
    deviance = (
        post.log_det + np.vdot(shocks, shocks) + obs.counts.dot(np.log(2 * np.pi * params.noise))
    )
    for block, misfit in zip(obs.blocks, post.misfit, strict=True):
        scale = row_scale(block, params)
        if scale is None:
            deviance += misfit.sum()
        else:
            deviance += misfit.dot(1 / scale) + block.row_counts.dot(np.log(scale))
        if block.is_target and params.tail_weights is not None:
            logs = np.log(params.tail_weights)
            deviance -= (logs if block.observed is None else logs * block.observed).sum()
    return post._replace(log_likelihood=float(-deviance / 2))
