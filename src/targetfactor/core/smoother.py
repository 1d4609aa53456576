"""Allocates the kernels' memory, and runs them to solve a system."""

import numpy as np

from .arrays import Array
from .compiled import kernels
from .front import Front
from .schedule import Schedule
from .system import Solution, System


def solve(
    system: System, plan: Schedule, *, is_filtered: Array | None, by_period: bool
) -> tuple[Solution, float]:
    """Return the moments of the states, and the log determinant of their precision.

    The moments are smoothed, unless the (T,) mask `is_filtered` is given. The marked periods are
    then conditioned on their past only, and the others are left at zero.
    """
    (T, K), (n, lines, _) = system.score.shape, system.border.shape
    n_steps, filters = T * K + n * lines, is_filtered is not None
    out = Solution.blank(system, by_period)
    front = Front.blank(plan, K, lines, filters=filters, n_steps=n_steps)
    if is_filtered is None:
        log_det = kernels().factorise(system, plan, front, np.zeros(T, bool), front, out)
        kernels().smooth(plan, front, out)
    else:
        spare = Front.blank(plan, K, lines, filters=True, n_steps=None)
        log_det = kernels().factorise(system, plan, front, is_filtered, spare, out)
    return out, log_det
