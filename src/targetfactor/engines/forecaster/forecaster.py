"""Putting the default forecaster's path together."""

import numpy as np

from ...data.transforms import ahead
from ...paths.path import MEAN, OWN_PAST, Parts, Path, correlation_root
from ..windows.window import PathProblem
from .attribution import attributed
from .binary import binary
from .correction import Correction, correction
from .design import Designs, in_batches
from .form import Form, form_of
from .own_past import OwnPast, own_past
from .rebound import rebound
from .spread import spread
from .tuning import Tuning

_TUNING = Tuning()


def _corrections(designs: Designs, form: Form, own: OwnPast) -> list[Correction]:
    """For the first steps, as far as there are enough pairs."""
    outcomes = np.where(form.is_outlier, np.nan, form.z)
    n_rows = len(designs.predictors.values)
    errors = ahead(outcomes[-n_rows:], own.forecasts.shape[1]) - own.forecasts[-n_rows:].T
    return [correction(designs, *batch) for batch in in_batches(errors[:, :-1])]


def auto(problem: PathProblem, tuning: Tuning = _TUNING) -> Path:
    """No step depends on how many more are asked for."""
    if problem.target.is_binary:
        return binary(problem, tuning)
    n_steps, form = problem.n_steps, form_of(problem, tuning)
    own = own_past(form, n_steps, problem.window.sample.lags, tuning)
    designs = Designs(problem, form.lagged, len(form.z) - form.rows[0] + 1, tuning)
    corrections = _corrections(designs, form, own)
    shifts, ratios = np.zeros(n_steps), np.ones(n_steps)
    for each in corrections:
        shifts[each.steps - 1], ratios[each.steps - 1] = each.shift, each.variance_ratio

    # Where the mean has moved, so has what the predictors once said of the further future.
    trust = 1 - tuning.distrust * own.means.moves**2 * (1 - 1 / np.arange(1, n_steps + 1))
    seasons = np.resize(form.seasons_ahead, n_steps)
    of_own_past = own.forecasts[-1] + seasons + rebound(form, n_steps, tuning)
    start = form.latest if form.in_changes else 0.0

    def parts() -> Parts:
        moves = {name: trust * z for name, z in attributed(designs, corrections, n_steps).items()}
        mean = np.full(n_steps, own.means.blend[-1])
        moves[OWN_PAST] += of_own_past - mean
        if not form.in_changes:
            return Parts(mean, MEAN, moves)
        moves[MEAN] += mean
        return Parts(np.full(n_steps, start), OWN_PAST, {n: z.cumsum() for n, z in moves.items()})

    root, std, df = spread(form, own, ratios, tuning)
    return Path(
        scale=form.scale,
        mean=start + form.accumulate(of_own_past + trust * shifts),
        std=std,
        df=np.full(n_steps, df),
        find_correlation_root=lambda: correlation_root(root),
        find_parts=parts,
    )
