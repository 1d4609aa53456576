"""The form in which a target is modelled: logs or not, levels or changes, and its seasons."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...data.diagnostics import (
    Persistence,
    are_seasonal,
    changes_are_proportional,
    persistence,
    season_length,
)
from ...data.outliers import OutlierRule
from ...data.series import interpolated
from ...errors import InputError
from ...paths.path import Scale
from ..windows.sample import require_pairs
from ..windows.window import PathProblem
from .seasons import Seasons, seasons_of
from .tuning import Tuning

_MOST_PAIRS = 3000  # Only the latest are used, which bounds the time that daily series take.
_LEAST_TREND = 0.6  # A series is taken in logs only above this correlation with time.


@dataclass(frozen=True)
class TargetForm:
    """A target as the forecaster models it.

    x is the target on its scale, and z is x or its change. Both are seasonally adjusted.
    The n rows end with the target's latest known value.
    """

    scale: Scale
    in_changes: bool
    trends: bool
    latest: float  # on the scale, with its seasonal part
    x: Array  # (n,) with gaps interpolated
    z: Array  # (n,) as observed
    lagged: Array  # (n,) z as a regressor: clipped, and with no gaps
    rows: Array  # those whose z is an outcome in the window
    is_outlier: Array  # (n,) of z
    seasons_ahead: Array  # the seasonal part of the next values of z, which then repeats
    year: int  # in periods, and at least four

    @property
    def kept(self) -> Array:
        """The rows to estimate on."""
        return self.rows[~self.is_outlier[self.rows]]

    def accumulate(self, z: Array) -> Array:
        """Turn moves in z, by step down the first axis, into moves in x."""
        return z.cumsum(axis=0) if self.in_changes else z


def bridged(values: Array) -> Array:
    """Fill each gap with a first-order autoregression's forecast from the value before it."""
    gaps, level = np.isnan(values), np.nanmean(values)
    centred = np.where(gaps, 0.0, values - level)
    periods = np.arange(len(values))
    source = np.maximum.accumulate(np.where(gaps, 0, periods))
    root = centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300)
    return level + centred[source] * root ** (periods - source)


def known_rows(problem: PathProblem) -> tuple[slice, int]:
    """Return the target's rows from its first value to its latest, and how many the window has."""
    sample, raw = problem.window.sample, problem.target.raw
    seen = sample.start + np.flatnonzero(~np.isnan(raw[sample.start :]))
    require_pairs(max(len(seen) - 1, 0))
    in_window = seen[-(sample.window or _MOST_PAIRS) - 1 :]
    if not raw[in_window].std() > 2e-15 * abs(raw[seen[-1]]):
        raise InputError("the target is constant in the window.")
    return slice(seen[0], seen[-1] + 1), int(seen[-1] + 1 - in_window[0])


def _needs_changes(recent: Array, judged: Persistence) -> bool:
    """Return True unless the series clearly and quickly returns to its mean."""
    root, statistic = judged.root[0], judged.statistic[0]
    is_doubtful = root > 0.9 or (root > 0.6 and statistic > -3.4)  # Dickey-Fuller at 1%
    if judged.wanders[0] or is_doubtful:
        return True
    has_shifted = OutlierRule.fit(recent[:, None]).beyond(recent[-2:, None]).all()
    return bool(has_shifted)


def _judged(problem: PathProblem) -> tuple[Scale, bool, bool]:
    """Return the target's scale, whether it is modelled in changes, and whether it trends.

    A stated transformation decides whether logs are taken. Without one, they are taken of a series
    that trends and whose changes are proportional to its level.
    """
    calendar, target = problem.window.sample.calendar, problem.target
    known, n_recent = known_rows(problem)
    recent = target.raw[known][-n_recent:]
    judged = persistence(recent[:, None], calendar.per_year, season_length(calendar))
    scale, in_changes = target.scale, _needs_changes(recent, judged)
    if not target.series.is_stated or target.series.code == "1":
        grows = in_changes and judged.trend[0] > _LEAST_TREND
        scale = replace(scale, in_logs=bool(grows and changes_are_proportional(recent[:, None])[0]))
    return scale, in_changes, bool(judged.trends[0])


def scale_of(problem: PathProblem) -> Scale:
    """Return the scale of the forecaster's path, without fitting it."""
    return _judged(problem)[0]


def _rule(z: Array, problem: PathProblem) -> OutlierRule:
    return OutlierRule.fit(z[:, None]) if problem.window.sample.outliers else OutlierRule.off(1)


def _seasons(z: Array, rows: Array, problem: PathProblem, tuning: Tuning) -> Seasons:
    length = season_length(problem.window.sample.calendar)
    is_seasonal = problem.target.series.seasonal
    if is_seasonal is None:
        is_seasonal = are_seasonal(z[rows[0] :, None], length)[0]
    if not is_seasonal:
        return Seasons(np.zeros(len(z)), np.zeros(1))
    # A peak that comes every year is no outlier, so those are judged after a first adjustment.
    rough = seasons_of(z, length, (1.0,)).past
    clipped = _rule((z - rough)[rows], problem).clipped((z - rough)[:, None])[:, 0]
    return seasons_of(clipped + rough, length, tuning.season_decays)


def _clipped_changes(x: Array, first: int, tuning: Tuning) -> Array:
    """Clip the changes, as a wild one says little about the next. The window starts at `first`."""
    changes = np.r_[np.nan, np.diff(x)]
    middle = np.median(changes[first:])
    reach = tuning.lag_clip * np.abs(changes[first:] - middle).mean()
    return changes.clip(middle - reach, middle + reach)


def form_of(problem: PathProblem, tuning: Tuning) -> TargetForm:
    """Choose the target's form from the window. Earlier values serve only as lags."""
    calendar, target = problem.window.sample.calendar, problem.target
    known, n_recent = known_rows(problem)
    scale, in_changes, trends = _judged(problem)
    on_scale = target.on_scale(scale)[known]
    z = np.r_[np.nan, np.diff(on_scale)] if in_changes else on_scale
    rows = np.flatnonzero(~np.isnan(z))
    rows = rows[rows > len(z) - n_recent]
    require_pairs(len(rows))
    if not z[rows].any():
        raise InputError("the target is constant in the window, wherever it has no gap.")

    seasons = _seasons(z, rows, problem, tuning)
    z = z - seasons.past
    x = interpolated(on_scale - (seasons.past.cumsum() if in_changes else seasons.past))
    rule = _rule(z[rows], problem)
    lagged = _clipped_changes(x, rows[0], tuning) if in_changes else z
    return TargetForm(
        scale=scale,
        in_changes=in_changes,
        trends=trends,
        latest=float(on_scale[-1]),
        x=x,
        z=z,
        lagged=bridged(rule.clipped(lagged[:, None])[:, 0]),
        rows=rows,
        is_outlier=rule.cells(z[:, None])[:, 0],
        seasons_ahead=seasons.ahead,
        year=max(calendar.per_year, 4),
    )
