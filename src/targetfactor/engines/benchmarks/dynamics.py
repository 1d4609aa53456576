"""How a target's shocks carry on from step to step, and what they have been, for any forecaster."""

import numpy as np

from ...core.arrays import Array
from ...data.transforms import ahead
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
    """Return the (S, S) root of the correlation between the target's next stationary values."""

    def find() -> Array:
        target, n_steps = problem.target, problem.n_steps
        if target.is_binary:
            return binary_root(target.raw, n_steps)
        root = np.tri(n_steps)  # This is a random walk's.
        if model := _own_model(problem):
            root = spread(*model, np.ones(n_steps), Tuning()).root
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
        form, own = model
        errors = np.full(len(target.known), np.nan)
        errors[len(errors) - len(form.z) + form.rows] = own.errors[form.rows]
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
    form, own = model
    errors = form.accumulate(ahead(form.z, n_steps) - own.forecasts[:, :n_steps].T)
    return errors[:, form.rows[0] :][:, ::-1]
