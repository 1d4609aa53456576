"""Several targets' paths as one distribution, and draws from it.

Each path is its mean plus its root times one shock for each step. The shocks of two targets are
correlated as their past shocks were, at every lead and lag (Haugh, 1976). No target's own
distribution is changed by the company that it is in.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import chdtri

from ..core.arrays import Array
from .marginals import answers
from .path import Path, Scale
from .units import Conversion


@dataclass(frozen=True)
class Member:
    """One target's path as plain data, which a result can keep."""

    scale: Scale
    mean: Array  # (S,)
    root: Array  # (S, S)
    df: Array  # (S,)
    past_shocks: Array  # (T,) up to the origin, of length one
    delay: int

    @classmethod
    def of(cls, path: Path, past_shocks: Array, delay: int) -> "Member":
        return cls(path.scale, path.mean, path.root, path.df, past_shocks, delay)


def shared_roots(members: Sequence[Member]) -> Iterator[Array]:
    """For each member, (S, K): its root on K independent shocks that all members share.

    Correlations at leads and lags are many and noisy, so they are shrunk by their number over that
    plus the sample's length. Those within one period are not.
    """
    past = np.array([member.past_shocks for member in members])
    past = past[:, past.any(axis=0).argmax() :]
    (q, n), latest = past.shape, max(member.delay for member in members)
    span = latest + max(len(member.mean) - member.delay for member in members)
    values, vectors = np.linalg.eigh(past @ past.T + 1e-10 * np.eye(q))
    same_period = vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T
    shrinkage = span * (q - 1) / (n + span * (q - 1)) if q > 1 else 1.0

    for member, shocks, mixing in zip(members, past, same_period, strict=True):
        periods = latest - member.delay + np.arange(len(member.mean))
        padded = np.r_[np.zeros(span), shocks, np.zeros(2 * span)]
        lagged = padded[periods[:, None] + np.arange(n + span)]
        within = np.kron(np.eye(span)[periods], mixing)
        loadings = np.hstack([np.sqrt(1 - shrinkage) * lagged, np.sqrt(shrinkage) * within])
        # What is left of the target's own serial correlation is already in its root.
        own = np.linalg.cholesky(loadings @ loadings.T)
        yield member.root @ solve_triangular(own, loadings, lower=True)


def _tails(df: Array, uniform: Array) -> Array:
    """(S, N) what turns a normal into a Student-t of the same variance; one draw for each path."""
    distinct, which = np.unique(np.nan_to_num(df, nan=3.0), return_inverse=True)
    return np.sqrt((distinct[:, None] - 2) / chdtri(distinct[:, None], uniform))[which]


def draw(
    members: Sequence[Member], conversions: Sequence[Conversion], count: int, seed: int | None
) -> Iterator[Array]:
    """For each member, (answers, count)."""
    rng = np.random.default_rng(seed)
    uniform, normal = rng.random(count), None
    roots = shared_roots(members) if len(members) > 1 else [members[0].root]
    for member, conversion, root in zip(members, conversions, roots, strict=True):
        if normal is None:
            normal = rng.standard_normal((root.shape[1], count))
        x = member.mean[:, None] + root @ normal * _tails(member.df, uniform)
        yield answers(conversion, member.scale, member.scale.values(x))
