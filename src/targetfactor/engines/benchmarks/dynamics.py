"""How a target's shocks carry on from step to step, and what they have been, for any forecaster."""

from functools import partial

import numpy as np

from ...core.arrays import Array
from ...data.series import Series
from ...errors import InputError
from ...paths.comovement import History
from ...paths.path import Path, binary_root, correlation_root, effects_at
from ..forecaster.forecaster import built, modelled_for, own_model
from ..forecaster.own_past import OwnPast
from ..forecaster.spread import spread
from ..forecaster.tuning import Tuning
from ..windows.window import PathProblem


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


def history_of(problem: PathProblem) -> History:
    """Return the target's past as the joint model takes it. That of a constant is empty.

    Zeros and ones are scaled to a variance of one, which their path has too.
    """
    target, x, persistence = problem.target, np.zeros(0), 1.0
    if target.is_binary:
        x = target.known[problem.window.sample.start :]
        x, persistence = x / (np.nanstd(x) or 1.0), 0.0
    elif model := _own_model(problem):
        x, persistence = model.form.x[model.form.first_row :], model.persistence
    if not (np.abs(np.diff(x)) > 1e-12 * np.abs(x[1:])).any():
        x = x[:0]
    first = target.latest_period + 1 - len(x)
    return History(Series(target.name, target.series.calendar, first, x, ""), persistence)


def loading_of(problem: PathProblem, path: Path, history: History) -> Array:
    """Return the (S, S) effects on a path of moves in the values that its history has."""
    steps, x = np.eye(len(path.mean)), history.series.values
    if problem.target.is_binary or not len(x):
        return path.std[0] * steps
    scale, size = modelled_for(problem).path_scale, np.nanmean(np.abs(np.diff(x)))
    longer = PathProblem(problem.window, problem.target, np.arange(1, len(steps) + 1))
    mean = own_model(problem if problem.n_steps == len(steps) else longer).mean

    def on_path(moved: Array) -> Array:
        return path.scale.modelled(scale.smooth(built(problem, moved)))

    return np.nan_to_num(effects_at(on_path, mean, size * steps) / size)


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
