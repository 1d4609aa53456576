"""How a target's shocks carry on from step to step, and what they have been, for any forecaster."""

import numpy as np

from ...core.arrays import Array
from ...data.transforms import shifted
from ...errors import InputError
from ...paths.path import Scale, binary_root, correlation_root
from ..forecaster.form import Form, form_of
from ..forecaster.own_past import OwnPast, own_past
from ..forecaster.spread import spread
from ..forecaster.tuning import Tuning
from ..windows.window import PathProblem


def _own_model(problem: PathProblem) -> tuple[Form, OwnPast] | None:
    """The default forecaster's model of the own past; None if the target does not allow one."""

    def fit() -> tuple[Form, OwnPast] | None:
        try:
            form = form_of(problem, Tuning())
        except InputError:
            return None
        return form, own_past(form, problem.n_steps, None, Tuning())

    return problem.memo.get("own past", fit)


def serial_root(problem: PathProblem, scale: Scale) -> Array:
    """(S, S) the root of the correlation across the steps of a path on that scale."""
    n_steps, series = problem.n_steps, problem.target.series
    if scale.is_binary:
        return binary_root(problem.target.raw, n_steps)
    model = _own_model(problem)
    root = np.tri(n_steps)  # a random walk's
    if model:
        root = spread(*model, np.ones(n_steps), Tuning()).root
    if scale.is_transformed:
        lag = series.calendar.per_year if series.code in ("ch1", "pc1") else 1
        for _ in range(series.transform.differences):
            root = root - np.nan_to_num(shifted(root, lag))
    return correlation_root(root)


def past_shocks(problem: PathProblem) -> Array:
    """(T,) the errors of the own past, clipped and of length one; zero where there is none."""
    target = problem.target
    model = None if target.is_binary else _own_model(problem)
    errors = np.r_[np.nan, np.diff(target.raw)]
    if model:
        form, own = model
        errors = np.full(len(target.raw), np.nan)
        errors[len(errors) - target.delay - len(form.z) + form.rows] = own.errors[form.rows]
    seen = ~np.isnan(errors)
    errors = np.where(seen, errors - errors[seen].sum() / max(seen.sum(), 1), 0.0)
    reach = 5 * np.abs(errors).sum() / max(seen.sum(), 1)
    errors = errors.clip(-reach, reach)
    return errors / max(float(np.linalg.norm(errors)), 1e-300)
