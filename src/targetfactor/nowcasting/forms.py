"""Whether a predictor's level or its change tells more about the target.

Production that has gone sideways for twenty years passes for stationary, and is left a level. It
is still its change that makes GDP grow. So for a nowcast the target has a say in the choice.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..data.aggregation import spans_between
from ..data.calendars import Calendar
from ..data.choice import with_seasons
from ..data.dataset import prepared
from ..data.persistence import changes_are_proportional, is_binary
from ..data.series import Series, on_periods

_FEWEST_PAIRS = 20
_LEAST_AUTOCORRELATION = 0.5  # of a level whose change is worth trying


def _rank_correlations(left: Array, right: Array) -> tuple[Array, Array]:
    """(m,) of (n, m) columns with (n, m or 1) others, which no crisis can decide; their counts."""
    is_pair = ~np.isnan(left + right)
    ranks = [pd.DataFrame(np.where(is_pair, side, np.nan)).rank() for side in (left, right)]
    x, y = (np.nan_to_num((side - side.mean()).to_numpy()) for side in ranks)
    sizes = np.sqrt((x**2).sum(axis=0) * (y**2).sum(axis=0))
    return (x * y).sum(axis=0) / np.maximum(sizes, 1e-300), is_pair.sum(axis=0)


def _closeness(series: Sequence[Series], target: Series, calendar: Calendar) -> tuple[Array, Array]:
    """(m,) the size of each one's correlation with the prepared target, aggregated as that is."""
    ends = calendar.ends(target.calendar, np.r_[target.first - 1, target.ordinals])
    values = on_periods([prepared(item, calendar) for item in series], ends[0] + 1, ends[-1])
    spans = spans_between(ends - ends[0], target.transform.aggregation)
    is_whole = spans.aggregate(np.isnan(values).astype(float)) == 0
    aggregated = np.where(is_whole, spans.aggregate(np.nan_to_num(values)), np.nan)
    correlations, counts = _rank_correlations(aggregated, target.values[:, None])
    return np.abs(correlations), counts


def _in_changes(item: Series, calendar: Calendar, since: Array | None) -> Series | None:
    """None unless it is a persistent level that nobody asked for."""
    if item.is_stated or item.adopts_choice or item.code != "1":
        return None
    levels = item.averaged(calendar) if since is None else item.averaged(calendar).since(since)
    if levels.calendar != calendar or len(levels.observed) < _FEWEST_PAIRS:
        return None
    adjusted = levels.adjusted().values[:, None]
    [autocorrelation], _ = _rank_correlations(adjusted[1:], adjusted[:-1])
    if autocorrelation < _LEAST_AUTOCORRELATION or is_binary(levels.values):
        return None
    [in_logs] = changes_are_proportional(levels.values[:, None])
    return item.but(code="5" if in_logs else "2", season=())


def suited_to(
    targets: Sequence[Series], predictors: list[Series], calendar: Calendar, since: Array | None
) -> list[Series]:
    """With a level in changes where those are closer to the targets by a standard error.

    All are as `for_modelling` gave them, judged from the day `since`.
    """
    options = {j: _in_changes(item, calendar, since) for j, item in enumerate(predictors)}
    changed = {j: item for j, item in options.items() if item is not None}
    modelled = [prepared(item, calendar) for item in targets]
    modelled = [item if since is None else item.since(since) for item in modelled]
    if not changed or any(len(item.observed) < _FEWEST_PAIRS for item in modelled):
        return predictors
    changes = with_seasons(changed.values(), calendar, since)
    gains = []
    for target in modelled:
        of_levels, _ = _closeness([predictors[j] for j in changed], target, calendar)
        of_changes, counts = _closeness(changes, target, calendar)
        gains.append((of_changes - of_levels) * np.sqrt(counts) * (counts >= _FEWEST_PAIRS))
    chosen = list(predictors)
    for j, item, gain in zip(changed, changes, np.mean(gains, axis=0), strict=True):
        if gain > 1:
            chosen[j] = item
    return chosen
