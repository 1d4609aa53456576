"""Giving bridge equations their share of a nowcast, by their past errors."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...data.forms.weighing import ramp
from ...errors import ModelWarning, listing, warn
from ...paths.continuation import continued, with_shock_of_at_least
from ...paths.past_errors import blended, error_ratio
from ...paths.path import Path
from ..windows.window import PathProblem
from .path import Bridge, bridge_for

# A bridge equation has all the weight if its errors are at most the first share of the nowcast's,
# and none from the second on. They were chosen on benchmarks/totals.py and benchmarks/nowcast.py.
_BRIDGE_RATIOS = 0.75, 1.05
# A larger gap, in the target's robust standard deviations, is taken for a mistake. The bound is a
# judgement, meant to leave room for a fall like that of output in the second quarter of 2020.
_LARGEST_CRASH = 40.0
_WITHIN_THE_INTERVAL = 1.25  # A 90% interval reaches further than so many standard deviations.


def _bridge_weights(bridge: Bridge, errors: Array) -> Array:
    """Return a bridge's weight in each of its steps, given the other engines' past errors."""
    pairs = zip(bridge.errors, errors, strict=False)
    per_year = bridge.target.series.calendar.per_year
    return 1 - ramp(np.array([error_ratio(*each, per_year) for each in pairs]), *_BRIDGE_RATIOS)


def _allowing_for(path: Path, bridge: Bridge, weights: Array) -> Path:
    """Widen a path until it holds what a bridge would give, if its extreme indicator is right.

    The data cannot tell a real crash in one series from a new base or a mistake.
    """
    gaps = np.abs(bridge.mean - path.mean[: len(weights)])
    is_possible = bool(gaps.max() <= _LARGEST_CRASH * bridge.steps[0][0].std)
    if weights.any():
        warn(
            f"The latest move of {listing(bridge.doubtful)} is extreme, and no other series shares "
            f"it. The nowcast of {bridge.target.name} does not follow it, "
            + ("but its interval allows for it." if is_possible else "and takes it for a mistake."),
            ModelWarning,
            code="indicator-doubted",
            subjects=[bridge.target.name],
            remedy="Check for a new base or a mistake. If the move is real, add --no-outliers.",
        )
    for step, gap in enumerate(np.diff(is_possible * weights * gaps, prepend=0.0).tolist()):
        path = with_shock_of_at_least(path, step, gap / _WITHIN_THE_INTERVAL)
    return path


def bridged(path: Path, problem: PathProblem, errors: Array) -> tuple[Path, Bridge | None, Array]:
    """Return the path with any bridge that earns a weight, that bridge, and its weight by step.

    `errors` are the path's own in the (m, n) past, for the m steps in which predictors have data.
    """
    bridge, barred = bridge_for(problem, path.scale, len(errors)), list[str]()
    while bridge and bridge.doubtful:
        path = _allowing_for(path, bridge, _bridge_weights(bridge, errors))
        barred += bridge.doubtful
        bridge = bridge_for(problem, path.scale, len(errors), barred)
    if bridge is None or not (weights := _bridge_weights(bridge, errors)).any():
        return path, None, np.ones(0)
    warn(
        f"A bridge equation on {listing(bridge.indicators)} has {weights.max():.0%} of the weight "
        f"in the nowcast of {problem.target.name}, by its past errors.",
        code="bridged",
    )
    first = blended(bridge.errors, errors[: len(weights)], weights[:, None])
    errors = np.vstack([first, errors[len(weights) :, : first.shape[1]]])
    joined = replace(continued(bridge.path, path, weights), past_errors=errors)
    if barred:  # The doubt stays, however sure the other indicators are.
        joined = replace(joined, std=np.maximum(joined.std, path.std))
    return joined, bridge, weights
