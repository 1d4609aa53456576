"""The covariance of a path's errors, from future shocks and from estimation."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...core.arrays import Array
from .own_past import OwnPast
from .tuning import Tuning

# At least this share of each shock's variance stays in a level, so that its interval keeps growing.
_LASTING_SHARE = 0.02
_FIRST_SURPRISE = 0.02  # A constant or a straight line is taken to be due one, of this share of it.


class Spread(NamedTuple):
    """The Student-t distribution of the errors of x over S steps."""

    root: Array  # (S, r) a square root of their covariance
    std: Array  # (S,)
    df: float


def _running_variances(squares: Array, decay: float, start: float, cap: float) -> Array:
    """Return the EWMA variance before each of n squared errors, and after the last.

    A squared error counts for at most `cap` times the current variance.
    """
    variance, least = start, 1e-3 * start
    variances, gain = [variance], 1 - decay
    for square in squares.tolist():  # min and max would take most of this loop's time
        most = cap * (variance if variance > least else least)
        variance += gain * ((most if square > most else square) - variance)
        variances.append(variance)
    return np.array(variances)


def _probabilities(squares: Array, variances: Array, dfs: Array) -> Array:
    """Return the posterior probability, (dfs, c), of each df with each of c paths of variances."""
    df = dfs[:, None]
    constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(df - 2) / 2
    misfit = np.log1p(squares / variances / (df[:, :, None] - 2)).sum(axis=2)
    log_likelihood = len(squares) * constant - (np.log(variances).sum(1) + (df + 1) * misfit) / 2
    odds = np.exp(log_likelihood - log_likelihood.max())
    return odds / odds.sum()


def _shock_variances(own: OwnPast, n_steps: int, tuning: Tuning) -> tuple[Array, float]:
    """Return the variances of the next S shocks and their df, from past one-step errors.

    The variance blends the window's with a slow and a fast running one, by the likelihood of each
    blend. An extreme error would inflate the running variances for years, so its excess over the
    cap is added separately and decays quickly.
    """
    errors = own.errors[0]
    rows, kept = (at[~np.isnan(errors[at - 1])] for at in (own.changes.rows, own.changes.kept))
    squares, kept = errors[rows - 1] ** 2, errors[kept - 1] ** 2
    typical = float(np.minimum(kept, 25 * kept.mean()).mean())  # cut at five sigma
    size = np.abs(own.changes.x).max() if own.form.scale.power == 1 else 1.0
    if typical <= (1e-10 * size) ** 2:  # It has never surprised, which is no proof that it cannot.
        squares = np.full(len(rows), typical := (_FIRST_SURPRISE * (size or 1.0)) ** 2 / len(rows))
    running = [_running_variances(squares, d, typical, tuning.cap) for d in tuning.running_decays]
    variances = np.array([np.full(len(squares) + 1, typical), *running])
    blends, dfs = np.array(tuning.variance_blends), np.array(tuning.interval_dfs)
    probabilities = _probabilities(squares, blends @ variances[:, :-1], dfs)
    of_window, of_slow, of_fast = probabilities.sum(axis=0) @ blends

    _, slow, fast = variances[:, -1]
    lasting = (of_window * typical + of_slow * slow) / (of_window + of_slow)
    steps, ages = np.arange(n_steps), len(errors) - 1 - rows
    usual = lasting + of_fast * tuning.fast_persistence**steps * (fast - lasting)
    extreme = np.maximum(squares - tuning.cap * lasting, 0.0) @ tuning.shock_decay**ages
    extreme += own.form.jump.size**2
    aftershocks = tuning.shock_share * extreme * tuning.shock_decay**steps
    # A variance from few errors is itself uncertain, which widens and fattens the tails.
    small_sample = len(kept) / (len(kept) - 3)
    df = 1 / max(probabilities.sum(axis=1) @ (1 / dfs), 1 / len(kept))
    return small_sample * usual + aftershocks, df


def spread(own: OwnPast, ratios: Array, tuning: Tuning) -> Spread:
    """Return the errors' distribution. `ratios` scale each step's variance for the predictors."""
    n_steps = len(ratios)
    variances, df = _shock_variances(own, n_steps, tuning)
    responses = own.differenced(own.responses[:n_steps, :n_steps])
    of_shocks = own.accumulated(np.sqrt(ratios)[:, None] * responses * np.sqrt(variances))
    root = np.hstack([of_shocks, own.error_root[:n_steps]])
    # The variance of an integrated series grows with every step.
    variance, least = (root**2).sum(axis=1), _LASTING_SHARE * variances.cumsum()
    growing = np.maximum.accumulate(variance - least) + least
    variance += own.persistence * (growing - variance)
    of_calendar = own.form.calendar_root[:n_steps]
    return Spread(
        np.hstack([root, of_calendar]), np.sqrt(variance + (of_calendar**2).sum(axis=1)), df
    )
