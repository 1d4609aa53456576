"""The limits that a series' history makes plain, where no specification states any."""

import math

import numpy as np

from ...core.arrays import Array

_CLEARANCE = 2.0  # In mean yearly moves. A rate that may turn negative comes nearer to zero.
_CEILINGS = (1.0, 100.0)  # Those of a share, and of a percentage.


def _turns_back_at(values: Array, limit: float) -> bool:
    """Tell whether the values have come to a limit, and left it, on several occasions."""
    return int(np.count_nonzero(np.diff(1 * (values == limit)) < 0)) >= 3


def natural_limits(values: Array, per_year: int, nears_zero: bool) -> tuple[float, float]:
    """Return a lower and an upper limit for values without gaps. Either may be infinite.

    A series that has never been negative stays so if it counts things, if it has turned back at
    zero, or if it has kept well clear of zero. Spreads and interest rates do none of these.
    `nears_zero` says that other data puts it near zero now.
    """
    if values.min() < 0:
        return -math.inf, math.inf
    past, span = values[:-1], min(per_year, len(values) - 2)  # The latest may be a wrong zero.
    is_clear = past.min() > _CLEARANCE * np.abs(past[span:] - past[:-span]).mean()
    is_count = (values == values.round()).all()
    lower = (
        0.0
        if (is_clear and not nears_zero) or is_count or _turns_back_at(values, 0.0)
        else -math.inf
    )
    is_capped = values.max() in _CEILINGS and _turns_back_at(values, values.max())
    return lower, float(values.max()) if is_capped else math.inf
