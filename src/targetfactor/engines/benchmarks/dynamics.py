"""How a target's shocks carry on from step to step, and what they have been, for any forecaster."""

import numpy as np

from ...core.arrays import Array
from ...errors import InputError
from ...paths.path import binary_root, correlation_root
from ..forecaster.form import TargetForm, form_of
from ..forecaster.own_past import OwnPast, own_past
from ..forecaster.spread import spread
from ..forecaster.tuning import Tuning
from ..windows.window import PathProblem


def _own_model(problem: PathProblem) -> tuple[TargetForm, OwnPast] | None:
    """Fit the default forecaster's autoregression, if the target allows one."""

    def fit() -> tuple[TargetForm, OwnPast] | None:
        try:
            form = form_of(problem, Tuning())
        except InputError:
            return None
        return form, own_past(form, problem.n_steps, None, Tuning())

    return problem.memo.get("own past", fit)


def serial_root(problem: PathProblem) -> Array:
    """Return the (S, S) root of the correlation between the steps of the target's path."""
    n_steps = problem.n_steps
    if problem.target.is_binary:
        return binary_root(problem.target.raw, n_steps)
    if model := _own_model(problem):
        return correlation_root(spread(*model, np.ones(n_steps), Tuning()).root)
    return correlation_root(np.tri(n_steps))  # This is a random walk's.


def past_residuals(problem: PathProblem) -> Array:
    """Return the target's residuals up to its latest value, clipped and of length one."""
    target = problem.target
    model = None if target.is_binary else _own_model(problem)
    errors = np.r_[np.nan, np.diff(target.known)]
    if model:
        form, own = model
        errors = np.full(len(target.known), np.nan)
        errors[len(errors) - len(form.z) + form.rows] = own.errors[form.rows]
    seen = ~np.isnan(errors)
    errors = np.where(seen, errors - errors[seen].sum() / max(seen.sum(), 1), 0.0)
    reach = 5 * np.abs(errors).sum() / max(seen.sum(), 1)
    errors = errors.clip(-reach, reach)
    return errors / max(float(np.linalg.norm(errors)), 1e-300)
