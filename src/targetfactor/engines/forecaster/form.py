"""A target in the form that the forecaster models: on its scale, and without its calendar."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.forms.calendar import SEASONS, effect_of, regressors, season_length
from ...data.forms.effects import Estimate, calendar_effects
from ...data.forms.weighing import ramp, without_pattern
from ...data.series import interpolated
from ...paths.path import Scale
from ...paths.target import Target
from ..windows.sample import Sample
from .modelled import Modelled, known_rows
from .structural import N_RECENT, Decomposition, decompose

_FEWEST_ROWS = 36  # A shorter first stretch takes the seasons of the next.
_ORDINARY = 4.0  # In usual moves. What a surprise has beyond so many is in doubt.
_LASTING = (0.1, 0.9)  # The prior chance that a jump lasts: in white noise, and in a random walk.


class Jump(NamedTuple):
    """The part of the latest value that may be an error, a spike or a shift."""

    size: float = 0.0
    chance: float = 0.0  # That it lasts, if ordinary shocks do.
    is_large: bool = False  # Whether it is most of the value's surprise.


@dataclass(frozen=True)
class TargetForm:
    """A target as the forecaster models it. The n rows end with its latest value."""

    scale: Scale
    x: Array  # (n,) on the scale, without calendar effects, seasons or `jump`; NaN in a gap
    cleaned: Array  # (n,) the same without earlier spikes, shifts or gaps, and with the same end
    mean_spike: float  # Those spikes, each cut to the range of `cleaned`, add this to the mean.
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


def _decomposed(x: Array, target: Target, n_recent: int) -> list[Decomposition]:
    """Decompose the values a stretch at a time, from the latest back to the window's start."""
    calendar, is_seasonal = target.series.calendar, target.series.seasonal
    rough = interpolated(x if is_seasonal is False else without_pattern(x[:, None], calendar)[:, 0])
    stretches: list[Decomposition] = []
    for end in range(len(x), len(x) - n_recent, -N_RECENT):
        rows = slice(max(end - N_RECENT, 0 if stretches else len(x) - n_recent), end)
        if stretches and (np.isnan(x[rows]).mean() > 0.5 or len(x[rows]) < _FEWEST_ROWS):
            break
        stretches.append(decompose(x[rows], rough[rows], season_length(calendar), is_seasonal))
        if not stretches[0].seasons.any():
            break
    return stretches


def _jump(x: Array, recent: Decomposition) -> Jump:
    """Find the part of the latest value's surprise that is unlike the series' other moves.

    It is likelier to last the more the series' earlier jumps, and its ordinary shocks, have lasted.
    """
    moves = np.abs(np.diff(x[~np.isnan(x)][-N_RECENT:-1]))
    usual = max(1.25 * moves.mean(), np.sqrt((moves[-12:] ** 2).mean()), 1e-9 * np.abs(x[-1]))
    reach = _ORDINARY * usual
    if not (size := recent.surprise - float(np.clip(recent.surprise, -reach, reach))):
        return Jump()
    earlier = np.abs([recent.spikes, recent.shifts])[:, :-1] / abs(recent.surprise)
    n_spikes, n_shifts = earlier.clip(max=1).sum(axis=1)
    prior = _LASTING[0] + np.ptp(_LASTING) * float(ramp(recent.lasting_share, 0.2, 0.7))
    return Jump(size, (n_shifts + 2 * prior) / (n_spikes + n_shifts + 2), abs(size) > reach)


def form_of(modelled: Modelled, sample: Sample, n_steps: int) -> TargetForm:
    """Take out the target's calendar effects and seasons, as the window shows them."""
    target, scale = modelled.flows, modelled.scale
    (known, n_recent), calendar = known_rows(target, sample), sample.calendar
    x = target.on_scale(scale)[known]
    n, first = len(x), target.latest_period + 1 - len(x)
    effects, covariances, share_used = Estimate({}, {}, 0.0)
    if (stated := target.series.seasonal) is not False:
        # The latest value is left out, so that a jump in it is not put down to the calendar.
        window = x[-n_recent:-1], calendar, first + n - n_recent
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
        spikes[-len(recent.spikes) :], shifts[-len(recent.shifts) :] = recent.spikes, recent.shifts
        jump = _jump(x, recent)
    x[-1], shifts[-1] = x[-1] - jump.size, 0.0
    cleaned = interpolated(x - spikes - shifts.cumsum() + shifts.sum())
    of_seasons, reach = recent.seasons_root[1:], np.ptp(cleaned)
    return TargetForm(
        scale=scale,
        x=x,
        cleaned=cleaned,
        mean_spike=float(spikes[-n_recent:].clip(-reach, reach).mean()),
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
