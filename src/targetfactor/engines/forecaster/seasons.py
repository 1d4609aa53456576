"""A target's seasonal pattern, which may evolve."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.diagnostics import by_cycle

_MOST_CYCLES = 200  # bounds the memory; earlier cycles reuse the oldest pattern


class Seasons(NamedTuple):
    """The additive seasonal part of a series."""

    past: Array  # (n,) each value's seasonal part, estimated without that value
    ahead: Array  # (length,) the seasonal part of the next cycle, which then repeats


def _seasonal_means(cycles: Array, decay: float) -> Array:
    """Return, for each cell of (cycles, length), its season's discounted mean in other cycles."""
    numbers = np.arange(len(cycles))
    used = numbers[-_MOST_CYCLES:]
    distance = np.abs(np.maximum(numbers, used[0])[:, None] - used)
    weights = np.where(distance > 0, decay**distance, 0.0)
    total = weights @ ~np.isnan(cycles[used])
    means = weights @ np.nan_to_num(cycles[used]) / np.maximum(total, 1e-300)
    return means - means.mean(axis=1, keepdims=True)


def seasons_of(z: Array, length: int, decays: tuple[float, ...]) -> Seasons:
    """Estimate the pattern, with the one of `decays` that has the least leave-one-out error."""
    cycles = by_cycle(np.r_[z - np.nanmean(z), np.full(length, np.nan)], 0, length)
    candidates = []
    for decay in decays:
        pattern = _seasonal_means(cycles, decay).ravel()
        ahead = pattern[len(z) : len(z) + length]
        candidates.append(Seasons(pattern[: len(z)], ahead - ahead.mean()))
    return min(candidates, key=lambda seasons: float(np.nanvar(z - seasons.past)))
