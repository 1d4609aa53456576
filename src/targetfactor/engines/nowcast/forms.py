"""Choosing between a predictor's level and its change by their correlations with the target.

Production that has gone sideways for twenty years passes for stationary, and is left a level. It
is still its change that makes GDP grow, so a unit-root test alone would choose wrongly.
"""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.choice import codes_of_changes, with_seasons
from ...data.dataset import prepared
from ...data.diagnostics import is_binary
from ...data.series import Series, by_calendar
from .closeness import FEWEST_PAIRS, autocorrelation, closeness

_LEAST_AUTOCORRELATION = 0.5  # Less persistent levels are kept. Chosen on the benchmarks.


def _persistent_level(item: Series, calendar: Calendar, since: Array | None) -> Series | None:
    """Return the series' levels, or None unless they are persistent and have no stated code."""
    if item.is_stated or item.adopts_choice or item.code != "1":
        return None
    levels = item.flows().averaged(calendar).since(since)
    if levels.calendar != calendar or len(levels.observed) < FEWEST_PAIRS:
        return None
    if autocorrelation(levels.adjusted()) < _LEAST_AUTOCORRELATION or is_binary(levels.values):
        return None
    return levels


def _in_changes(series: list[Series], calendar: Calendar, since: Array | None) -> dict[int, Series]:
    """Return the persistent levels among the series in changes, under their positions."""
    options = enumerate(_persistent_level(item, calendar, since) for item in series)
    levels = {j: item for j, item in options if item is not None}
    codes = (
        code
        for *_, values in by_calendar(list(levels.values()))
        for code in codes_of_changes(values, calendar)
    )
    return {j: series[j].but(code=code, season={}) for j, code in zip(levels, codes, strict=True)}


def suited_to(
    targets: Sequence[Series], predictors: list[Series], calendar: Calendar, since: Array | None
) -> list[Series]:
    """Return the predictors, with each level in changes if those are closer to the targets.

    The correlation must be higher by its standard error, 1 / sqrt(n), on the data from `since`.
    All series come from `for_modelling`.
    """
    changed = _in_changes(predictors, calendar, since)
    modelled = [prepared(item, calendar).since(since) for item in targets]
    if not changed or any(len(item.observed) < FEWEST_PAIRS for item in modelled):
        return predictors
    changes = with_seasons(changed.values(), calendar, since)
    gains = []
    for target in modelled:
        of_levels, _ = closeness([predictors[j] for j in changed], target, calendar)
        of_changes, counts = closeness(changes, target, calendar)
        gains.append((of_changes - of_levels) * np.sqrt(counts) * (counts >= FEWEST_PAIRS))
    chosen = list(predictors)
    for j, item, gain in zip(changed, changes, np.mean(gains, axis=0), strict=True):
        if gain > 1:
            chosen[j] = item
    return chosen
