"""The default forecaster, `auto`.

`form` chooses how the target is modelled: z is the series or its change, without its seasons. Then

    z_{t+h} = autoregressions + seasons + reversal of a spike + weight_h * correction_h + error

where `own_past` gives the autoregressions, `correction` what the predictors add to them, and
`spread` the covariance of the errors. A binary target goes to `probit`.
"""

import numpy as np

from ...core.arrays import Array
from ...data.transforms import ahead
from ...paths.path import MEAN, OWN_PAST, Parts, Path, correlation_root
from ..windows.window import PathProblem
from .correction import Correction, by_driver, correction
from .form import TargetForm, form_of
from .own_past import OwnPast, own_past
from .probit import probit
from .regressors import DirectRegressors, in_batches
from .spread import spread
from .tuning import Tuning

_TUNING = Tuning()
# A spike began in so many of the latest periods, and peaked within so many. Both were chosen on
# the benchmarks.
_SPIKE_AGE, _SPIKE_RISE = 12, 3


def _spike_reversal(form: TargetForm, n_steps: int, tuning: Tuning) -> Array:
    """Return the S further changes of a level that has spiked and has begun to return.

    It keeps returning at the geometric rate seen since the peak. A jump that has held gives zeros.
    """
    recent = form.rows[form.rows >= len(form.z) - _SPIKE_AGE]
    clipped_off = np.abs(form.z[recent] - form.lagged[recent])
    jumps = recent[clipped_off > np.abs(form.lagged[recent])]
    for start in jumps if form.in_changes else ():
        moved = form.x[start:] - form.x[start - 1]
        peak = int(np.abs(moved).argmax())
        age = len(moved) - 1 - peak
        if peak >= _SPIKE_RISE:
            continue
        if not age or moved[-1] * moved[peak] <= 0:
            break
        rate = (moved[-1] / moved[peak]) ** (1 / age)
        return -tuning.spike_reversal * moved[-1] * (1 - rate) * rate ** np.arange(n_steps)
    return np.zeros(n_steps)


def _corrections(regressors: DirectRegressors, form: TargetForm, own: OwnPast) -> list[Correction]:
    """Regress the autoregressions' errors on the predictors, at each step with enough pairs."""
    outcomes = np.where(form.is_outlier, np.nan, form.z)
    n_rows = len(regressors.predictors.values)
    errors = ahead(outcomes[-n_rows:], own.forecasts.shape[1]) - own.forecasts[-n_rows:].T
    return [correction(regressors, *batch) for batch in in_batches(errors[:, :-1])]


def auto(problem: PathProblem, tuning: Tuning = _TUNING) -> Path:
    """Forecast one target's path. No step depends on how many more are asked for."""
    if problem.target.is_binary:
        return probit(problem, tuning)
    n_steps, form = problem.n_steps, form_of(problem, tuning)
    own = own_past(form, n_steps, problem.window.sample.lags, tuning)
    regressors = DirectRegressors(problem, form.lagged, len(form.z) - form.rows[0] + 1, tuning)
    corrections = _corrections(regressors, form, own)
    shifts, ratios = np.zeros(n_steps), np.ones(n_steps)
    for each in corrections:
        shifts[each.steps - 1], ratios[each.steps - 1] = each.shift, each.variance_ratio

    # Shrink the predictors' correction at long horizons when the target's mean has shifted.
    horizon = np.arange(1, n_steps + 1)
    weight = 1 - tuning.long_horizon_shrinkage * own.mean.moving_share**2 * (1 - 1 / horizon)
    seasons = np.resize(form.seasons_ahead, n_steps)
    of_own_past = own.forecasts[-1] + seasons + _spike_reversal(form, n_steps, tuning)
    start = form.latest if form.in_changes else 0.0

    def parts() -> Parts:
        moves = {n: weight * z for n, z in by_driver(regressors, corrections, n_steps).items()}
        mean = np.full(n_steps, own.mean.blend[-1])
        moves[OWN_PAST] += of_own_past - mean
        if not form.in_changes:
            return Parts(mean, MEAN, moves)
        moves[MEAN] += mean
        return Parts(np.full(n_steps, start), OWN_PAST, {n: z.cumsum() for n, z in moves.items()})

    root, std, df = spread(form, own, ratios, tuning)
    return Path(
        scale=form.scale,
        mean=start + form.accumulate(of_own_past + weight * shifts),
        std=std,
        df=np.full(n_steps, df),
        find_correlation_root=lambda: correlation_root(root),
        find_parts=parts,
    )
