"""Allocates the kernels' working memory, and runs them to solve a system."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, kernels
from .schedule import Schedule
from .system import Solution, System

VECTOR = 4  # the number of floats in one AVX instruction
TILE_ROWS, TILE_COLUMNS = 4, 8  # a tile of this size fits in the processor's registers


class Front(NamedTuple):
    """The frontal matrix: dense and symmetric, with a vector in one of its columns.

    In the forward pass they are a precision and its product with the mean. In the backward pass
    they are a covariance and the mean. Its rows and columns, called places, are: K states for each
    slot; the multipliers of each lane's lines; the vector; and K sums of the states for each lane.
    Rows are padded with zeros to whole tiles.
    """

    matrix: Array  # (places, width); only a filter has rows for the vector and the sums
    is_live: Array  # (width + 1,) one for the places that are in use, and for the vector
    # A row for each elimination: its row of L, its entry of the vector / pivot, and 1 / pivot.
    steps: Array
    vector: int  # the place of the vector

    @classmethod
    def blank(cls, plan: Schedule, n_states: int, *, filters: bool, n_steps: int | None) -> "Front":
        """Return an empty front with room for `n_steps` eliminations, by default one per place."""
        lanes = plan.lane_row.shape[1]
        vector = plan.n_slots * n_states + int(plan.lines_before[-1])
        size = vector + 1 + lanes * n_states
        width = _rounded_up(size, TILE_COLUMNS)
        if width % (4 * TILE_COLUMNS) == 0:
            width += TILE_COLUMNS  # or all rows would compete for the same few lines of the cache
        is_live = np.zeros(width + 1)
        is_live[vector] = 1.0
        used = _rounded_up(size if filters else vector + 1, VECTOR)
        # A tile reads the steps for all of its rows, also where it uses fewer.
        steps = np.zeros(((size if n_steps is None else n_steps) + TILE_ROWS, used + 2))
        return cls(_aligned_zeros(size if filters else vector, width), is_live, steps, vector)


def _rounded_up(n: int, unit: int) -> int:
    return -(-n // unit) * unit


def _aligned_zeros(n: int, width: int) -> Array:
    """Return (n, width) zeros, aligned to cache lines if they are wide enough to gain by it."""
    if width < 4 * TILE_COLUMNS:
        return np.zeros((n, width))
    memory = np.zeros(n * width + TILE_COLUMNS)
    skipped = -memory.ctypes.data // memory.itemsize % TILE_COLUMNS
    return memory[skipped : skipped + n * width].reshape(n, width)


def solve(
    system: System, plan: Schedule, *, is_filtered: Array | None, by_period: bool
) -> tuple[Solution, float]:
    """Return the moments of the states, and the log determinant of their precision.

    The moments are smoothed, unless the (T,) mask `is_filtered` is given. The marked periods are
    then conditioned on their past only, and the others are left at zero.
    """
    T, K = system.score.shape
    n_steps, filters = T * K + plan.n_lines, is_filtered is not None
    out = Solution.blank(system, by_period)
    front = Front.blank(plan, K, filters=filters, n_steps=n_steps)
    if is_filtered is None:
        log_det = kernels().factorise(system, plan, front, np.zeros(T, bool), front, out)
        kernels().smooth(plan, front, out)
    else:
        spare = Front.blank(plan, K, filters=True, n_steps=None)
        log_det = kernels().factorise(system, plan, front, is_filtered, spare, out)
    return out, log_det
