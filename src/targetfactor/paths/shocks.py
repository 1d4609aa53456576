"""Tying several targets' paths together through their shocks, and drawing from them.

Each path is its mean plus its root times one shock for each step. Those shocks are correlated
across targets, at every lead and lag, as the joint model's are. This leaves each target's own
distribution as it was.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth
from scipy.special import chdtri

from ..core.arrays import Array
from .comovement import Future, History, shock_responses
from .path import Path, Scale
from .target import Target

_MOST_SHOCKS = 3000  # It bounds the memory of joint draws, at a cost of 0.02 in a correlation.


@dataclass(frozen=True)
class DatedPath:
    """One target's path with its dates and its history, as plain data that a result can keep."""

    scale: Scale
    mean: Array  # (S,)
    root: Array  # (S, S), before any assumption
    df: Array  # (S,)
    future: Future
    fixed: Array | None = None  # (m, S) the combinations of its steps that assumptions fix
    conditional_root: Array | None = None  # (S, S), given them all, and on `scale`

    @classmethod
    def of(cls, path: Path, target: Target, history: History) -> "DatedPath":
        future = Future(history, target.latest_period, len(path.mean))
        return cls(path.scale, path.mean, path.root, path.df, future)


def tied_roots(paths: Sequence[DatedPath], responses: Sequence[Array]) -> Iterator[Array]:
    """Yield each path's (S, K) root on the joint model's shocks, given whatever is fixed.

    `responses` are the joint model's. Orthogonalising a series' own gives its shock in each step.
    """

    def tied(path: DatedPath, own: Array) -> Array:
        shocks, triangle = np.linalg.qr(own.T)
        return path.root @ (shocks * np.where(triangle.diagonal() < 0, -1.0, 1.0)).T

    pairs = list(zip(paths, responses, strict=True))
    rows = [path.fixed @ tied(path, own) for path, own in pairs if path.fixed is not None]
    fixed = np.vstack([np.empty((0, responses[0].shape[1])), *rows])
    sizes = np.linalg.norm(fixed, axis=1, keepdims=True).clip(1e-300)
    known = orth((fixed / sizes).T, rcond=1e-9) if len(fixed) else fixed.T
    for path, own in pairs:
        root = tied(path, own)
        yield root - root @ known @ known.T


def joint_roots(paths: Sequence[DatedPath], most_shocks: int = _MOST_SHOCKS) -> Iterator[Array]:
    """Yield roots on shared shocks, under which each path has exactly its own distribution."""
    if len(paths) == 1:
        yield paths[0].root if paths[0].conditional_root is None else paths[0].conditional_root
        return
    responses = shock_responses([path.future for path in paths], most_shocks)
    for path, root in zip(paths, tied_roots(paths, responses), strict=True):
        if (own := path.conditional_root) is None:
            yield root
        else:  # Rotate its own root as near to the joint one as it will go (Procrustes).
            left, _, right = np.linalg.svd(own.T @ root, full_matrices=False)
            yield own @ left @ right


def _tail_factors(df: Array, uniform: Array) -> Array:
    """Return the (S, N) factors that turn normal draws into Student-t ones of the same variance."""
    distinct, which = np.unique(df, return_inverse=True)
    return np.sqrt((distinct[:, None] - 2) / chdtri(distinct[:, None], uniform))[which]


def draw(paths: Sequence[DatedPath], count: int, seed: int | None) -> Iterator[Array]:
    """Yield (S, count) joint draws of each path's levels."""
    rng = np.random.default_rng(seed)
    uniform, normal = rng.random(count), None
    for path, root in zip(paths, joint_roots(paths), strict=True):
        if normal is None:
            normal = rng.standard_normal((root.shape[1], count))
        yield path.scale.values(
            path.mean[:, None] + root @ normal * _tail_factors(path.df, uniform)
        )
