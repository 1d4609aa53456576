"""What the forecaster models for a target: the target or its flows, on which scale and rows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.forms.flows import Composition, composition_of
from ...data.forms.limits import natural_limits
from ...data.forms.weighing import likeliest_power, ramp
from ...errors import InputError
from ...paths.path import Scale
from ...paths.target import Target
from ..windows.sample import Sample

FEWEST_VALUES = 6  # With fewer, a drift and a variance cannot both be told from chance.
_MOST_PAIRS = 3000  # Only the latest are used, which bounds the time that daily series take.
_POWERS = (0.3, 0.8)  # A power outside these is rounded to logs or to levels.


def known_rows(target: Target, sample: Sample) -> tuple[slice, int]:
    """Return the target's rows from its first value to its latest, and how many the window has."""
    seen = sample.start + np.flatnonzero(~np.isnan(target.raw[sample.start :]))
    if len(seen) < FEWEST_VALUES:
        raise InputError(
            f"it has only {len(seen)} values, and {FEWEST_VALUES} are needed. Give more data."
        )
    in_window = seen[-(sample.window or _MOST_PAIRS) - 1 :]
    return slice(seen[0], seen[-1] + 1), int(seen[-1] + 1 - in_window[0])


class Modelled(NamedTuple):
    """What the forecaster models, and on which scale."""

    composition: Composition
    flows: Target  # The target itself, unless it is built from simpler values.
    scale: Scale  # Of the flows.
    path_scale: Scale  # Of the target.


def _scale_for(target: Target, sample: Sample, nears_zero: bool) -> Scale:
    """Weigh logs against levels, unless a transformation is stated, and add the natural limits."""
    known, n_recent = known_rows(target, sample)
    recent, scale = target.raw[known][-n_recent:], target.scale
    if not target.series.is_stated:
        [power] = [1.0] if nears_zero else likeliest_power(recent[:, None], sample.calendar)
        scale = replace(scale, power=float(ramp(power, *_POWERS)), unit=abs(target.latest))
    lower, upper = natural_limits(recent[~np.isnan(recent)], sample.calendar.per_year, nears_zero)
    lower = 0.0 if scale.power < 0.25 else lower
    return scale if target.is_bounded else replace(scale, lower=lower, upper=upper)


def modelled_of(target: Target, sample: Sample, *, nears_zero: bool = False) -> Modelled:
    """Find the target's flows and their scale. Under `seasonal` false it is taken as it is.

    `nears_zero` says that other data puts it near zero or below, whatever its own history was.
    """
    (known, n_recent), series = known_rows(target, sample), target.series
    first = target.latest_period + 1 - n_recent
    composition = composition_of(target.raw[known][-n_recent:], series.calendar, first)
    if composition.is_plain or series.seasonal is False:
        scale = _scale_for(target, sample, nears_zero)
        return Modelled(Composition(), target, scale, scale)
    values = composition.flows(target.raw, target.origin + 1 - len(target.raw))
    unbounded = series.but(code="1", is_stated=False, lower=-np.inf, upper=np.inf)
    flows = Target(unbounded, values, target.origin)
    scale = _scale_for(flows, sample, False)
    limited = Scale(lower=max(series.lower, scale.lower), upper=series.upper)
    return Modelled(composition, flows, scale, limited)
