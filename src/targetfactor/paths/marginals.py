"""The distribution of each answer on its own, worked out from a path without drawing.

An answer F(x) is read along the line through the path's mean on which it changes fastest, measured
in shocks (Hasofer and Lind, 1974). With z a standardised Student-t, its quantiles are
F(mean + z * direction). That is exact if F rises with one linear combination of the steps, as a
level, a growth rate and a difference do. For an average of a series in logs, or a ratio of two
future levels, it is right to first order.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from ..core.arrays import Array
from .path import Path, Scale
from .units import Conversion

_NUDGE = 0.01  # of a shock, for the slopes
_CELLS_AT_ONCE = 2_000_000


def answers(conversion: Conversion, scale: Scale, values: Array) -> Array:
    """(n, N) for (S, N) of the target's own values, which may be transformed ones."""
    return values[conversion.steps - 1] if scale.is_transformed else conversion(values)


def standard_quantiles(df: Array, probabilities: Array) -> Array:
    """Of Student-t distributions with a variance of one."""
    return stdtrit(df, probabilities) * np.sqrt(1 - 2 / df)


class Quotes(NamedTuple):
    """(n,) each, as the tables have them."""

    mean: Array
    std: Array
    lower: Array
    upper: Array


class Marginals:
    """Of the n answers that a conversion makes of a path."""

    def __init__(self, path: Path, conversion: Conversion) -> None:
        self.path, self.conversion = path, conversion
        self.df = path.df[conversion.steps - 1]
        self._mean = path.mean[:, None]
        self.centre = self._answers(path.scale.centre(self._mean))[:, 0]

    def _answers(self, values: Array) -> Array:
        return answers(self.conversion, self.path.scale, values)

    @cached_property
    def _directions(self) -> Array:
        """(S, n) how far x moves for one standard deviation of each answer."""
        root, smooth = self.path.root, self.path.scale.smooth
        up, down = (self._answers(smooth(self._mean + sign * _NUDGE * root)) for sign in (1, -1))
        slopes, bends = up - down, up + down - 2 * self._answers(smooth(self._mean))
        sizes = np.linalg.norm(slopes, axis=1)
        # An average that a scenario fixes has no slope left, and no spread.
        is_fixed = sizes <= 1e-3 * np.abs(bends).sum(axis=1) / _NUDGE
        return root @ slopes.T / np.where(is_fixed, np.inf, sizes)

    @cached_property
    def _drawn_shares(self) -> Array:
        """(n, draws) averages of zeros and ones, which no line describes. Always the same draws."""
        root = self.path.root
        shocks = np.random.default_rng(0).standard_normal((root.shape[1], 4000))
        return self._answers(self.path.scale.values(self._mean + root @ shocks))

    def _at(self, z: Array) -> Array:
        """(n, k) each answer, at its own row of (n, k) standard deviations from the centre."""
        path, (n, k) = self.path, z.shape
        if self.conversion.uses_one_step or path.scale.is_transformed:
            by_step = np.zeros((len(path.mean), k))
            by_step[self.conversion.steps - 1] = z
            return self._answers(path.scale.values(self._mean + path.std[:, None] * by_step))
        if path.scale.is_binary:
            pairs = zip(self._drawn_shares, ndtr(z), strict=True)
            return np.array([np.quantile(row, at, method="inverted_cdf") for row, at in pairs])
        if k > 1 and len(path.mean) * n * k > _CELLS_AT_ONCE:
            return np.hstack([self._at(column[:, None]) for column in z.T])
        x = self._mean + (self._directions[:, :, None] * z).reshape(-1, n * k)
        every = self._answers(path.scale.values(x)).reshape(n, n, k)
        return every[np.arange(n), np.arange(n)]

    def quantiles(self, probabilities: Array) -> Array:
        """(n, k) for (k,) probabilities, or for (n, k)."""
        return self._at(standard_quantiles(self.df[:, None], probabilities))

    def quotes(self, level: float) -> Quotes:
        """The centre is converted as the bounds are, and `std` is half of two deviations' span.

        The exponential of a Student-t has no mean, and that of a compounded rate would mostly
        reflect its variance. For zeros and ones the centre is the probability.
        """
        reach = standard_quantiles(self.df, np.array((1 + level) / 2))
        ones = np.ones(len(reach))
        below, above, lower, upper = self._at(np.column_stack([-ones, ones, -reach, reach])).T
        std = (above - below) / 2
        if self.path.scale.is_binary and self.conversion.uses_one_step:
            std = np.sqrt(self.centre * (1 - self.centre))
        elif self.path.scale.is_binary:
            std = self._drawn_shares.std(axis=1)
        return Quotes(self.centre, std, lower, upper)

    def share_below(self, threshold: float, *, or_equal: bool) -> Array:
        """(n,) the probability of an answer under the threshold, by bisection on the quantiles."""
        share, step = np.full(len(self.df), 0.5), 0.25
        for _ in range(34):
            quantile = self.quantiles(share[:, None])[:, 0]
            is_below = quantile <= threshold if or_equal else quantile < threshold
            share, step = share + np.where(is_below, step, -step), step / 2
        return share.round(9)
