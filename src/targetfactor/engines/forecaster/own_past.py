"""The forecast from a target's own past: four members, weighed by their errors up to a year ahead.

They are autoregressions of the changes, autoregressions of the level, the structural model's damped
local trend, and a straight line. Each forecasts the adjusted target from every row, not only the
latest.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_banded, toeplitz

from ...core.arrays import Array
from ...data.diagnostics import dickey_fuller
from ...data.forms.weighing import log_density, ramp, recency, weights_of
from ...data.series import interpolated
from ...data.transforms import ahead
from .autoregression import Outcomes, autoregressions
from .form import TargetForm
from .modelled import FEWEST_VALUES
from .structural import trend_filter
from .tuning import Tuning

MEMBERS = ("changes", "level", "local trend", "straight line")
_LEVEL = MEMBERS.index("level")
# A spike began in so many of the latest periods, and peaked within so many. Both were chosen on
# the benchmarks.
_SPIKE_AGE, _SPIKE_RISE = 12, 3
_PAIRS_PER_LAG = 70  # Of the test for a unit root, to which more lags would leave no power.
_JUMP_DOUBT = 0.7  # In jumps. With this standard deviation a 90% interval spans one either way.
_LEAST_CHANCE = 0.08  # The doubt about a jump fades as its chance to last falls below this.


class _Member(NamedTuple):
    moves: Array  # (n, S) its forecast of the move from each row to each step after it
    responses: Array  # (S, S) of each step's level to each step's shock
    error_root: Array  # (S, r) a square root of the covariance from estimation


@dataclass(frozen=True)
class OwnPast:
    """The members' weighted forecast of the adjusted target x, over S steps."""

    form: TargetForm
    changes: Outcomes
    weights: Array  # of the MEMBERS
    mean: Array  # (S,) the target on its scale, with its calendar and what is kept of a jump
    jump_kept: float  # that share of the jump
    errors: Array  # (S, n) of the forecasts from each row; NaN where the outcome is not known
    lagged: Array  # (n,) x as a regressor: its change, its level or a blend
    long_run: tuple[float, float]  # the mean change, and the mean level
    moving_share: float  # how far those means were seen to move
    responses: Array  # (S, S) of each step's level to each step's shock
    error_root: Array  # (S, r) from estimation, the members' disagreement and the jump

    @property
    def persistence(self) -> float:
        """The weight of the members in which a shock lasts."""
        return 1 - float(self.weights[_LEVEL])

    def differenced(self, levels: Array) -> Array:
        """Take from each step, down the first axis, what lasts of the step before it."""
        return levels - self.persistence * np.concatenate([np.zeros_like(levels[:1]), levels[:-1]])

    def accumulated(self, moves: Array) -> Array:
        """Undo `differenced`."""
        bands = np.outer([1.0, -self.persistence], np.ones(len(moves)))
        return solve_banded((1, 0), bands, moves, check_finite=False)


def _spike_reversal(changes: Outcomes, n_steps: int, tuning: Tuning) -> Array:
    """Return the S further moves of a level that has spiked and has begun to return.

    It keeps returning at the geometric rate seen since the peak. A jump that has held gives zeros.
    """
    recent = changes.rows[changes.rows >= len(changes.z) - _SPIKE_AGE]
    clipped_off = np.abs(changes.z[recent] - changes.lagged[recent])
    for start in recent[clipped_off > np.abs(changes.lagged[recent])]:
        moved = changes.x[start:] - changes.x[start - 1]
        peak = int(np.abs(moved).argmax())
        age = len(moved) - 1 - peak
        if peak >= _SPIKE_RISE:
            continue
        if not age or moved[-1] * moved[peak] <= 0:
            break
        rate = (moved[-1] / moved[peak]) ** (1 / age)
        return -tuning.spike_reversal * moved[-1] * (1 - rate ** np.arange(1, n_steps + 1))
    return np.zeros(n_steps)


def _local_trend(form: TargetForm, n_steps: int) -> _Member:
    """Apply the structural model's forecast to every row. The first rows follow a straight line."""
    x, n_used = form.cleaned, len(form.recent.seasons)
    weights = trend_filter(form.recent.trend_weights, n_used, n_steps)
    before = x[0] - (x[-1] - x[0]) / (len(x) - 1) * np.arange(n_used - 1, 0, -1)
    past = sliding_window_view(np.r_[before, x], n_used) - x[:, None]
    responses = np.tril(toeplitz(np.r_[1.0, weights[:-1, -1]]))
    return _Member(past @ weights.T, responses, np.zeros((n_steps, 0)))


