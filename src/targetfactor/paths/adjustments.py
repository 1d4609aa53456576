"""Two moves of a path that rest on the user's knowledge: a long-run value, and elasticities."""

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..data.series import interpolated
from ..data.transforms import TRANSFORMS, shifted
from ..data.units import Units, levels_from
from ..errors import InputError
from .comovement import HALF_LIFE
from .conditioning import Member

# After so many years a forecast has little of the cycle left, and shows where it would stay.
SETTLING_YEARS = 3
# The share of a gap that a year leaves is kept within these, so that even a random walk gets half
# of the way in about three years.
_YEARLY_PERSISTENCE = (0.1, 0.8)
_RECENT_YEARS, _ORDER = 10, 10  # A value so many times outside those years' range is refused.


def _persistence(past: Array, year: int) -> float:
    """Return the autocorrelation of a series at one year, with recent years counting most."""
    past = past[~np.isnan(past)]
    if len(past) <= year:
        return _YEARLY_PERSISTENCE[1]
    weights = 0.5 ** (np.arange(len(past))[::-1] / (HALF_LIFE * year))
    gaps = past - np.average(past, weights=weights)
    earlier = weights[year:] * gaps[:-year]
    slope = earlier @ gaps[year:] / (earlier @ gaps[:-year] + 1e-300)
    return float(np.clip(slope, *_YEARLY_PERSISTENCE))


def _is_in_other_units(goal: float, past: Array, year: int, *, is_rate: bool) -> bool:
    """Tell whether the goal is of another order of size than every recent value."""
    recent = past[~np.isnan(past)][-_RECENT_YEARS * year :]
    if not len(recent):
        return False
    is_tiny = not is_rate and 0 < _ORDER * abs(goal) < recent.min()
    return is_tiny or not abs(goal) <= _ORDER * np.abs(recent).max()


def toward_long_run(member: Member, mean: Array, value: float, units: Units, n_held: int) -> Array:
    """Return a path's mean, bent so that its answers in these units settle at the value.

    The gap between the value and where the forecast itself settles closes as fast as the series'
    own gaps have. So the forecast keeps its seasons and its turns, except that no period is pushed
    past the value or away from it. The first `n_held` steps stay.
    """
    target, scale, year = member.target, member.path.scale, member.target.series.calendar.per_year
    code, per_year = (
        "pca" if units.is_growth else units.code,
        (units.per or target.series.calendar).per_year,
    )
    transform, name = TRANSFORMS[code], target.name
    if transform.differences > 1 or scale.is_binary:
        raise InputError(
            f"{name} can have no long-run value as {units.words}. Ask for other units."
        )
    is_rate, in_logs = transform.differences == 1, transform.differences == 1 and transform.relative
    known = interpolated(target.known)[np.argmax(~np.isnan(target.known)) :]
    steady = levels_from(np.full((2 * per_year, 1), value), code, np.ones(per_year), per_year)[:, 0]
    with np.errstate(all="ignore"):
        x, steady = (
            np.log(y) if in_logs else y for y in (np.r_[known, scale.smooth(mean)], steady)
        )
        goal = steady[-1] - steady[-1 - per_year] * is_rate
        # A rate is measured on a year ago, and a level by the year's average.
        yearly = x - shifted(x, year) if is_rate else pd.Series(x).rolling(year).mean().to_numpy()
        past, ahead = yearly[: len(known)], yearly[len(known) :]
    is_within_bounds = is_rate or scale.lower <= goal <= scale.upper
    if _is_in_other_units(goal, past, year, is_rate=is_rate) or not is_within_bounds:
        raise InputError(
            f"long_run has {name} at {value:g}, which is out of its reach as {units.words}. Give "
            "the value in the units asked for, and ask for yoy if it is a rate of growth."
        )
    steps = np.arange(1, len(mean) + 1)
    # These are the gaps in the year about each step, and in the year about the settled one.
    own, settled = (
        goal - ahead[(at + year // 2).clip(max=len(mean)) - 1]
        for at in (steps, steps.clip(SETTLING_YEARS * year))
    )
    gaps = np.median([own, settled, np.zeros(len(mean))], axis=0)
    closed = (1 - _persistence(past, year) ** ((steps - n_held).clip(0) / year)) * gaps
    levels = x[len(known) :] + (closed.cumsum() / year if is_rate else closed)
    moved = scale.modelled(np.exp(levels) if in_logs else levels)
    return np.where((steps > n_held) & np.isfinite(moved), moved, mean)


def effect_of(deviations: Array, horizons: Array, responses: Array) -> Array:
    """Return the effect of a driver's deviations from its baseline, in consecutive periods.

    `responses` are those to a lasting rise of one, in whose own period the horizon is 1. They are
    interpolated between the horizons given, and stay at the last.
    """
    order, every = horizons.argsort(), np.arange(1, len(deviations) + 1)
    by_horizon = np.interp(every, np.r_[0, horizons[order]], np.r_[0.0, responses[order]])
    return np.convolve(np.diff(deviations, prepend=0.0), by_horizon)[: len(deviations)]
