"""What a target's z returns to: a constant, a slowly moving mean, or a blend of the two."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .form import Form
from .tuning import Tuning

_JUDGING_YEARS = 10  # the half-life of the errors by which the two means are compared


class Means(NamedTuple):
    """Of z, in its own units."""

    constant: float
    constant_error: float  # its standard error
    blend: Array  # (n,) at each row
    moves: float  # the moving mean's share of the blend


def _constant(form: Form, tuning: Tuning) -> tuple[float, float]:
    """With its standard error. A mean change that is lost in noise may well be none."""
    z = form.z[form.kept]
    level, centred = z.mean(), z - z.mean()
    span = round(len(z) ** 0.5)  # squared moving sums apply Bartlett's weights
    sums = np.convolve(centred, np.ones(span))
    long_run = max(sums @ sums / span, centred @ centred) / (len(z) - span)
    df = 1.5 * len(z) / span  # of that estimate, whose own error widens the mean's
    variance = long_run / len(z) * df / (df - 2)
    if form.in_changes and variance > 0 and tuning.drift_shrinkage:
        level *= level**2 / (level**2 + tuning.drift_shrinkage * variance)
    return float(level), float(np.sqrt(variance))


def _moving(z: Array, half_life: float) -> Array:
    """Exponentially weighted, and started from the mean over its own memory."""
    decay = 0.5 ** (1 / half_life)
    memory = round(1 / (1 - decay))
    weights = (1 - decay) * decay ** np.arange(min(len(z), 30 * memory))
    start = z[:memory].mean()
    return start + np.convolve(z - start, weights)[: len(z)]


def means_of(form: Form, tuning: Tuning) -> Means:
    """Each of the two counts by how well it has lately foreseen the average of the year after."""
    constant, error = _constant(form, tuning)
    moving = _moving(form.lagged, tuning.mean_half_life * form.year)
    span = min(form.year, 12, len(form.rows) // 4)
    year_after = np.convolve(form.lagged, np.ones(span) / span)[span : len(form.z)]
    rows = form.rows[form.rows < len(year_after)]
    recency = 0.5 ** ((rows[-1] - rows) / (_JUDGING_YEARS * form.year))
    misses = np.array([constant - year_after[rows], moving[rows] - year_after[rows]])
    loss = np.abs(misses) @ recency + 1e-300
    odds = np.array([1.0, tuning.moving_odds]) * (loss.min() / loss) ** tuning.mean_sharpness
    moves = float(odds[1] / odds.sum())
    return Means(constant, error, constant + moves * (moving - constant), moves)
