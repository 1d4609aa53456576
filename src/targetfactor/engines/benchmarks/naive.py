"""Benchmarks that estimate next to nothing: a random walk, one with drift, and last year again."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...data.series import interpolated
from ...data.transforms import shifted
from ...errors import InputError
from ...paths.path import MEAN, OWN_PAST, Parts, Path, Scale, correlation_root
from ..windows.sample import require_pairs
from ..windows.window import PathProblem


def _errors(problem: PathProblem, errors: Array) -> Array:
    """Keep the errors that lie in the window."""
    errors = errors[problem.window.sample.pair_rows(errors)]
    require_pairs(len(errors))
    return errors


def _path(scale: Scale, parts: Parts, responses: Array, errors: Array, used_df: int = 0) -> Path:
    """Return a Student-t path with (S, r) responses to independent shocks of the errors' size."""
    mean, df = parts.reference + sum(parts.moves.values()), len(errors) - used_df
    unit = np.sqrt(errors @ errors / (df - 2))
    path = Path(
        scale=scale,
        mean=mean,
        std=unit * np.linalg.norm(responses, axis=1),
        df=np.full(len(mean), float(df)),
        find_correlation_root=lambda: correlation_root(responses),
        find_parts=lambda: parts,
    )
    return path.as_chances() if scale.is_binary else path


def _walk(problem: PathProblem, with_drift: bool) -> Path:
    target, steps = problem.target, np.arange(1, problem.n_steps + 1)
    scale = target.scale if target.series.is_stated else replace(target.scale, power=1)
    x = target.on_scale(scale)
    changes = _errors(problem, x - shifted(x, 1))
    flat, responses = np.full(len(steps), x[-1 - target.delay]), np.tri(len(steps))
    if not with_drift:
        return _path(scale, Parts(flat, OWN_PAST, {}), responses, changes)
    parts = Parts(flat, OWN_PAST, {MEAN: steps * changes.mean()})
    responses = np.column_stack([responses, steps / np.sqrt(len(changes))])
    return _path(scale, parts, responses, changes - changes.mean(), used_df=1)


def random_walk(problem: PathProblem) -> Path:
    """Forecast the latest level."""
    return _walk(problem, with_drift=False)


def drift(problem: PathProblem) -> Path:
    """Forecast the latest level, moving on by the window's mean change."""
    return _walk(problem, with_drift=True)


def last_year(problem: PathProblem) -> Path:
    """Repeat the change of a year before or, for a stationary series, the value.

    Growth on a year before then stays where it is (Atkeson and Ohanian, 2001).
    """
    target, n_steps = problem.target, problem.n_steps
    year, in_changes = target.series.calendar.per_year, target.series.transform.differences > 0
    scale = target.scale
    if in_changes and not target.series.is_stated:
        scale = replace(scale, power=1 if (target.raw <= 0).any() else 0)
    x = target.on_scale(scale)
    z = x - shifted(x, 1) if in_changes else x
    errors = _errors(problem, z - shifted(z, year))

    known = interpolated(x[: len(x) - target.delay])
    if len(known) <= year:
        raise InputError("it needs over a year of values.")
    repeated = np.resize((np.diff(known) if in_changes else known)[-year:], n_steps)
    apart = np.subtract.outer(np.arange(n_steps), np.arange(n_steps))
    responses = ((apart >= 0) & (apart % year == 0)).astype(float)
    if in_changes:
        repeated, responses = known[-1] + repeated.cumsum(), responses.cumsum(axis=0)
    return _path(scale, Parts(repeated, OWN_PAST, {}), responses, errors)
