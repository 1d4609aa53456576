"""The memory that the smoother's kernels work in."""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .schedule import Schedule

VECTOR = 4  # numbers that one instruction adds
TILE_ROWS, TILE_COLUMNS = 4, 8  # of a product that stays in the processor's registers


class Front(NamedTuple):
    """A dense symmetric matrix, with a vector in one of its columns.

    Going forward they are a precision and its product with the mean; going back, a covariance and
    the mean. The places are K states for each slot; the multipliers of each lane's lines; the
    vector; and K sums of the states for each lane. Rows are padded with zeros to whole tiles.
    """

    matrix: Array  # (places, width); only a filter has rows for the vector and the sums
    is_live: Array  # (width + 1,) one for the places that are in use, and for the vector
    # For each elimination: its row of L; then its entry of the vector, and one, over its pivot.
    steps: Array
    vector: int  # its place

    @classmethod
    def blank(
        cls, plan: Schedule, n_states: int, lines: int, *, filters: bool, n_steps: int | None
    ) -> "Front":
        """With room for `n_steps` eliminations, or else for one of each place."""
        lanes = plan.lane_row.shape[1]
        vector = plan.n_slots * n_states + lanes * lines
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
    """(n, width) in which no tile's row straddles two lines of the cache, where that would show."""
    if width < 4 * TILE_COLUMNS:
        return np.zeros((n, width))
    memory = np.zeros(n * width + TILE_COLUMNS)
    skipped = -memory.ctypes.data // memory.itemsize % TILE_COLUMNS
    return memory[skipped : skipped + n * width].reshape(n, width)
