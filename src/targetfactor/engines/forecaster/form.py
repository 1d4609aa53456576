"""The form in which a target is modelled: logs or not, levels or changes, and its seasons."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...data.outliers import OutlierRule
from ...data.persistence import Persistence, changes_are_proportional, persistence
from ...data.seasons import are_seasonal, season_length
from ...data.series import interpolated
from ...errors import InputError
from ...paths.path import Scale
from ..windows.window import PathProblem, require_pairs
from .seasons import Seasons, seasons_of
from .tuning import Tuning

_MOST_PAIRS = 3000  # the latest; a bound on the time that long daily series take


@dataclass(frozen=True)
class Form:
    """x is the target on its scale, and z is x or its change. Both are less their seasonal part.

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
        """Moves in z, by step down the first axis, as moves in x."""
        return z.cumsum(axis=0) if self.in_changes else z


def bridged(values: Array) -> Array:
    """With each gap at a first-order autoregression's guess from the value before it."""
    gaps, level = np.isnan(values), np.nanmean(values)
    centred = np.where(gaps, 0.0, values - level)
    periods = np.arange(len(values))
    source = np.maximum.accumulate(np.where(gaps, 0, periods))
    root = centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300)
    return level + centred[source] * root ** (periods - source)


def known_rows(problem: PathProblem) -> tuple[slice, int]:
    """The target's rows from its first value to its latest, and how many of them the window has."""
    sample, raw = problem.window.sample, problem.target.raw
    seen = sample.start + np.flatnonzero(~np.isnan(raw[sample.start :]))
    require_pairs(max(len(seen) - 1, 0))
    in_window = seen[-(sample.window or _MOST_PAIRS) - 1 :]
    if not raw[in_window].std() > 2e-15 * abs(raw[seen[-1]]):
        raise InputError("the target is constant in the window.")
    return slice(seen[0], seen[-1] + 1), int(seen[-1] + 1 - in_window[0])


def _needs_changes(recent: Array, judged: Persistence) -> bool:
    """Only a series that surely and soon returns to its mean is modelled as it is."""
    root, statistic = judged.root[0], judged.statistic[0]
    is_doubtful = root > 0.9 or (root > 0.6 and statistic > -3.4)  # a test at 1%
    if judged.wanders[0] or is_doubtful:
        return True
    has_shifted = OutlierRule.fit(recent[:, None]).beyond(recent[-2:, None]).all()
    return bool(has_shifted)


def _scale(problem: PathProblem, recent: Array, grows: bool) -> Scale:
    """Logs if the stated code has them. Without a code that says, the values decide."""
    target = problem.target
    if target.series.is_stated and target.series.code != "1":
        return target.scale
    in_logs = grows and bool(changes_are_proportional(recent[:, None])[0])
    return replace(target.scale, in_logs=in_logs)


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
    """A wild change says little about the next one. The window starts at row `first`."""
    changes = np.r_[np.nan, np.diff(x)]
    middle = np.median(changes[first:])
    reach = tuning.lag_clip * np.abs(changes[first:] - middle).mean()
    return changes.clip(middle - reach, middle + reach)


def form_of(problem: PathProblem, tuning: Tuning) -> Form:
    """Everything is judged on the window. Earlier values serve only as lags."""
    calendar, target = problem.window.sample.calendar, problem.target
    known, n_recent = known_rows(problem)
    recent = target.raw[known][-n_recent:]
    judged = persistence(recent[:, None], calendar.per_year, season_length(calendar))
    in_changes = _needs_changes(recent, judged)
    scale = _scale(problem, recent, grows=in_changes and judged.trend[0] > 0.6)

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
    return Form(
        scale=scale,
        in_changes=in_changes,
        trends=bool(judged.trends[0]),
        latest=float(on_scale[-1]),
        x=x,
        z=z,
        lagged=bridged(rule.clipped(lagged[:, None])[:, 0]),
        rows=rows,
        is_outlier=rule.cells(z[:, None])[:, 0],
        seasons_ahead=seasons.ahead,
        year=max(calendar.per_year, 4),
    )
