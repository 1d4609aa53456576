"""Conditioning a target's path on assumed paths for some series (Waggoner and Zha, 1999).

Those series are forecast too, so that all the paths are linear in shared shocks w. An assumption
fixes B w = d, with d its distance from that series' own baseline. A target with the root T then
moves by T B^+ d, and keeps the root T (I - B^+ B).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri

from ..core.arrays import Array
from ..errors import InputError, warn
from .assumptions import Assumption
from .path import Path
from .shocks import DatedPath, shared_roots
from .target import Target

_FAR = 8  # A value this many standard deviations from its baseline is more likely a mistake.


@dataclass(frozen=True)
class Constraint:
    """What is assumed of one series' path, written as weights @ (x - mean) = distances."""

    member: DatedPath
    weights: Array  # (m, S)
    distances: Array  # (m,)
    values: Array  # (m,), as the user gave them


def _distances(assumption: Assumption, member: DatedPath, baseline: Array, middle: Array) -> Array:
    """Return the assumed values' distances from the baseline, on the path's scale.

    `middle` is the mean of x, averaged over each value's steps.
    """
    scale, values = member.scale, assumption.values
    low, high = (0, 1) if scale.is_binary else (scale.lower, scale.upper)
    is_wrong = (values < low) | (values > high) | np.isnan(scale.modelled(values))
    if is_wrong.any():
        i = int(is_wrong.argmax())
        raise InputError(
            f"The scenario has {assumption.name} at {values[i]:g} in {assumption.labels[i]}, which "
            f"it cannot be; the baseline is {baseline[i]:.6g}. Give raw values, as in the data, "
            "and not changes or growth rates."
        )
    if scale.is_binary:  # at zero or one, this is the mean of a truncated normal
        density = np.exp(-(middle**2) / 2) / np.sqrt(2 * np.pi)
        return (values - baseline) * density / np.maximum(ndtr(middle) * ndtr(-middle), 1e-300)
    return scale.modelled(values) - scale.modelled(baseline)


def _note_slip(assumption: Assumption, target: Target, baseline: Array, sizes: Array) -> None:
    """Warn of a value that looks mistaken. `sizes` are the distances in standard deviations."""
    i = int(sizes.argmax())
    if sizes[i] <= _FAR:
        return
    value, usual = abs(assumption.values[i]), np.nanmax(np.abs(target.raw))
    slip = "a mistake in its units"
    if value > 3 * usual:
        slip = "a level given for a change, or a mistake in its units"
    elif value < abs(baseline[i]) / 3:
        slip = "a change or growth rate given for a level"
    warn(
        f"The scenario has {assumption.name} at {assumption.values[i]:g} in "
        f"{assumption.labels[i]}, {sizes[i]:.0f} standard deviations from its baseline of "
        f"{baseline[i]:.6g}, and far outside what its history supports. Is that {slip}?",
        code="scenario-far-off",
        remedy="A scenario takes raw values, as the data has them.",
    )


def _of_averages(rough: Constraint, wanted: Array) -> Constraint:
    """Refine a constraint on averages by Newton's method, since those are not linear in logs.

    `wanted` is what the unknown periods must add to each average.
    """
    member, shares, found = rough.member, rough.weights, rough
    power = member.scale.power
    for _ in range(8 if (wanted > 0).all() else 0):
        moves = member.root @ np.linalg.pinv(found.weights @ member.root) @ found.distances
        levels = member.scale.smooth(member.mean + moves)
        slopes = shares * member.scale.unit**power * np.abs(levels) ** (1 - power)
        weights = slopes / slopes.sum(axis=1, keepdims=True)
        missing = np.log(wanted / (shares @ levels)) * (shares @ levels) / slopes.sum(axis=1)
        found = replace(found, weights=weights, distances=weights @ moves + missing)
    return found


def constraint(assumption: Assumption, target: Target, member: DatedPath) -> Constraint:
    """Return the constraint on the assumed series' own path. Known periods count in an average."""
    latest, origin = target.latest_period, target.origin
    periods = latest + 1 + np.arange(len(member.mean))
    first, last = assumption.first[:, None], assumption.last[:, None]
    weights = ((first <= periods) & (periods <= last)) / (last - first + 1)
    known = [
        np.nanmean(target.raw[start - origin - 1 :]) if start <= latest else 0.0
        for start in assumption.first.tolist()
    ]
    known_share = 1 - weights.sum(axis=1)
    baseline = weights @ member.scale.centre(member.mean) + known_share * known
    distances = _distances(assumption, member, baseline, weights @ member.mean)
    spread = np.linalg.norm(weights @ member.root, axis=1)
    if not (spread > 0).all():
        raise InputError(
            f"The model leaves no doubt about {assumption.name}, so nothing shows what goes with "
            "a surprise in it. Leave it out of the scenario."
        )
    _note_slip(assumption, target, baseline, np.abs(distances) / spread)
    found = Constraint(member, weights, distances, assumption.values)
    if member.scale.power < 1 and (assumption.last > assumption.first).any():
        return _of_averages(found, assumption.values - known_share * known)
    return found


def conditioned(path: Path, member: DatedPath, constraints: Sequence[Constraint]) -> Path:
    """Return the path given the constraints. `member` is that path, dated, and may be in one."""
    members = [each.member for each in constraints]
    if not any(member is other for other in members):
        members.append(member)
    roots = list(shared_roots(members))
    root = next(root for root, other in zip(roots, members, strict=True) if other is member)
    fixed = block_diag(*(each.weights for each in constraints)) @ np.vstack(
        roots[: len(constraints)]
    )
    sizes = np.linalg.norm(fixed, axis=1)
    fixed, distances = fixed / sizes[:, None], np.concatenate([c.distances for c in constraints])

    gain = root @ np.linalg.pinv(fixed, rcond=1e-4)
    left = root - gain @ fixed
    std = np.linalg.norm(left, axis=1)
    mean = path.mean + gain @ (distances / sizes)
    for own in (each for each in constraints if each.member is member and path.scale.is_binary):
        rows, steps = np.nonzero(own.weights == 1)
        mean[steps] = ndtri(own.values[rows].clip(1e-15, 1 - 1e-15))
    return replace(
        path,
        mean=mean,
        std=path.std if path.scale.is_binary else np.where(std < 1e-7 * path.std, 0.0, std),
        find_correlation_root=lambda: left / np.maximum(std, 1e-300)[:, None],
    )
