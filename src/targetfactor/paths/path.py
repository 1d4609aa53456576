"""A target's future as one joint distribution, from which every unit is worked out.

Its S steps count from the target's latest known value, which may be older than the origin.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..core.arrays import Array

# The drivers that are no series.
OWN_PAST, MEAN, INTERACTIONS, BOUNDS = "(own past)", "(mean)", "(interactions)", "(bounds)"

_LARGEST_LOG = 700.0  # whose exponential is still a number
_NORMAL_DF = 1e10
_LEAST_CHANCE = 1e-6


@dataclass(frozen=True)
class Scale:
    """How the modelled values x become the target's own."""

    in_logs: bool = False
    is_binary: bool = False  # the target is one where x is positive; x has a variance of one
    is_transformed: bool = False  # x is the target under its code, and says nothing of its level
    lower: float = -math.inf
    upper: float = math.inf

    def smooth(self, x: Array) -> Array:
        """Without the bounds, and with a probability in place of zero or one."""
        if self.is_binary:
            return ndtr(x)
        return np.exp(np.minimum(x, _LARGEST_LOG)) if self.in_logs else x

    def values(self, x: Array) -> Array:
        """What would be observed."""
        if self.is_binary:
            return np.heaviside(x, 0.0)
        return self.smooth(x).clip(self.lower, self.upper)

    def centre(self, x: Array) -> Array:
        """What to quote for a distribution whose middle is x."""
        return self.smooth(x) if self.is_binary else self.values(x)


class Parts(NamedTuple):
    """A path's mean is `reference` plus the sum of `moves`. Each is (S,), on the path's scale."""

    reference: Array  # a path on which nothing moves
    reference_name: str  # the driver that it counts toward
    moves: dict[str, Array]  # by driver


@dataclass(frozen=True)
class Path:
    """x is jointly Student-t. A step that no answer needs may be NaN."""

    scale: Scale
    mean: Array  # (S,)
    std: Array  # (S,)
    df: Array  # (S,)
    find_correlation_root: Callable[[], Array]  # (S, S) lower triangular, with rows of length one
    find_parts: Callable[[], Parts]

    @cached_property
    def root(self) -> Array:
        """(S, S) x = mean + root @ shocks, for one standardised shock in each step."""
        return self.std[:, None] * self.find_correlation_root()

    @classmethod
    def of_chances(
        cls,
        scale: Scale,
        mean: Array,
        find_correlation_root: Callable[[], Array],
        find_parts: Callable[[], Parts],
    ) -> "Path":
        """For a target of zeros and ones, which is one with the probability ndtr(mean)."""
        ones = np.ones(len(mean))
        return cls(scale, mean, ones, _NORMAL_DF * ones, find_correlation_root, find_parts)

    def as_chances(self) -> "Path":
        """From a forecaster that took zeros and ones for plain numbers, and may overshoot them."""

        def latent(chances: Array) -> Array:
            return ndtri(chances.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE))

        def parts() -> Parts:
            reference, name, moves = self.find_parts()
            total = self.mean - reference
            slope = (latent(self.mean) - latent(reference)) / np.where(total == 0, 1.0, total)
            return Parts(latent(reference), name, {key: slope * x for key, x in moves.items()})

        return self.of_chances(self.scale, latent(self.mean), self.find_correlation_root, parts)


def correlation_root(root: Array) -> Array:
    """(S, S) as a path has it, from any (S, r) root of a covariance, with r >= S."""
    triangle = np.transpose(np.linalg.qr(root.T, mode="r"))
    triangle = triangle * np.where(triangle.diagonal() < 0, -1.0, 1.0)
    return triangle / np.maximum(np.linalg.norm(triangle, axis=1, keepdims=True), 1e-300)


def binary_root(past: Array, n_steps: int) -> Array:
    """(S, S) the correlation root of an autoregression whose signs persist as these values do."""
    centred = np.nan_to_num(past - np.nanmean(past))
    observed = centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300)
    latent = np.sin(np.pi / 2 * observed)  # Sheppard's formula, which is exact at even odds
    apart = np.subtract.outer(np.arange(n_steps), np.arange(n_steps))
    return correlation_root(np.tril(latent ** np.abs(apart)))
