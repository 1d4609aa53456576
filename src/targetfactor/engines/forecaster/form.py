"""A target in the form that the forecaster models: on its scale, and without its calendar."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.forms.calendar import SEASONS, effect_of, regressors, season_length
from ...data.forms.effects import Estimate, calendar_effects
from ...data.forms.flows import Layout, layout_of
from ...data.forms.limits import natural_limits
from ...data.forms.weighing import likeliest_power, ramp, without_pattern
from ...data.series import interpolated
from ...errors import InputError
from ...paths.path import Scale
from ...paths.target import Target
from ..windows.sample import Sample
from .structural import N_RECENT, Decomposition, decompose

FEWEST_VALUES = 6  # With fewer, a drift and a variance cannot both be told from chance.
_MOST_PAIRS = 3000  # Only the latest are used, which bounds the time that daily series take.
_POWERS = (0.2, 0.8)  # A power outside these is rounded to logs or to levels.
_COMMON = (0.03, 0.06)  # Spikes in such a share of the periods are a part of the series, and stay.
_ORDINARY = 4.0  # In usual moves. What a surprise has beyond so many is in doubt.
_LASTING = (0.1, 0.9)  # The prior chance that a jump lasts: in white noise, and in a random walk.


class Jump(NamedTuple):
    """The part of the latest value that may be an error, a spike or a shift."""

    size: float = 0.0
    chance: float = 0.0  # That it lasts, if ordinary shocks do. It is zero for a slip of the pen.
    is_large: bool = False  # Whether it is most of the value's surprise.


@dataclass(frozen=True)
class TargetForm:
    """A target as the forecaster models it. The n rows end with its latest value."""

    scale: Scale
    x: Array  # (n,) on the scale, without calendar effects, seasons or `jump`; NaN in a gap
    cleaned: Array  # (n,) the same without earlier spikes, shifts or gaps, and with the same end
    first_row: int  # The window starts here. Earlier values serve only as lags.
    calendar_ahead: Array  # (S,) the calendar effects and seasons of the next steps
    calendar_root: Array  # (S, r) a square root of their covariance
    share_used: float  # The share of the degrees of freedom that estimating them took.
    jump: Jump
    recent: Decomposition
    effects: list[str]  # The names of the calendar effects.
    year: int  # In periods, and at least four.
    sets_outliers_aside: bool


def bridged(values: Array) -> Array:
    """Fill each gap with a first-order autoregression's forecast from the value before it."""
    gaps, level = np.isnan(values), np.nanmean(values)
    centred = np.where(gaps, 0.0, values - level)
    periods = np.arange(len(values))
    source = np.maximum.accumulate(np.where(gaps, 0, periods))
    root = centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300)
    return level + centred[source] * root ** (periods - source)


def known_rows(target: Target, sample: Sample) -> tuple[slice, int]:
    """Return the target's rows from its first value to its latest, and how many the window has."""
    seen = sample.start + np.flatnonzero(~np.isnan(target.raw[sample.start :]))
    if len(seen) < FEWEST_VALUES:
        raise InputError(
            f"it has only {len(seen)} values, and {FEWEST_VALUES} are needed. Give more data."
        )
    in_window = seen[-(sample.window or _MOST_PAIRS) - 1 :]
    return slice(seen[0], seen[-1] + 1), int(seen[-1] + 1 - in_window[0])


class Footing(NamedTuple):
    """What the forecaster models, and on which scale."""

    layout: Layout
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


def footing_of(target: Target, sample: Sample, *, nears_zero: bool = False) -> Footing:
    """Find the target's flows and their scale. Under `seasonal` false it is taken as it is.

    `nears_zero` says that other data puts it near zero or below, whatever its own history was.
    """
    (known, n_recent), series = known_rows(target, sample), target.series
    first = target.latest_period + 1 - n_recent
    layout = layout_of(target.raw[known][-n_recent:], series.calendar, first)
    if layout.is_plain or series.seasonal is False:
        scale = _scale_for(target, sample, nears_zero)
        return Footing(Layout(), target, scale, scale)
    values = layout.flows(target.raw, target.origin + 1 - len(target.raw))
    unbounded = series.but(code="1", is_stated=False, lower=-np.inf, upper=np.inf)
    flows = Target(unbounded, values, target.origin)
    scale = _scale_for(flows, sample, False)
    limited = Scale(lower=max(series.lower, scale.lower), upper=series.upper)
    return Footing(layout, flows, scale, limited)


