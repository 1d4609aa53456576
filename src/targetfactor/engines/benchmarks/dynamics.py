"""How a target's shocks carry on from step to step, and what they have been, for any forecaster."""

from functools import partial

import numpy as np

from ...core.arrays import Array
from ...errors import InputError
from ...paths.path import binary_root, correlation_root, effects_at
from ..forecaster.forecaster import built, own_model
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


def past_residuals(problem: PathProblem) -> Array:
    """Return the target's residuals up to its latest value, clipped and of length one."""
    target = problem.target
    model = None if target.is_binary else _own_model(problem)
    errors = np.r_[np.nan, np.diff(target.known)]
    if model:
        rows, errors = model.changes.rows, np.full(len(target.known), np.nan)
        errors[len(errors) - len(model.lagged) + rows] = model.errors[0, rows - 1]
    seen = ~np.isnan(errors)
    errors = np.where(seen, errors - errors[seen].sum() / max(seen.sum(), 1), 0.0)
    reach = 5 * np.abs(errors).sum() / max(seen.sum(), 1)
    errors = errors.clip(-reach, reach)
    return errors / max(float(np.linalg.norm(errors)), 1e-300)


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
