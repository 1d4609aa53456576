"""Joining a nowcast of a path's first m steps to a forecast of all of them.

The first steps take the nowcast's distribution. The later ones keep the forecast's distribution
conditional on the first, which is Jeffrey's (1965) rule. With the forecast's root split into blocks
R11, R21 and R22, and the gain G = R21 R11^-1,

    x_later = forecast_later + G (x_first - forecast_first) + R22 shocks

So both the nowcast's surprise and its uncertainty carry on.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.arrays import Array
from .path import Parts, Path
from .target import Target

# The part of a surprise beyond this many standard deviations may last, but gains no momentum:
# a crash says little about the next period's growth. The forecaster clips its own lags likewise.
_LARGEST_USUAL_SHOCK = 3.0
_WITHIN_THE_INTERVAL = 1.25  # A 90% interval reaches further than so many standard deviations.


def _gain(forecast: Path, surprise: Array) -> Array:
    """Return the (S - m, m) effect of a surprise in the first steps on the later ones."""
    m = len(surprise)
    first, later = forecast.root[:m, :m], forecast.root[m:, :m]
    to_shocks = np.linalg.pinv(first, rcond=1e-10)
    usual_share = _LARGEST_USUAL_SHOCK / np.abs(to_shocks @ surprise).clip(_LARGEST_USUAL_SHOCK)
    persistence = (later @ to_shocks)[:, -1].clip(0.0, 1.0)
    without_momentum = np.outer(persistence, first[-1])
    return (usual_share * later + (1 - usual_share) * without_momentum) @ to_shocks


def _combined_parts(
    nowcast: Parts, forecast: Parts, combine: Callable[[Array, Array], Array]
) -> Parts:
    """Combine each driver's parts of the two paths, by the linear function that combines them."""
    m, zeros = len(nowcast.reference), np.zeros(len(forecast.reference))
    # Measure the forecast from the nowcast's reference, if its own is of another kind.
    reference, own_name, moves = forecast
    if own_name != nowcast.reference_name:
        reference = zeros + nowcast.reference[-1]
        moves = moves | {own_name: moves.get(own_name, zeros) + forecast.reference - reference}
    return Parts(
        combine(nowcast.reference, reference),
        nowcast.reference_name,
        {
            name: combine(nowcast.moves.get(name, zeros[:m]), moves.get(name, zeros))
            for name in nowcast.moves | moves
        },
    )


def continued(nowcast: Path, forecast: Path, weights: Array | float = 1.0) -> Path:
    """Return the nowcast, carried on by a forecast on the same scale that is at least as long.

    The nowcast has these weights in its own steps, and the forecast has the rest. Their errors are
    taken to be perfectly correlated there, which errs on the wide side.
    """
    m = len(nowcast.mean)
    weights = np.broadcast_to(weights, m)
    gain = _gain(forecast, weights * (nowcast.mean - forecast.mean[:m]))
    effects = np.vstack([np.eye(m), gain]) * weights

    def combine(first: Array, whole: Array) -> Array:
        return whole + effects @ (first - whole[:m])

    root = forecast.root.copy()
    first = root[:m, :m] + weights[:, None] * (nowcast.root - root[:m, :m])
    root[:m, :m], root[m:, :m] = first, gain @ first
    joined = replace(
        forecast,
        mean=combine(nowcast.mean, forecast.mean),
        df=np.r_[1 / (weights / nowcast.df + (1 - weights) / forecast.df[:m]), forecast.df[m:]],
        find_parts=lambda: _combined_parts(nowcast.find_parts(), forecast.find_parts(), combine),
    )
    return joined.with_root(root)


def with_shock_of_at_least(path: Path, step: int, std: float) -> Path:
    """Return the path with a larger shock in one step, counted from zero, if its own is smaller."""
    root = path.root.copy()
    if not 0 < root[step, step] < std:
        return path
    root[:, step] *= std / root[step, step]
    return path.with_root(root)


def allowing_for(path: Path, other: Array) -> Path:
    """Widen a path until its interval holds what another reading of the data gives its first steps.

    It is for data that cannot tell a real move from a mistake. A path that is wide enough stays.
    """
    least = np.abs(other - path.mean[: len(other)]) / _WITHIN_THE_INTERVAL
    if not (least > path.std[: len(other)]).any():
        return path
    root = path.root.copy()
    for step, std in enumerate(least.tolist()):
        lacking = std**2 - root[step] @ root[step]
        if lacking > 0 and root[step, step] > 0:
            root[:, step] *= np.sqrt(1 + lacking / root[step, step] ** 2)
    return path.with_root(root)


def allowing_for_slip(path: Path, target: Target) -> Path:
    """Widen a path of levels, in case a latest value that was read as a slip is right after all."""
    if target.slip == 1:
        return path
    # The readings differ by a factor. In logs, the interval holds both and stays above zero.
    levels, logs = path.scale.smooth, replace(path.scale, power=0)
    if path.scale.power and (levels(path.mean) > 0).all():
        path = path.mapped(lambda x: logs.modelled(levels(x)), logs)
    return allowing_for(path, path.scale.modelled(target.slip * path.scale.smooth(path.mean)))
