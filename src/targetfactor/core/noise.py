"""Updates of the noise: its variances, their volatility path and the Student-t weights."""

import math

import numpy as np

from .compiled import kernels
from .observations import Block, Observations
from .params import NOISE_FLOOR, Array, Params, Settings
from .posterior import Moments, Posterior, collapse, net_values, row_scale

# The lowest volatility, relative to its median. Without it a lone target's path can collapse:
# a quiet period is fitted ever more closely, and so looks ever quieter.
VOLATILITY_FLOOR = 0.02


def noise_floors(obs: Observations, p: int, settings: Settings) -> Array:
    floors = NOISE_FLOOR * obs.variances
    if not settings.diagonal:
        for side in (floors[:p], floors[p:]):
            side[:] = side.sum() / max(len(side), 1)
    return floors


def update_variances(
    squares: Array, counts: Array, floors: Array, p: int, settings: Settings
) -> Array:
    """Maximise -sum(counts log s + squares / s) over variances s of the chosen structure."""
    ratio, q = settings.target_weight, len(squares) - p
    if settings.diagonal and ratio is not None:
        return _tied_diagonal(squares, np.maximum(counts, 1), floors, p, ratio)
    if settings.diagonal:
        return np.maximum(squares / np.maximum(counts, 1), floors)
    noise = np.empty(p + q)
    if ratio is not None:
        pooled = (squares[:p].sum() + ratio * squares[p:].sum()) / counts.sum()
        noise[:p] = max(pooled, floors[0], ratio * floors[-1])
        noise[p:] = noise[0] / ratio
        return noise
    noise[:p] = squares[:p].sum() / max(counts[:p].sum(), 1)
    noise[p:] = squares[p:].sum() / max(counts[p:].sum(), 1)
    return np.maximum(noise, floors)


def _tied_diagonal(squares: Array, counts: Array, floors: Array, p: int, ratio: float) -> Array:
    """Per-series variances whose geometric means for X and for y keep the given ratio."""
    from scipy.optimize import brentq

    q = len(squares) - p
    if not np.isfinite(squares).all():
        raise FloatingPointError("the residuals are not finite")
    side = np.r_[np.full(p, 1 / p), np.full(q, -1 / q)]
    squares = np.maximum(squares, 1e-3 * floors)
    low, high = -p * counts[:p].min(), q * counts[p:].min()

    def variances(logit: float) -> Array:
        # The Lagrange multiplier, measured from both of its bounds so that neither cancels.
        above, below = (high - low) / (1 + np.exp([-logit, logit]))
        divisor = np.r_[counts[:p] + low / p + above / p, counts[p:] - high / q + below / q]
        return np.maximum(squares / np.maximum(divisor, 1e-200), floors)

    return variances(brentq(lambda v: side @ np.log(variances(v)) - math.log(ratio), -400, 400))


def row_energy(obs: Observations, params: Params, post: Posterior) -> tuple[Array, Array]:
    """(2, T) twice: expected squared noise in units of `params.noise`, and cells, for X and y."""
    total, count = np.zeros((2, 2, obs.n_periods))
    parts = obs.blocks, post.rows, post.misfit, post.collapsed
    for block, rows, misfit, collapsed in zip(*parts, strict=True):
        info = (collapsed or collapse(block, params))[0]
        energy = misfit + np.einsum("...ab,...ab->...", info, rows.cov)
        if block.spans is not None:
            energy = energy / block.spans.norm
        total[int(block.is_target), block.periods] += energy
        count[int(block.is_target), block.periods] += block.row_counts
    return total, count


def update_volatility(
    obs: Observations, params: Params, post: Posterior, decay: tuple[float, float]
) -> Array:
    """(2, T) the paper's EWMA, started from the average over its own memory."""
    total, count = row_energy(obs, params, post)
    paths = np.ones_like(total)
    for side, rate in enumerate(decay):
        seen = np.flatnonzero(count[side])
        if len(seen):
            early = seen[: max(10, round(1 / (1 - rate)))]
            start = total[side, early].sum() / count[side, early].sum()
            path = kernels().ewma(total[side], count[side], rate, start)
            typical = np.partition(path[seen], len(seen) // 2)[len(seen) // 2]
            # Where most periods are fitted exactly, the median is no guard.
            least = max(VOLATILITY_FLOOR * typical, 1e-4 * path.mean(), NOISE_FLOOR**2)
            paths[side] = np.maximum(path, least)
    return paths


def continue_volatility(
    obs: Observations, params: Params, post: Posterior, decay: tuple[float, float], start: int
) -> Array:
    """(2, T) the EWMA carried on from period `start`, with the path before it unchanged."""
    assert params.volatility is not None
    total, count = row_energy(obs, params, post)
    paths = params.volatility.copy()
    for side, rate in enumerate(decay):
        path = kernels().ewma(
            total[side, start:], count[side, start:], rate, paths[side, start - 1]
        )
        paths[side, start:] = np.maximum(path, VOLATILITY_FLOOR * np.median(paths[side, :start]))
    return paths


def update_tail_weights(block: Block, params: Params, rows: Moments, df: float) -> Array:
    """(n, q) the expected precision multiplier of each target cell under Student-t noise."""
    loadings = params.loadings[block.columns]
    energy = (net_values(block, params) - rows.mean @ loadings.T) ** 2
    outer = np.einsum("ja,jb->abj", loadings, loadings).reshape(-1, len(loadings))
    energy += rows.cov.reshape(len(rows.cov), -1) @ outer
    energy = np.maximum(energy, 0.0) / params.noise[block.columns]
    scale = row_scale(block, params)
    weights = (df + 1) / (df + (energy if scale is None else energy / scale[:, None]))
    return weights if block.observed is None else np.where(block.observed > 0, weights, 1.0)


def tail_correction(block: Block, weights: Array, df: float) -> float:
    """What turns the Gaussian likelihood at these weights into a bound on the Student-t one."""
    a, b = (df + 1) / 2, df / 2
    constant = math.lgamma(a) - math.lgamma(b) + b * math.log(b) + a - a * math.log(a)
    terms = b * (np.log(weights) - weights) + constant
    return float((terms if block.observed is None else terms * block.observed).sum())