def _decomposed(x: Array, target: Target, n_recent: int) -> list[Decomposition]:
    """Decompose the values a stretch at a time, from the latest back to the window's start."""
    calendar, is_seasonal = target.series.calendar, target.series.seasonal
    rough = interpolated(x if is_seasonal is False else without_pattern(x[:, None], calendar)[:, 0])
    stretches: list[Decomposition] = []
    for end in range(len(x), len(x) - n_recent, -N_RECENT):
        rows = slice(max(end - N_RECENT, 0 if stretches else len(x) - n_recent), end)
        if np.count_nonzero(~np.isnan(x[rows])) < 3 or (
            stretches and not stretches[0].seasons.any()
        ):
            break
        stretches.append(decompose(x[rows], rough[rows], season_length(calendar), is_seasonal))
    return stretches


def _jump(x: Array, recent: Decomposition, level: Callable[[Array], Array]) -> Jump:
    """Find the part of the latest value's surprise that is unlike the series' other moves.

    It is likelier to last the more the series' earlier jumps, and its ordinary shocks, have lasted.
    """
    moves = np.abs(np.diff(x[~np.isnan(x)][-N_RECENT:-1]))
    usual = max(1.25 * moves.mean(), np.sqrt((moves[-12:] ** 2).mean()), 1e-9 * np.abs(x[-1]))
    reach = _ORDINARY * usual
    if not (size := recent.surprise - float(np.clip(recent.surprise, -reach, reach))):
        return Jump()
    found, low, high = level(x[-1] - recent.surprise * np.r_[0, 1, 1] + reach * np.r_[0, -1, 1])
    slips = found * 10.0 ** np.r_[-3, -2, -1, 1, 2, 3]
    if 0 < high < 3 * low and ((low <= slips) & (slips <= high)).any():
        return Jump(recent.surprise, 0.0, True)  # Its decimal point has slipped.
    earlier = np.abs([recent.spikes, recent.shifts])[:, :-1] / abs(recent.surprise)
    n_spikes, n_shifts = earlier.clip(max=1).sum(axis=1)
    prior = _LASTING[0] + np.ptp(_LASTING) * float(ramp(recent.lasting_share, 0.2, 0.7))
    return Jump(size, (n_shifts + 2 * prior) / (n_spikes + n_shifts + 2), abs(size) > reach)


def form_of(footing: Footing, sample: Sample, n_steps: int) -> TargetForm:
    """Take out the target's calendar effects and seasons, as the window shows them."""
    target, scale = footing.flows, footing.scale
    (known, n_recent), calendar = known_rows(target, sample), sample.calendar
    x = target.on_scale(scale)[known]
    n, first = len(x), target.latest_period + 1 - len(x)
    effects, covariances, share_used = Estimate({}, {}, 0.0)
    if (stated := target.series.seasonal) is not False:
        window = x[-n_recent:], calendar, first + n - n_recent
        effects, covariances, share_used = calendar_effects(*window, is_seasonal=bool(stated))
        effects.pop(SEASONS, None)  # The structural model lets them evolve.
    of_calendar, variances = effect_of(effects, calendar, first, n + n_steps), np.zeros(n_steps)
    for name in effects:
        rows = regressors(calendar, first, n + n_steps)[name][n:]
        variances += np.einsum("sa,ab,sb->s", rows, covariances[name], rows, optimize=True)
    x = x - of_calendar[:n]

    recent, *earlier = _decomposed(x, target, n_recent)
    seasons = np.concatenate([each.seasons for each in (recent, *earlier)][::-1])
    first_cycle = seasons[: season_length(calendar)]
    x = x - np.r_[np.resize(first_cycle[::-1], n - len(seasons))[::-1], seasons]
    spikes, shifts = np.zeros((2, n))
    jump = Jump()
    if sample.outliers:
        rarity = ramp((np.count_nonzero(recent.spikes) - 1) / len(recent.spikes), *_COMMON[::-1])
        spikes[-len(recent.spikes) :] = rarity * recent.spikes
        shifts[-len(recent.shifts) :] = recent.shifts
        removed = scale.modelled(target.known[-1]) - x[-1]
        jump = _jump(x, recent, lambda adjusted: scale.smooth(adjusted + removed))
    x[-1], shifts[-1] = x[-1] - jump.size, 0.0
    of_seasons = recent.seasons_root[1:]
    return TargetForm(
        scale=scale,
        x=x,
        cleaned=interpolated(x - spikes - shifts.cumsum() + shifts.sum()),
        first_row=n - n_recent,
        calendar_ahead=of_calendar[n:] + np.resize(recent.seasons_ahead, n_steps),
        calendar_root=np.hstack(
            [np.resize(of_seasons, (n_steps, of_seasons.shape[1])), np.diag(variances**0.5)]
        ),
        share_used=min(share_used + recent.n_estimated / len(recent.seasons), 0.9),
        jump=jump,
        recent=recent,
        effects=list(effects),
        year=max(calendar.per_year, 4),
        sets_outliers_aside=sample.outliers,
    )
