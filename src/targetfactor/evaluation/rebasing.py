"""Telling that a series has a new base, as when real GDP goes from 2009 to 2012 dollars."""

import numpy as np

from ..data.series import Series, on_periods

_FEWEST = 8  # periods in common, to judge by
_SHARE = 0.9  # of them that must have moved the same way; a revision touches only the latest years
_LEAST = 1e-3  # the relative move that counts
_LATEST = 5  # periods, whose median ratio links the two bases


def rebasing_factor(old: Series, new: Series) -> float:
    """What the level was multiplied by, if its whole history moved one way; otherwise 1."""
    if old.calendar != new.calendar:
        return 1.0
    first = max(old.first, new.first)
    last = min(item.first + len(item.values) for item in (old, new)) - 1
    before, after = on_periods([old, new], first, max(last, first)).T
    is_comparable = np.sign(before) * np.sign(after) > 0
    ratios = after[is_comparable] / before[is_comparable]
    if len(ratios) < _FEWEST or max((ratios > 1).mean(), (ratios < 1).mean()) < _SHARE:
        return 1.0
    factor = float(np.median(ratios[-_LATEST:]))
    return factor if abs(factor - 1) > _LEAST else 1.0
