"""The joint distribution of one target's future values.

A path has S steps. They count from the target's latest known value, which may be older than the
origin. Its modelled values x are the target's levels on its `Scale`, such as their logarithms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..core.arrays import Array

# These rows of a table of drivers stand for no series.
OWN_PAST, MEAN, INTERACTIONS, BOUNDS = "(own past)", "(mean)", "(interactions)", "(bounds)"
LATEST_LEVEL = "(latest level)"  # A nowcast shows this part of the own past in a row of its own.
ASSUMPTIONS, JUDGEMENT, LONG_RUN = "(assumptions)", "(judgement)", "(long run)"
NO_SERIES = (OWN_PAST, MEAN, INTERACTIONS, BOUNDS)

PathFunction = Callable[[Array], Array]  # maps N paths, (S, N), to n values of each, (n, N)

_LARGEST_LOG = 700.0  # The exponential of anything much larger overflows.
_NORMAL_DF = 1e10  # With this many degrees of freedom, a Student-t is a normal.
_LEAST_PROBABILITY = 1e-6  # It keeps the normal quantile of a probability finite.
_DIFFERENCE_STEP = 1e-3  # The share of a move over which its slope is measured.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class Scale:
    """The link between the modelled values x and the target's levels.

    With a `power` of 1 they are the levels, and with 0 their logs. Between the two they are Box and
    Cox's power of the levels over `unit`, with its sign kept so that every x has a level.
    A binary target is one where x is positive, and its x has a variance of one, as in a probit.
    A `shift` is added to the levels of a path's S steps, and leaves their spread as it is.
    """

    power: float = 1.0
    is_binary: bool = False
    lower: float = -math.inf
    upper: float = math.inf
    unit: float = 1.0
    shift: Array | None = field(default=None, compare=False)

    @property
    def bounds(self) -> tuple[float, float]:
        """The lowest and the highest level that the target can have."""
        return (0, 1) if self.is_binary else (self.lower, self.upper)

    def smooth(self, x: Array) -> Array:
        """Return the levels without their bounds, or a binary target's probabilities."""
        if self.is_binary:
            return ndtr(x)
        if self.shift is not None:
            return (replace(self, shift=None).smooth(x).T + self.shift).T
        if self.power in (0, 1):
            return x if self.power else np.exp(np.minimum(x, _LARGEST_LOG))
        base = 1 + self.power * x
        return self.unit * np.sign(base) * np.abs(base) ** (1 / self.power)

    def slopes(self, x: Array) -> Array:
        """Return the derivative of `smooth` at x, which is kept above zero."""
        if self.power in (0, 1):
            return np.ones(x.shape) if self.power else np.exp(x.clip(-_LARGEST_LOG, _LARGEST_LOG))
        return self.unit * np.abs(1 + self.power * x).clip(1e-6) ** (1 / self.power - 1)

    def values(self, x: Array) -> Array:
        """Return the levels that would be observed."""
        if self.is_binary:
            return np.heaviside(x, 0.0)
        return self.smooth(x).clip(self.lower, self.upper)

    def centre(self, x: Array) -> Array:
        """Return the number to quote for a distribution whose median is x."""
        return self.smooth(x) if self.is_binary else self.values(x)

    def modelled(self, levels: Array) -> Array:
        """Return the x of these levels. A level that has no logarithm gives NaN."""
        if self.power in (0, 1):
            return levels if self.power else np.log(np.where(levels > 0, levels, np.nan))
        return (np.sign(levels) * np.abs(levels / self.unit) ** self.power - 1) / self.power


class Parts(NamedTuple):
    """A path's mean, written as a reference path plus one move for each driver. Each is (S,)."""

    reference: Array  # The path that the target would take if no driver moved it.
    reference_name: str  # The driver that the reference counts toward.
    moves: dict[str, Array]

    def mapped(self, function: PathFunction) -> "Parts":
        """Return the parts of a function of the path, which add up to its value at the mean.

        Where the function bends, each move counts at the average slope on the way from the
        reference to the mean (Aumann and Shapley, 1974).
        """
        moves = np.array(list(self.moves.values())).reshape(-1, len(self.reference)).T
        mean = self.reference + moves.sum(axis=1)
        effects = average_effects(function, self.reference, mean, moves)
        reference = function(mean[:, None])[:, 0] - effects.sum(axis=1)
        return Parts(reference, self.reference_name, dict(zip(self.moves, effects.T, strict=True)))


