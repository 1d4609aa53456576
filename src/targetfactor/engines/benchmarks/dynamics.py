"""How a target's shocks carry on from step to step, and what they have been, for any forecaster."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...data.series import Series
from ...errors import InputError
from ...paths.comovement import History
from ...paths.conditioning import Member
from ...paths.continuation import allowing_for_slip
from ...paths.path import Path, Scale, binary_root, correlation_root, effects_at
from ..forecaster.forecaster import built, modelled_for, own_model
from ..forecaster.own_past import OwnPast
from ..forecaster.spread import spread
from ..forecaster.tuning import Tuning
from ..windows.window import PathProblem

# A share of the highest earlier value. Policy rates have fallen below it, and oil has not.
_NEAR_ZERO = 0.1


def _own_model(problem: PathProblem) -> OwnPast | None:
    """Return the default forecaster's model of the target's own past, if the target allows one."""
    try:
        return own_model(problem)
    except InputError:
        return None


def serial_root(problem: PathProblem) -> Array:
    """Return the (S, S) root of the correlation between the target's next stationary values."""

    def find() -> Array:
        target, n_steps = problem.target, problem.n_steps
        if target.is_binary:
            return binary_root(target.raw, n_steps)
        root = np.tri(n_steps)  # This is a random walk's.
        if model := _own_model(problem):
            root = spread(model, np.ones(n_steps), Tuning()).root
        for _ in range(target.series.transform.differences):
            root = np.diff(root, axis=0, prepend=0.0)
        return correlation_root(root)

    return problem.memo.get("serial root", find)


def history_of(problem: PathProblem, scale: Scale | None = None) -> History:
    """Return the target's history for the joint model. A constant target has an empty one.

    The history is on `scale` if one is given, unless the target is a total of flows; otherwise it
    is on the forecaster's scale. A binary target is scaled to a variance of one, as its path is.
    """
    target, x, persistence = problem.target, np.zeros(0), 1.0
    if target.is_binary:
        x = target.known[problem.window.sample.start :]
        x, persistence = x / (np.nanstd(x) or 1.0), 0.0
    elif model := _own_model(problem):
        x, persistence = model.form.x[model.form.first_row :], model.persistence
        if scale and modelled_for(problem).composition.is_plain:
            x = scale.modelled(model.form.scale.smooth(x))
    if not (np.abs(np.diff(x)) > 1e-12 * np.abs(x[1:])).any():
        x = x[:0]
    first = target.latest_period + 1 - len(x)
    return History(Series(target.name, target.series.calendar, first, x, ""), persistence)


def _loading(problem: PathProblem, path: Path, history: History) -> Array:
    """Return the (S, S) effects on a path of moves in the values that its history has."""
    steps, x = np.eye(len(path.mean)), history.series.values
    if not len(x):
        return path.std[0] * steps
    if problem.target.is_binary or modelled_for(problem).composition.is_plain:
        return steps
    whole = PathProblem(problem.window, problem.target, np.arange(1, len(steps) + 1))
    mean, size = own_model(whole).mean, np.nanmean(np.abs(np.diff(x)))
    effects = effects_at(lambda z: path.scale.modelled(built(problem, z)), mean, size * steps)
    return np.nan_to_num(effects / size)


def member_of(problem: PathProblem, path: Path, *, in_levels: bool = False) -> Member:
    """Return a forecast as a member of the joint model.

    A series that has come near zero, as an interest rate may, is taken in levels whatever suits its
    own forecast. In logs, a rise from 0.1 to 0.5 would count as one from 2 to 10. `in_levels` asks
    for that in any case.
    """
    target = problem.target
    joint = path = allowing_for_slip(path, target)
    nears_zero = (target.raw < _NEAR_ZERO * np.fmax.accumulate(target.raw)).any()
    if (nears_zero or in_levels) and path.scale.power < 1 and not target.series.is_stated:
        joint = path.mapped(path.scale.smooth, replace(path.scale, power=1))
    history = history_of(problem, joint.scale)
    loading = _loading(problem, joint, history)
    return Member(target, joint, history, loading, path, _level_errors(problem, path))


def _level_errors(problem: PathProblem, path: Path) -> Array:
    """Return the (m, n) past errors of a path's levels, up to the period after the origin.

    They are as large as they would be today. The autoregression's stand in for the steps of which
    the path has no record itself.
    """
    n_steps = min(problem.target.delay + 1, problem.n_steps)
    rows = [] if path.past_errors is None else list(path.past_errors[:n_steps])
    rows = list(map(np.multiply, rows, path.scale.slopes(path.mean)))
    if len(rows) < n_steps:
        if problem.target.is_binary or (errors := own_past_errors(problem, n_steps)) is None:
            return np.empty((n_steps, 0))
        scale, levels = modelled_for(problem).path_scale, path.scale.centre(path.mean)[:n_steps]
        rows += list(errors * scale.slopes(scale.modelled(levels))[:, None])[len(rows) :]
    return np.array([row[: min(map(len, rows))] for row in rows])


def own_past_errors(problem: PathProblem, n_steps: int) -> Array | None:
    """Return the (S, n) errors of the autoregression's forecasts of the target on its scale.

    Column j is for the origin j periods before the target's latest value. It is NaN where the
    outcome is not known. There are no errors if the target allows no autoregression.
    """
    if (model := _own_model(problem)) is None:
        return None
    errors = model.errors[:n_steps, model.changes.rows[0] :][:, ::-1]
    slopes = effects_at(partial(built, problem), model.mean[:n_steps], np.eye(n_steps))
    return np.where(np.isnan(errors), np.nan, slopes @ np.nan_to_num(errors))
