"""The default forecaster, `auto`.

`form` takes the calendar and the seasons out of the target, on a scale between levels and logs.

    x_{t+h} = own past + calendar + weight_h * correction_h + error

where `own_past` gives the forecast from the target alone, `correction` what the predictors add to
it, and `spread` the covariance of the errors. A binary target goes to `probit`.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...data.transforms import ahead
from ...paths.path import MEAN, OWN_PAST, Parts, Path, correlation_root
from ..windows.window import PathProblem
from .correction import by_driver, correction
from .form import form_of
from .modelled import Modelled, modelled_of
from .own_past import OwnPast, own_past
from .probit import probit
from .regressors import DirectRegressors, in_batches
from .spread import spread
from .tuning import Tuning
from .wording import form_in_words, note_jump

_TUNING = Tuning()


def modelled_for(problem: PathProblem, *, nears_zero: bool = False) -> Modelled:
    """Return what the forecaster models for this target. A problem's first call settles it."""
    find = partial(modelled_of, problem.target, problem.window.sample, nears_zero=nears_zero)
    return problem.memo.get("modelled", find)


def own_model(problem: PathProblem, tuning: Tuning = _TUNING) -> OwnPast:
    """Return the forecast from the target's own past, which all its forecasters share."""

    def fit() -> OwnPast:
        sample = problem.window.sample
        form = form_of(modelled_for(problem), sample, problem.n_steps)
        return own_past(form, problem.n_steps, sample.lags, tuning)

    return problem.memo.get(tuning, fit)


def built(problem: PathProblem, x: Array) -> Array:
    """Return the target on its path's scale, for (S, N) values of what the forecaster models."""
    (composition, _, scale, _), target = modelled_for(problem), problem.target
    return (
        x
        if composition.is_plain
        else composition.built(scale.smooth(x), target.latest, target.latest_period)
    )


def _from_predictors(
    problem: PathProblem, own: OwnPast, tuning: Tuning
) -> tuple[Array, Array, Callable[[], dict[str, Array]]]:
    """Regress the own past's errors on the predictors, at each step with enough pairs.

    It returns each step's shift and variance ratio, and a function that splits the shifts.
    """
    n_steps, n_rows = problem.n_steps, len(own.lagged) - own.form.first_row
    shifts, ratios = np.zeros(n_steps), np.ones(n_steps)
    is_kept = np.isin(np.arange(len(own.lagged)), own.changes.kept)[-n_rows:]
    errors = own.differenced(own.errors)[:, -n_rows:]
    batches = list(in_batches(np.where(ahead(is_kept, n_steps) == 1, errors, np.nan)[:, :-1]))
    can_fit = batches and len(problem.window.known) > 1
    names = problem.window.predictors(len(problem.target.raw) - n_rows).names if can_fit else []
    if not set(names) - {problem.target.name}:
        return shifts, ratios, lambda: {OWN_PAST: np.zeros(n_steps), MEAN: np.zeros(n_steps)}
    regressors = DirectRegressors(problem, own.lagged, n_rows, tuning)
    corrections = [correction(regressors, *batch) for batch in batches]
    for each in corrections:
        shifts[each.steps - 1], ratios[each.steps - 1] = each.shift, each.variance_ratio
    return shifts, ratios, lambda: by_driver(regressors, corrections, n_steps)


def auto(problem: PathProblem, tuning: Tuning = _TUNING) -> Path:
    """Forecast one target's path. No step depends on how many more are asked for."""
    if problem.target.is_binary:
        return probit(problem, tuning)
    n_steps, own, modelled = problem.n_steps, own_model(problem, tuning), modelled_for(problem)
    shifts, ratios, split = _from_predictors(problem, own, tuning)
    problem.window.forms[problem.target.name] = form_in_words(modelled, own)
    note_jump(problem.target, own)

    # Shrink the predictors' correction at long horizons when the target's mean has shifted.
    horizon = np.arange(1, n_steps + 1)
    weight = 1 - tuning.long_horizon_shrinkage * own.moving_share**2 * (1 - 1 / horizon)

    def parts() -> Parts:
        by_name = split()
        effects = own.accumulated(weight[:, None] * np.column_stack([*by_name.values()]))
        moves = dict(zip(by_name, effects.T, strict=True))
        drift, level = own.long_run
        latest = modelled.scale.modelled(modelled.flows.known[-1:])
        reference = np.full(n_steps, latest if own.persistence >= 0.5 else level)
        of_mean = drift * horizon * (own.persistence >= 0.5)
        moves[MEAN] += of_mean
        moves[OWN_PAST] += own.mean - reference - of_mean
        return Parts(reference, OWN_PAST if own.persistence >= 0.5 else MEAN, moves)

    root, std, df = spread(own, ratios, tuning)
    path = Path(
        scale=modelled.scale,
        mean=own.mean + own.accumulated(weight * shifts),
        std=std,
        df=np.full(n_steps, df),
        find_correlation_root=lambda: correlation_root(root),
        find_parts=parts,
    )
    if modelled.composition.is_plain:
        return path
    return path.mapped(partial(built, problem), modelled.path_scale)
