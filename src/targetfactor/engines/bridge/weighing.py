"""Giving bridge equations their share of a nowcast, by their past errors."""

from dataclasses import replace
from functools import reduce

import numpy as np

from ...core.arrays import Array
from ...data.forms.weighing import ramp
from ...data.outliers import SHORTEST_SHIFT
from ...errors import ModelWarning, listing, warn
from ...paths.continuation import allowing_for, continued
from ...paths.past_errors import blended, error_ratio
from ...paths.path import Path
from ..benchmarks.dynamics import own_past_errors
from ..windows.window import PathProblem
from .path import Bridge, bridge_for

# A bridge equation has all the weight if its errors are at most the first share of the nowcast's,
# and none from the second on. They were chosen on benchmarks/totals.py and benchmarks/nowcast.py.
_BRIDGE_RATIOS = 0.75, 1.05


def _bridge_weights(bridge: Bridge, errors: Array) -> Array:
    """Return a bridge's weight in each of its steps, given the other engines' past errors."""
    pairs = zip(bridge.errors, errors, strict=False)
    per_year = bridge.target.series.calendar.per_year
    return 1 - ramp(np.array([error_ratio(*each, per_year) for each in pairs]), *_BRIDGE_RATIOS)


def _has_lasted(bridge: Bridge) -> bool:
    """Tell whether its extreme moves are neither a passing mistake nor a change of units."""
    breaks = bridge.doubtful.values()
    return all(each.n_values >= SHORTEST_SHIFT and not each.power_of_ten for each in breaks)


def _is_mistaken(bridge: Bridge) -> bool:
    return any(each.is_mistake for each in bridge.doubtful.values())


def _note_doubt(bridge: Bridge, is_followed: bool) -> None:
    fate = "does not follow it, but its interval allows for it"
    if is_followed:
        fate = "follows it, since it has lasted, but its interval allows for a mistake"
    elif _is_mistaken(bridge):
        fate = "takes it for a slipped decimal point"
    warn(
        f"The latest move of {listing(bridge.doubtful)} is extreme, and no other series shares it. "
        f"The nowcast of {bridge.target.name} {fate}.",
        ModelWarning,
        code="indicator-doubted",
        subjects=[bridge.target.name],
        remedy="Check for a new base or a mistake. If the move is real, add --no-outliers.",
    )


def _joined(path: Path, bridge: Bridge | None, weights: Array, errors: Array) -> Path:
    """Return the path with a bridge at these weights, and with the past errors of the two."""
    if bridge is None or not weights.any():
        return path
    first = blended(bridge.errors, errors[: len(weights)], weights[:, None])
    errors = np.vstack([first, errors[len(weights) :, : first.shape[1]]])
    return replace(continued(bridge.path, path, weights), past_errors=errors)


def bridged(path: Path, problem: PathProblem, errors: Array) -> tuple[Path, Bridge | None, Array]:
    """Return the path with any bridge that earns a weight, that bridge, and its weight by step.

    `errors` are the path's own in the (m, n) past, for the m steps in which predictors have data.
    The data cannot tell a crash in one indicator from a new base or a mistake. So the path follows
    such a move only if it has lasted, and its interval holds both readings.
    """
    bridge, doubted = bridge_for(problem, path.scale, len(errors)), list[Bridge]()
    while bridge and bridge.doubtful:
        doubted.append(bridge)
        barred = [name for each in doubted for name in each.doubtful]
        bridge = bridge_for(problem, path.scale, len(errors), barred)
    weights = _bridge_weights(bridge, errors) if bridge else np.ones(0)
    joined = _joined(path, bridge, weights, errors)
    readings = [each.mean for each in doubted if not _is_mistaken(each)]
    if doubted and _has_lasted(doubted[0]):
        # The other engines owe their record to the indicator that they now ignore. So it competes
        # with what can be done without it.
        without = bridge.errors if bridge else own_past_errors(problem, len(errors))
        if without is not None and (earned := _bridge_weights(doubted[0], without)).any():
            readings.append(joined.mean[: len(errors)])
            bridge, weights = doubted[0], earned
            joined = _joined(path, bridge, weights, errors)
    for each in doubted:
        _note_doubt(each, each is bridge)
    if doubted:  # The doubt stays, however sure the other indicators are.
        joined = replace(joined, std=np.maximum(joined.std, path.std))
    joined = reduce(allowing_for, readings, joined)
    if bridge is None or not weights.any():
        return joined, None, np.ones(0)
    warn(
        f"A bridge equation on {listing(bridge.indicators)} has {max(weights.max(), 0.01):.0%} of "
        f"the weight in the nowcast of {problem.target.name}, by its past errors.",
        code="bridged",
    )
    return joined, bridge, weights
