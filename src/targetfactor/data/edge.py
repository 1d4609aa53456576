"""The latest edge of the data: series that run on into the future, and unfinished periods."""

from collections.abc import Collection

import numpy as np

from ..core.arrays import Array
from ..errors import listing, warn
from .calendars import Calendar
from .forms.calendar import SEASONS, regressors, season_length
from .known import SeriesByName
from .series import Series
from .transforms import shifted

_CALENDAR_SHARE = 0.4  # The calendar explains so much of a count of days, holidays aside.
_YEAR = np.timedelta64(366, "D")
_PRIOR_PERIODS = 3.0  # That the latest values go on counts for so many periods of evidence.


def _counts_days(item: Series) -> bool:
    """Tell whether it has small whole numbers that follow the calendar, as working days do."""
    seen = ~np.isnan(item.values)
    values, most = item.values[seen], 366 / item.calendar.per_year + 1
    if item.calendar.kind not in "MQ" or (values != values.round().clip(1, most)).any():
        return False
    groups = regressors(item.calendar, item.first, len(seen))
    X = np.column_stack([np.ones(len(seen)), groups[SEASONS], groups["working days"]])[seen]
    residuals = values - X @ np.linalg.lstsq(X, values)[0]
    unexplained = residuals @ residuals / max(len(X) - X.shape[1], 1)
    return len(X) > 2 * X.shape[1] and bool(unexplained <= (1 - _CALENDAR_SHARE) * values.var())


def up_to_the_present(series: SeriesByName, targets: Collection[str]) -> SeriesByName:
    """Cut the predictors whose latest values are a schedule or a projection, and not yet data.

    They pass today's date, or count days, or are a few that run over a year past all the others.
    """
    lasts = {name: item.observed[-1:] for name, item in series.items() if len(item.observed)}
    starts = {name: series[name].calendar.last_days(at - 1)[0] + 1 for name, at in lasts.items()}
    ends = {name: series[name].calendar.last_days(at)[0] for name, at in lasts.items()}
    predictors = sorted(starts.keys() - set(targets), key=lambda name: (starts[name], name))
    today = np.datetime64("today")
    is_dated_ahead = any(starts[name] > today for name in targets if name in starts)
    ahead = {name for name in predictors if starts[name] > today and not is_dated_ahead}
    ahead |= {name for name in predictors if _counts_days(series[name])}
    for j in range(len(predictors) // 2 + 1, len(predictors)):
        if starts[predictors[j]] > starts[predictors[j - 1]] + _YEAR:
            ahead.update(predictors[j:])
    if not (rest := [end for name, end in ends.items() if name not in ahead]):
        return series
    present = max(rest)
    cut = {
        name: series[name].through(int(series[name].calendar.ordinals(np.array([present]))[0]))
        for name in sorted(ahead)
        if starts[name] > present
    }
    if not (cut := {name: item for name, item in cut.items() if len(item.observed)}):
        return series
    warn(
        f"Left out the values of {listing(cut)} after {present}, where the other series end. "
        "They seem to be a schedule or a projection.",
        code="future-values",
        remedy="To condition on future values, give them as a scenario.",
    )
    return {**series, **cut}


def _n_missing(item: Series, calendar: Calendar) -> int:
    """Count the periods of a faster series that its last period of the calendar still lacks."""
    last = item.observed[-1:]
    return int((item.calendar.ends(calendar, calendar.holding(item.calendar, last)) - last)[0])


def missing_share(item: Series, calendar: Calendar) -> float:
    """Return the share of its last period of the calendar that a faster series still lacks."""
    if not item.is_faster_than(calendar) or not len(item.observed):
        return 0.0
    return _n_missing(item, calendar) * calendar.per_year / item.calendar.per_year


def _carried_on(known: Array, n_missing: int, week: int) -> Array:
    """Continue values by repeating their latest week, or their latest value."""
    return np.r_[known, np.resize(known[-week:], n_missing)]


def completed(item: Series, calendar: Calendar) -> Series:
    """Fill the rest of an unfinished last period, so that its average is a forecast of the whole.

    A bridge regression learns from the earlier periods, cut at the same point, how much of the move
    so far has held. So a few noisy days count for little, and a price's latest value for much.
    """
    item = item.through(int(item.observed[-1]))
    week = season_length(item.calendar) if item.calendar.kind in "BD" else 1
    whole, n_missing = item.averaged(calendar), _n_missing(item, calendar)
    edges = item.calendar.ends(calendar, np.r_[whole.first - 1, whole.ordinals]) + 1 - item.first
    n_known = len(item.values) - edges[-2]
    so_far, latest = np.full((2, len(whole.values)), np.nan)
    for k in np.flatnonzero(edges[:-1] >= week):
        start, size = edges[k], edges[k + 1] - edges[k]
        values = _carried_on(item.values[start - week : start + n_known], size, week)
        if not np.isnan(values := values[week : week + size]).all():
            so_far[k], latest[k] = np.nanmean(values), values[min(n_known, size) - 1]
    filled = _carried_on(item.values, n_missing, week)

    before = shifted(whole.values, 1)
    unit = before if np.nanmin(whole.values) > 0 else np.ones(len(before))
    moves = (whole.values - before) / unit
    a_year_ago = np.nan_to_num(shifted(moves, calendar.per_year))
    since = np.nan_to_num(latest - so_far)
    X = np.column_stack([(so_far - before) / unit, since / unit, a_year_ago, np.ones(len(moves))])
    misses = moves - X[:, 0]
    is_pair = np.append(~np.isnan(misses[:-1]), False)
    if np.isnan(X[-1, 0]) or not is_pair.any():
        return item.but(values=filled)
    past = X[is_pair]
    prior = np.diag(_PRIOR_PERIODS * (past**2).mean(axis=0) + 1e-300)
    expected = X @ np.linalg.solve(past.T @ past + prior, past.T @ misses[is_pair])
    counts = [np.count_nonzero(~np.isnan(filled[at:])) for at in (edges[-2], len(item.values))]
    filled[len(item.values) :] += unit[-1] * expected[-1] * counts[0] / max(counts[1], 1)
    errors = np.where(is_pair, unit[-1] * (misses - expected), 0.0)
    return item.but(values=filled, completion_errors=tuple(errors[::-1].tolist()))
