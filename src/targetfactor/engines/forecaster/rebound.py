"""The unwinding of a spike: a sudden, wild move in the level that has begun to reverse."""

import numpy as np

from ...core.arrays import Array
from .form import Form
from .tuning import Tuning

_RECENT = 12  # periods; an older spike is taken to have run its course
_SUDDEN = 3  # the most periods that it takes to peak


def rebound(form: Form, n_steps: int, tuning: Tuning) -> Array:
    """(S,) in z. It goes on fading at the rate seen so far. A jump that has held is a shift."""
    recent = form.rows[form.rows >= len(form.z) - _RECENT]
    clipped_off = np.abs(form.z[recent] - form.lagged[recent])
    wild = recent[clipped_off > np.abs(form.lagged[recent])]
    for start in wild if form.in_changes else ():
        moved = form.x[start:] - form.x[start - 1]
        peak = int(np.abs(moved).argmax())
        age = len(moved) - 1 - peak
        if peak >= _SUDDEN:
            continue
        if not age or moved[-1] * moved[peak] <= 0:
            break
        rate = (moved[-1] / moved[peak]) ** (1 / age)
        return -tuning.rebound * moved[-1] * (1 - rate) * rate ** np.arange(n_steps)
    return np.zeros(n_steps)
