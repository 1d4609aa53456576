"""The reconciled distribution of some totals and their parts, and draws from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...data.series import Series
from ...data.totals import Breakdown
from ..path import Scale
from ..shocks import DatedPath
from .projection import Projection

_LEAST_SHARE = 0.01  # A series in logs is never moved below this share of its level.
_CLIPPINGS = 30  # Each leaves only a share of the amount by which a draw passes a bound.
_SLACK = 1e-6  # A draw may still pass a bound by this share of its size.


def bounds_of(scales: Sequence[Scale], levels: Array) -> tuple[Array, Array]:
    """Return how low and how high these (n, S) levels may be moved."""
    lower, upper = np.array([scale.bounds for scale in scales]).T[:, :, None]
    in_logs = np.array([[scale.power < 1] for scale in scales])
    return np.where(in_logs, np.maximum(lower, _LEAST_SHARE * levels), lower), upper


@dataclass(frozen=True)
class Spread:
    """The linear map that makes the series' (n, S, N) deviations from their centres add up."""

    upward: Projection  # It derives the totals from their parts.
    factors: Array  # (n, S) They then scale the top totals.
    downward: Projection  # It has the parts follow those.

    def __call__(self, deviations: Array) -> Array:
        return self.downward(self.factors[:, :, None] * self.upward(deviations))


@dataclass(frozen=True)
class Reconciled:
    """A group's reconciled distribution, as plain data that a result can keep."""

    breakdowns: Sequence[Breakdown]
    levels: dict[str, Series]  # Each has the published values, and then the centres.
    paths: dict[str, DatedPath]  # They have those centres, and each series' own spread.
    centres: Array  # (n, S)
    spread: Spread

    def balanced(self, draws: Mapping[str, Array]) -> dict[str, Array]:
        """Make draws of the levels from `paths` add up, within the series' bounds."""
        values = self.centres[:, :, None].repeat(next(iter(draws.values())).shape[1], axis=2)
        centres = values.copy()
        for own, name in zip(values, self.paths, strict=True):
            own[-len(draws[name]) :] = draws[name]
        bounds = bounds_of([path.scale for path in self.paths.values()], self.centres)
        lower, upper = (each[:, :, None] for each in bounds)
        values = centres + self.spread(values - centres)
        for _ in range(_CLIPPINGS):
            is_beyond = (values != values.clip(lower, upper)).any(axis=(0, 1))
            within, centre = values[..., is_beyond].clip(lower, upper), centres[..., is_beyond]
            values[..., is_beyond] = centre + self.spread.upward(within - centre)
        # A period that is still beyond a bound moves toward the centres, which add up too.
        moves = values - centres
        room = np.where(moves < 0, centres - lower, upper - centres).clip(0)
        room += _SLACK * (moves.std(axis=2, keepdims=True) + np.abs(centres))
        shares = np.divide(
            room, np.abs(moves), out=np.ones(moves.shape), where=np.abs(moves) > room
        )
        values = centres + moves * shares.min(axis=0)
        return {
            name: own[-len(draws[name]) :] for own, name in zip(values, self.paths, strict=True)
        }
