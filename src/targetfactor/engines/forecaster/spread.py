"""How uncertain a path is: the size of the shocks ahead, and what they and estimation add up to."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...core.arrays import Array
from .form import Form
from .own_past import OwnPast
from .tuning import Tuning

_LASTING_SHARE = 0.02  # of a shock's variance, at the least


class Spread(NamedTuple):
    root: Array  # (S, r) of the covariance of x
    std: Array  # (S,) of x
    df: float


def _running_variances(squares: Array, decay: float, start: float, cap: float) -> Array:
    """(n + 1,) before each square and after the last. None counts for over `cap` variances."""
    variance, least = start, 1e-3 * start
    variances, gain = [variance], 1 - decay
    for square in squares.tolist():  # min and max would take most of this loop's time
        most = cap * (variance if variance > least else least)
        variance += gain * ((most if square > most else square) - variance)
        variances.append(variance)
    return np.array(variances)


def _probabilities(squares: Array, variances: Array, dfs: Array) -> Array:
    """(dfs, c) that errors are Student-t with each of c paths of variances, (c, n)."""
    df = dfs[:, None]
    constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(df - 2) / 2
    misfit = np.log1p(squares / variances / (df[:, :, None] - 2)).sum(axis=2)
    evidence = len(squares) * constant - np.log(variances).sum(axis=1) / 2 - (df + 1) / 2 * misfit
    odds = np.exp(evidence - evidence.max())
    return odds / odds.sum()


def _shocks(form: Form, errors: Array, n_steps: int, tuning: Tuning) -> tuple[Array, float]:
    """(S,) variances, and their degrees of freedom, from the errors one step ahead.

    The variance blends the window's with a slow and a fast running one, in the shares that best
    foresaw past errors. What an error has beyond the cap would swell those for years, so it fades
    apart.
    """
    squares, kept = errors[form.rows] ** 2, errors[form.kept] ** 2
    rounding = (1e-12 * np.abs(form.x).max()) ** 2
    typical = float(np.minimum(kept, 25 * kept.mean()).mean()) + rounding
    running = [_running_variances(squares, d, typical, tuning.cap) for d in tuning.running_decays]
    variances = np.array([np.full(len(squares) + 1, typical), *running])
    blends, dfs = np.array(tuning.variance_blends), np.array(tuning.interval_dfs)
    probabilities = _probabilities(squares, blends @ variances[:, :-1], dfs)
    of_window, of_slow, of_fast = probabilities.sum(axis=0) @ blends

    _, slow, fast = variances[:, -1]
    lasting = (of_window * typical + of_slow * slow) / (of_window + of_slow)
    steps, ages = np.arange(n_steps), len(errors) - 1 - form.rows
    usual = lasting + of_fast * tuning.fast_persistence**steps * (fast - lasting)
    extreme = np.maximum(squares - tuning.cap * lasting, 0.0) @ tuning.shock_decay**ages
    aftershocks = tuning.shock_share * extreme * tuning.shock_decay**steps
    # A variance from few errors is itself uncertain, which widens and fattens the tails.
    few = len(kept) / (len(kept) - 3)
    df = 1 / max(probabilities.sum(axis=1) @ (1 / dfs), 1 / len(kept))
    return few * usual + aftershocks, df


def spread(form: Form, own: OwnPast, ratios: Array, tuning: Tuning) -> Spread:
    """`ratios` are what the predictors leave of each step's variance of z."""
    variances, df = _shocks(form, own.errors, len(ratios), tuning)
    of_shocks = np.sqrt(ratios)[:, None] * own.responses * np.sqrt(variances)
    root = form.accumulate(np.hstack([of_shocks, own.error_root]))
    variance = (root**2).sum(axis=1)
    if form.in_changes:  # a level that wanders is less certain with every step
        least = _LASTING_SHARE * variances.cumsum()
        variance = np.maximum.accumulate(variance - least) + least
    return Spread(root, np.sqrt(variance), df)
