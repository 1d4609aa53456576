"""Making levels add up, by moving each series in proportion to its variance.

With constraints C x = 0 and variances V, the move is -V C' (C V C')^-1 C x. That is Stone,
Champernowne and Meade's (1942) balancing of national accounts, and the weighted least squares of
forecast reconciliation. Periods are balanced in turn, and each move lasts as a shock would.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.linalg import null_space

from ...core.arrays import Array


class Firmness(IntEnum):
    """How firmly a level is held. It moves only if those that are less firm cannot close a gap."""

    DERIVED = 0  # a total that follows its parts
    FORECAST = 1
    STEERED = 2  # on its way to a value that the user gave, or to a long-run value
    AVERAGED = 3  # part of an average or a growth rate that the user gave
    GIVEN = 4
    AT_A_BOUND = 5
    PUBLISHED = 6  # It never moves.


def _gain(constraints: Array, std: Array, firmness: Array) -> Array:
    """Return the (n, k) moves of n series that remove k gaps, those of the firmest first."""
    k, n = constraints.shape
    gain, left = np.zeros((n, k)), np.eye(k)
    for rank in np.unique(firmness[firmness < Firmness.PUBLISHED])[::-1]:
        is_own, looser = firmness == rank, constraints[:, firmness < rank]
        # These combinations of the gaps are beyond the reach of the looser series.
        beyond = null_space((looser / np.linalg.norm(looser, axis=0)).T).T if looser.size else None
        beyond = np.eye(k) if beyond is None else beyond * (np.abs(beyond) > 1e-13)
        effects = beyond @ constraints[:, is_own]
        effects *= np.abs(effects) > 1e-11 * np.abs(beyond) @ np.abs(constraints[:, is_own])
        sizes = np.linalg.norm(effects * std[is_own], axis=1, keepdims=True)
        sizes = np.where(sizes > 0, sizes, np.inf)
        inverse = np.linalg.pinv(effects * std[is_own] / sizes, rcond=1e-11)
        gain[is_own] = std[is_own, None] * inverse @ (beyond / sizes) @ left
        left = left - constraints[:, is_own] @ gain[is_own]
    return gain


@dataclass(frozen=True)
class Projection:
    """A linear map that makes n series meet k constraints in each of S periods."""

    constraints: Array  # (k, n)
    gains: Array  # (S, n, k)
    persistence: Array  # (n, S) the share of a series' last move that lasts into each period

    @classmethod
    def of(
        cls, constraints: Array, std: Array, firmness: Array, persistence: Array
    ) -> "Projection":
        """Work it out from the series' (n, S) standard deviations, firmness and persistence."""
        # Shares that are the same in every period keep any averages that agree already.
        std = np.where(firmness >= Firmness.AVERAGED, std.mean(axis=1, keepdims=True), std)
        gains = [_gain(constraints, *each) for each in zip(std.T, firmness.T, strict=True)]
        lasts = persistence * (firmness <= Firmness.FORECAST)
        return cls(constraints, np.array(gains), lasts)

    def __call__(self, values: Array, constants: Array | float = 0.0) -> Array:
        """Return the (n, S, N) values, moved so that C x equals the constants."""
        balanced, move = np.empty(values.shape), np.zeros(values[:, 0].shape)
        for step, gain in enumerate(self.gains):
            move *= self.persistence[:, [step]]
            move -= gain @ (self.constraints @ (values[:, step] + move) - constants)
            balanced[:, step] = values[:, step] + move
        return balanced
