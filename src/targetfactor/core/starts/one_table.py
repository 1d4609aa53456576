"""The data as one table, for the static models that EM starts from."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..moments import solve_each
from ..observations import Batch, Observations
from .spectrum import Spectrum

_LEAST_VALUES_PER_FACTOR = 3  # with fewer, a regression on the components is mostly noise


class OneTable(NamedTuple):
    """A sample in the form that a static model needs: a row for each period, and no gaps."""

    X: Array  # (T, p)
    Y: Array  # (T, q) less the effect of the controls
    control_coef: Array  # (q, c) by least squares


def by_period(batch: Batch, values: Array, n_periods: int) -> Array:
    """Hold each aggregated value over its period. Gaps stay at zero, the series' mean."""
    if batch.spans is None:
        return values
    row = np.searchsorted(batch.spans.end, np.arange(n_periods))
    return np.vstack([values, np.zeros(values.shape[1])])[row]


def _predictors(obs: Observations) -> Array:
    batches = [batch for batch in obs.batches if not batch.is_target]
    if len(batches) == 1:
        return by_period(batches[0], batches[0].values, obs.n_periods)
    X = np.empty((obs.n_periods, obs.n_predictors))
    for batch in batches:
        X[:, batch.columns] = by_period(batch, batch.values, obs.n_periods)
    return X


def less_controls(targets: Batch) -> tuple[Array, Array]:
    """Return the targets' residuals on the controls, zero if missing, and the coefficients."""
    if targets.controls is None:
        return targets.values, np.zeros((len(targets.columns), 0))
    root = 1.0 if targets.importance is None else np.sqrt(targets.importance)[:, None]
    coef = np.linalg.lstsq(root * targets.controls, root * targets.values, rcond=1e-8)[0].T
    return (targets.values - targets.controls @ coef.T) * targets.seen, coef


def as_one_table(obs: Observations) -> OneTable:
    """Return the sample with gaps at the mean, and rows scaled by the root of their importance."""
    X, targets = _predictors(obs.cleaned), obs.batches[-1]
    Y, coef = np.zeros((obs.n_periods, 0)), np.zeros((0, 0))
    if targets.is_target:
        values, coef = less_controls(targets)
        Y = by_period(targets, values, obs.n_periods)
    if obs.importance is None:
        return OneTable(X, Y, coef)
    root = np.sqrt(obs.importance / obs.importance.mean())[:, None]
    return OneTable(root * X, root * Y, coef)


def can_disaggregate(obs: Observations, n_factors: int) -> bool:
    """Return whether there is a single aggregated target, with enough unweighted values.

    Several targets may share a factor that the predictors' components miss.
    """
    target = obs.batches[-1]
    is_lone_aggregate = target.is_target and len(target.columns) == 1 and target.spans is not None
    has_enough = target.column_counts[0] >= _LEAST_VALUES_PER_FACTOR * n_factors
    return bool(is_lone_aggregate and has_enough and obs.importance is None)


def disaggregated(target: Batch, spectrum: Spectrum, n_factors: int) -> tuple[Array, float]:
    """Return the target's (T, 1) expected value by period, and the variance that is left over.

    It is a regression on the leading components, with each residual shared among its periods
    (Chow and Lin, 1971). A value that is merely held over its periods says nothing of the moves
    within them, and so turns the weakest factors a little. EM is slow to turn them back.
    """
    spans, n_periods, count = target.spans, len(spectrum.X), target.column_counts[0]
    assert spans is not None
    components = spectrum.X @ spectrum.to_predictors(np.eye(len(spectrum.values), n_factors))
    design, values = spans.aggregate(components), less_controls(target)[0][:, 0]
    precision = target.seen[:, 0] / spans.norm
    weighted = design.T * precision
    coef = solve_each((weighted @ design)[None], (weighted @ values)[None])[0]
    residuals = values - design @ coef
    expected = components @ coef + spans.share_out(precision * residuals, n_periods)

    noise_variance = precision.dot(residuals**2) / count
    unseen_share = 1 - count / n_periods  # each value shows one period's worth of noise
    return expected[:, None], float(unseen_share * noise_variance)


def innovations(columns: Array) -> Array:
    """Return the (T - 1, m) residuals of an AR(1) in each column. Zero marks a gap.

    A mild autocorrelation may well be the factors', so its cube is taken out, and not all of it.
    """
    both_seen = (columns[1:] != 0) & (columns[:-1] != 0)
    later, earlier = columns[1:] * both_seen, columns[:-1] * both_seen
    sizes = np.linalg.norm(later, axis=0) * np.linalg.norm(earlier, axis=0)
    correlation = np.einsum("tj,tj->j", later, earlier) / (sizes + 1e-300)
    return later - correlation**3 * earlier