def _straight_line(form: TargetForm, local: _Member, tuning: Tuning) -> _Member:
    """Go on from the local trend's next value by the mean change in the target's own units.

    Growth at a steady rate soon overshoots, which is why the theta method does well. A falling
    line flattens out before zero, unless the target is in levels.
    """
    levels, n = form.scale.smooth(form.cleaned)[:, None], len(form.recent.seasons)
    start = form.scale.smooth(form.cleaned[:, None] + local.moves[:, :1])
    # The slope is shrunk by its standard error, which yearly moves give without the noise.
    slope, span = (levels[-1, 0] - levels[-n, 0]) / (n - 1), min(form.year, n // 4)
    # A shift that was taken out may have been undone since, so the slope must show with it too.
    as_observed = np.diff(form.scale.smooth(interpolated(form.x)[[-n, -1]]))[0] / (n - 1)
    slope = np.median([slope, as_observed, 0.0])
    variance = (levels[-n:][span:] - levels[-n:][:-span]).var() / span / (n - 1)
    slope *= slope**2 / (slope**2 + tuning.slope_shrinkage * variance + 1e-300)
    moves = slope * np.arange(local.moves.shape[1])
    if form.scale.power < 1:
        size = np.abs(start) + 1e-300
        moves = np.where(moves > 0, moves, size * np.expm1((moves / size).clip(-30, 0)))
    # The line ignores changes in the slope, but half of the local trend's doubt about them stays.
    lags = np.arange(len(local.responses)).clip(max=1)
    responses = (np.tril(toeplitz(local.responses[lags, 0])) + local.responses) / 2
    moves = form.scale.modelled(start + moves) - form.cleaned[:, None]
    return _Member(moves, responses, local.error_root)


def _handed_over(trend: _Member, of_changes: _Member, tuning: Tuning) -> _Member:
    """Let the autoregressions' steps take over far ahead, of which a recent slope says little."""
    steps = np.diff(trend.moves - of_changes.moves, prepend=0.0)
    kept = np.exp(-((np.arange(steps.shape[1]) / tuning.trend_reach) ** 2))
    responses = np.diff(trend.responses[:, 0] - of_changes.responses[:, 0], prepend=0.0)
    responses = of_changes.responses + np.tril(toeplitz((kept * responses).cumsum()))
    return _Member(
        of_changes.moves + (kept * steps).cumsum(axis=1),
        responses,
        (1 - kept)[:, None] * of_changes.error_root,
    )


def _weights(form: TargetForm, members: list[_Member], changes: Outcomes, tuning: Tuning) -> Array:
    """Weigh the members by their errors over each span up to a year, without spikes and shifts."""
    span, rows = min(form.year, 12), changes.rows
    x = np.where(np.isnan(form.x), np.nan, form.cleaned)
    actual, origins = (ahead(x, span) - form.cleaned).T, np.r_[form.first_row, rows[:-1]]
    sizes = np.abs(np.dstack([(actual - each.moves[:, :span])[origins] for each in members]))
    counts = ~np.isnan(sizes) * recency(len(origins))[:, None, None]
    scores = log_density(np.nan_to_num(sizes), counts, 1e-9 * np.abs(form.cleaned).max() + 1e-300)
    trust = tuning.member_evidence * len(rows) / (len(rows) + tuning.member_pairs)
    log_odds = trust * scores.mean(axis=0) + np.log(tuning.member_odds)
    # Errors within a year cannot show that a level returns later, but a test of its root can.
    # Growth that slows down passes that test too, so a trend sets it aside.
    n_lags = min(2, len(rows) // _PAIRS_PER_LAG)
    [_], [statistic], [trend], _ = dickey_fuller(x[form.first_row :, None], form.year, n_lags)
    start = np.interp(trend, tuning.stationary_trends, tuning.stationary_from)
    if np.isfinite(statistic):
        log_odds[_LEVEL] += (
            tuning.stationary_evidence * changes.trendless * max(start - statistic, 0)
        )
    return weights_of(log_odds)


def own_past(form: TargetForm, n_steps: int, n_lags: int | None, tuning: Tuning) -> OwnPast:
    """Fit the members, weigh them, and forecast `n_steps` ahead from every row."""
    n_fitted = max(n_steps, 12)
    changes, level = (Outcomes.of(form, tuning, in_changes=each) for each in (True, False))
    of_changes, of_level = (autoregressions(z, n_fitted, n_lags, tuning) for z in (changes, level))
    summed = of_changes.forecasts.cumsum(axis=1)
    # Spikes are no guide to the next value, but those of a skewed series are a part of its mean.
    levels = of_level.forecasts + form.mean_spike
    members = [
        _Member(summed, of_changes.responses.cumsum(axis=0), of_changes.error_root.cumsum(axis=0)),
        _Member(levels - form.cleaned[:, None], of_level.responses, of_level.error_root),
        _local_trend(form, n_fitted),
    ]
    members.append(_straight_line(form, members[-1], tuning))
    members[-2:] = [_handed_over(each, members[0], tuning) for each in members[-2:]]
    weights = _weights(form, members, changes, tuning)
    moves = np.tensordot(weights, [each.moves[:, :n_steps] for each in members], 1)
    responses = np.tensordot(weights, [each.responses[:n_steps, :n_steps] for each in members], 1)
    roots = [
        np.sqrt(weight)
        * np.column_stack([each.error_root[:n_steps], each.moves[-1, :n_steps] - moves[-1]])
        for weight, each in zip(weights, members, strict=True)
    ]
    # The forecast takes the likelier side of a jump, and its interval reaches the other side.
    lasting, size = 1 - weights[_LEVEL], form.jump.size
    chance = min(form.jump.chance, max(lasting, _LEAST_CHANCE))
    kept, doubt = float(ramp(chance, 0.3, 0.7)), min(chance / _LEAST_CHANCE, 1.0)
    roots.append(np.full((n_steps, 1), _JUMP_DOUBT * size * doubt * max(kept, 1 - kept)))
    mean = form.x[-1] + moves[-1] + form.calendar_ahead + kept * size
    mean += _spike_reversal(changes, n_steps, tuning)
    # An interpolated value knows the next one, so its errors count only if there are few others.
    errors, is_known = ahead(form.x, n_steps) - changes.x - moves.T, ~np.isnan(form.x)
    if np.count_nonzero(is_known[changes.kept - 1]) >= FEWEST_VALUES:
        errors[:, ~is_known] = np.nan
    return OwnPast(
        form=form,
        changes=changes,
        weights=weights,
        mean=mean,
        jump_kept=kept,
        errors=errors / np.sqrt(1 - form.share_used),
        lagged=lasting * changes.lagged + (1 - lasting) * level.lagged,
        long_run=(of_changes.mean.blend[-1], of_level.mean.blend[-1]),
        moving_share=lasting * of_changes.mean.moving_share
        + (1 - lasting) * of_level.mean.moving_share,
        responses=responses,
        error_root=np.hstack(roots),
    )
