"""A target's seasonal pattern, which may evolve."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.seasons import by_cycle

_MOST_CYCLES = 200  # earlier ones take the pattern of the earliest of these


class Seasons(NamedTuple):
    past: Array  # (n,) each value's seasonal part, estimated without that value
    ahead: Array  # (length,) that of the next values, which then repeats


def _weighted(cycles: Array, decay: float) -> Array:
    """For each cell of (cycles, length), the mean of its season in the other cycles."""
    numbers = np.arange(len(cycles))
    used = numbers[-_MOST_CYCLES:]
    distance = np.abs(np.maximum(numbers, used[0])[:, None] - used)
    weights = np.where(distance > 0, decay**distance, 0.0)
    total = weights @ ~np.isnan(cycles[used])
    means = weights @ np.nan_to_num(cycles[used]) / np.maximum(total, 1e-300)
    return means - means.mean(axis=1, keepdims=True)


def seasons_of(z: Array, length: int, decays: tuple[float, ...]) -> Seasons:
    """Other years count less by the one of `decays` that best predicts each value from them."""
    cycles = by_cycle(np.r_[z - np.nanmean(z), np.full(length, np.nan)], 0, length)
    candidates = []
    for decay in decays:
        pattern = _weighted(cycles, decay).ravel()
        ahead = pattern[len(z) : len(z) + length]
        candidates.append(Seasons(pattern[: len(z)], ahead - ahead.mean()))
    return min(candidates, key=lambda seasons: float(np.nanvar(z - seasons.past)))