@dataclass(frozen=True)
class Path:
    """A multivariate Student-t distribution of x. Its arrays are (S,).

    The correlations and the parts are worked out only when asked for, since most of a backtest
    needs neither.
    """

    scale: Scale
    mean: Array
    std: Array
    df: Array
    find_correlation_root: Callable[[], Array]  # (S, S), lower triangular with rows of length one
    find_parts: Callable[[], Parts]
    # The (m, n) errors that the first m steps would have had from n earlier origins, if known.
    past_errors: Array | None = None

    @cached_property
    def root(self) -> Array:
        """The (S, S) matrix for which x = mean + root @ shocks, with one unit shock a step."""
        return self.std[:, None] * self.find_correlation_root()

    @classmethod
    def of_chances(
        cls,
        scale: Scale,
        mean: Array,
        find_correlation_root: Callable[[], Array],
        find_parts: Callable[[], Parts],
    ) -> "Path":
        """Return the path of a binary target that is one with the probability ndtr(mean)."""
        ones = np.ones(len(mean))
        return cls(scale, mean, ones, _NORMAL_DF * ones, find_correlation_root, find_parts)

    def as_chances(self) -> "Path":
        """Turn linear forecasts of a binary target, which may pass 0 or 1, into probabilities."""

        def latent(chances: Array) -> Array:
            return ndtri(chances.clip(_LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))

        def parts() -> Parts:
            reference, name, moves = self.find_parts()
            total = self.mean - reference
            slope = (latent(self.mean) - latent(reference)) / np.where(total == 0, 1.0, total)
            return Parts(latent(reference), name, {key: slope * x for key, x in moves.items()})

        return self.of_chances(self.scale, latent(self.mean), self.find_correlation_root, parts)

    def with_root(self, root: Array) -> "Path":
        """Return the path whose covariance is root @ root.T, for any (S, r) matrix with r >= S."""
        std = np.linalg.norm(root, axis=1)
        return replace(self, std=std, find_correlation_root=lambda: correlation_root(root))

    def worked_out(self) -> "Path":
        """Return the path with its root and parts computed, so that it holds on to no model."""
        correlation, parts = self.find_correlation_root(), self.find_parts()
        return replace(self, find_correlation_root=lambda: correlation, find_parts=lambda: parts)

    def mapped(self, function: PathFunction, scale: Scale) -> "Path":
        """Return the path of a function of x. Its centre is exact, and its spread first-order."""
        moved = replace(
            self,
            scale=scale,
            mean=function(self.mean[:, None])[:, 0],
            find_parts=lambda: self.find_parts().mapped(function),
            past_errors=None,
        )
        return moved.with_root(effects_at(function, self.mean, self.root))


def effects_at(function: PathFunction, point: Array, moves: Array) -> Array:
    """Return the function's (n, k) derivatives at a point, along each of (S, k) moves."""
    x, nudges = point[:, None], _DIFFERENCE_STEP * moves
    return (function(x + nudges) - function(x - nudges)) / (2 * _DIFFERENCE_STEP)


def average_effects(function: PathFunction, start: Array, end: Array, moves: Array) -> Array:
    """Return the function's (n, k) derivatives along (S, k) moves, averaged from start to end."""
    points = (start + share * (end - start) for share in (_NODES + 1) / 2)
    return np.average([effects_at(function, x, moves) for x in points], 0, _WEIGHTS)


def correlation_root(root: Array) -> Array:
    """Return the (S, S) Cholesky factor of the correlation, from an (S, r) root of a covariance."""
    triangle = np.transpose(np.linalg.qr(root.T, mode="r"))
    triangle = triangle * np.where(triangle.diagonal() < 0, -1.0, 1.0)
    return triangle / np.maximum(np.linalg.norm(triangle, axis=1, keepdims=True), 1e-300)


def binary_root(past: Array, n_steps: int) -> Array:
    """Return the correlation root of an AR(1) whose signs persist as these zeros and ones do."""
    centred = np.nan_to_num(past - np.nanmean(past))
    observed = centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300)
    latent = np.sin(np.pi / 2 * observed)  # This is Sheppard's formula, exact at even odds.
    apart = np.subtract.outer(np.arange(n_steps), np.arange(n_steps))
    return correlation_root(np.tril(latent ** np.abs(apart)))
