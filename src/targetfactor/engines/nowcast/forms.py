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
from ...data.series import Series
from .closeness import FEWEST_PAIRS, autocorrelation, closeness

_LEAST_AUTOCORRELATION = 0.5  # Less persistent levels are kept. Chosen on the benchmarks.


def _in_changes(item: Series, calendar: Calendar, since: Array | None) -> Series | None:
    """Return the series in changes, or None unless it is a persistent level with no stated code."""
    if item.is_stated or item.adopts_choice or item.code != "1":
        return None
    levels = item.flows().averaged(calendar).since(since)
    if levels.calendar != calendar or len(levels.observed) < FEWEST_PAIRS:
        return None
    if autocorrelation(levels.adjusted()) < _LEAST_AUTOCORRELATION or is_binary(levels.values):
        return None
    [code] = codes_of_changes(levels.values[:, None], calendar)
    return item.but(code=code, season={})


def suited_to(
    targets: Sequence[Series], predictors: list[Series], calendar: Calendar, since: Array | None
) -> list[Series]:
    """Return the predictors, with each level in changes if those are closer to the targets.

    The correlation must be higher by its standard error, 1 / sqrt(n), on the data from `since`.
    All series come from `for_modelling`.
    """
    options = {j: _in_changes(item, calendar, since) for j, item in enumerate(predictors)}
    changed = {j: item for j, item in options.items() if item is not None}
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
