"""Comparing two ways to forecast a series by the errors that they would have made."""

import numpy as np

from ..core.arrays import Array

# These constants were chosen on benchmarks/totals.py.
_HALF_LIFE = 8  # of an error's weight, in years
_LARGEST = 3.0  # A period counts as if its errors were at most so many times the median.
_FEWEST = 8  # With fewer periods in common, neither forecast is judged the better.


def error_ratio(challenger: Array, incumbent: Array, per_year: int) -> float:
    """Return the ratio of two mean absolute errors, on the periods that both have, latest first.

    It is one if there are too few such periods to tell.
    """
    n = min(len(challenger), len(incumbent))
    sizes = np.abs([challenger[:n], incumbent[:n]])
    ages = np.flatnonzero(~np.isnan(sizes).any(axis=0))
    if len(ages) < _FEWEST or not sizes[:, ages].any():
        return 1.0
    both = sizes[:, ages].sum(axis=0)
    limit = _LARGEST * np.median(both[both > 0])
    weights = 0.5 ** (ages / (_HALF_LIFE * per_year)) * limit / np.maximum(both, limit)
    ours, theirs = sizes[:, ages] @ weights
    return float(ours / max(theirs, 1e-9 * ours))


def blended(challenger: Array, incumbent: Array, weight: Array | float) -> Array:
    """Return the errors of a weighted mean of two forecasts, along the last axis.

    Where one forecast has no error on record, the other's stands.
    """
    n = min(challenger.shape[-1], incumbent.shape[-1])
    ours, theirs = challenger[..., :n], incumbent[..., :n]
    mean = theirs + weight * (ours - theirs)
    return np.where(np.isnan(mean), np.fmax(ours, theirs), mean)
