"""The marginal distribution of each answer, worked out from a path without simulation.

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
from .events import Event
from .path import BOUNDS, INTERACTIONS, MEAN, OWN_PAST, Path
from .units import Conversion

N_DRAWS = 4000  # Where draws are needed, these give a probability to within about one point.
_DIFFERENCE_STEP = 0.01  # The share of a shock over which an answer's slope is measured.
_MOST_CELLS = 2_000_000  # It bounds the memory that the quantiles of a long path take.
_BISECTIONS = 34  # They give a probability to ten decimals.


def _standard_quantiles(df: Array, probabilities: Array) -> Array:
    """Return the quantiles of Student-t distributions that have a variance of one."""
    return stdtrit(df, probabilities) * np.sqrt(1 - 2 / df)


class Quotes(NamedTuple):
    """The (n,) numbers that the tables give for each answer."""

    mean: Array
    std: Array
    lower: Array
    upper: Array


class Marginals:
    """The distributions of the n answers that a conversion makes of a path."""

    def __init__(self, path: Path, conversion: Conversion) -> None:
        self.path, self.conversion = path, conversion
        self.df = path.df[conversion.steps - 1]
        self._mean = path.mean[:, None]
        self.centre = conversion(path.scale.centre(self._mean))[:, 0]

    def _unbounded(self, x: Array) -> Array:
        return self.conversion(self.path.scale.smooth(x))

    @property
    def cut_by_bounds(self) -> Array:
        """The (n,) amounts by which the target's bounds move the centres."""
        return self.centre - self._unbounded(self._mean)[:, 0]

    @cached_property
    def _directions(self) -> Array:
        """The (S, n) moves in x that raise each answer by one standard deviation."""
        root = self.path.root
        up, down = (self._unbounded(self._mean + s * _DIFFERENCE_STEP * root) for s in (1, -1))
        slopes, bends = up - down, up + down - 2 * self._unbounded(self._mean)
        sizes = np.linalg.norm(slopes, axis=1)
        # An average that a scenario fixes has no slope left, and so no spread.
        is_fixed = sizes <= 1e-3 * np.abs(bends).sum(axis=1) / _DIFFERENCE_STEP
        return root @ slopes.T / np.where(is_fixed, np.inf, sizes)

    @cached_property
    def _drawn_shares(self) -> Array:
        """The (n, draws) averages of a binary target, which no line describes."""
        root = self.path.root
        shocks = np.random.default_rng(0).standard_normal((root.shape[1], N_DRAWS))
        return self.conversion(self.path.scale.values(self._mean + root @ shocks))

    def _at(self, z: Array) -> Array:
        """Return each answer at its own row of (n, k) standard deviations from its centre."""
        path, (n, k) = self.path, z.shape
        if self.conversion.uses_one_step:
            by_step = np.zeros((len(path.mean), k))
            by_step[self.conversion.steps - 1] = z
            return self.conversion(path.scale.values(self._mean + path.std[:, None] * by_step))
        if path.scale.is_binary:
            pairs = zip(self._drawn_shares, ndtr(z), strict=True)
            return np.array([np.quantile(row, at, method="inverted_cdf") for row, at in pairs])
        if k > 1 and len(path.mean) * n * k > _MOST_CELLS:
            return np.hstack([self._at(column[:, None]) for column in z.T])
        x = self._mean + (self._directions[:, :, None] * z).reshape(-1, n * k)
        every = self.conversion(path.scale.values(x)).reshape(n, n, k)
        return every[np.arange(n), np.arange(n)]

    def quantiles(self, probabilities: Array) -> Array:
        """Return (n, k) quantiles, for (k,) probabilities or for (n, k)."""
        return self._at(_standard_quantiles(self.df[:, None], probabilities))

    def quotes(self, level: float) -> Quotes:
        """Return the centres, spreads and central intervals.

        The centre is a median, and `std` is half the distance between the points one standard
        deviation either side. The exponential of a Student-t has no mean, and that of a compounded
        rate would mostly reflect its variance. A binary target's centre is its probability.
        """
        reach = _standard_quantiles(self.df, np.array((1 + level) / 2))
        ones = np.ones(len(reach))
        below, above, lower, upper = self._at(np.column_stack([-ones, ones, -reach, reach])).T
        std = (above - below) / 2
        if self.path.scale.is_binary and self.conversion.uses_one_step:
            std = np.sqrt(self.centre * (1 - self.centre))
        elif self.path.scale.is_binary:
            std = self._drawn_shares.std(axis=1)
        return Quotes(self.centre, std, lower, upper)

    def probabilities(self, event: Event) -> Array:
        """Return the event's probability in each period, by bisection on the quantiles."""
        is_below = np.less_equal if event.comparison in ("<=", ">") else np.less
        below, step = np.full(len(self.df), 0.5), 0.25
        for _ in range(_BISECTIONS):
            quantile = self.quantiles(below[:, None])[:, 0]
            below += np.where(is_below(quantile, event.threshold), step, -step)
            step /= 2
        return below.round(9) if "<" in event.comparison else 1 - below.round(9)

    def contributions(self) -> dict[str, Array]:
        """Return each driver's (n,) contributions, which add up to the centres."""
        reference, reference_name, moves = self.path.find_parts().mapped(self._unbounded)
        zeros = np.zeros(len(reference))
        parts = {OWN_PAST: zeros, MEAN: zeros} | moves | {BOUNDS: self.cut_by_bounds}
        parts[reference_name] = parts[reference_name] + reference
        return {
            name: part
            for name, part in parts.items()
            if name not in (INTERACTIONS, BOUNDS) or part.any()
        }
