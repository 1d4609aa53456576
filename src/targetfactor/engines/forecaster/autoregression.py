"""An average of Bayesian autoregressions of z, a target's level or its change, iterated forward.

In one autoregression z returns to its mean. In the other, the level x does too. Both are linear in
a state s_t, which holds the latest values of z, its constant mean, and the gap of x to its mean:

    z_{t+1} = coef @ s_t + e_{t+1}        s_{t+1} = shift @ s_t + impact * z_{t+1}

An autoregression mistakes a shift in the mean for strong momentum, and then overshoots. So the more
the mean is seen to move, the more the later steps are drawn toward a moving average.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ...core.arrays import Array
from ...data.diagnostics import trend_strength
from ...data.forms.weighing import ramp
from ...data.outliers import FEW, OutlierRule
from ...data.series import interpolated
from .form import TargetForm, bridged
from .regression import robust_precisions
from .tuning import Tuning, lag_decay

_MEAN, _GAP = -2, -1  # positions in the state, after the lags
_RARE = 0.04  # outliers in a larger share of the pairs are the target's own way, and are kept
_RUN = 13  # periods over which changes must stay large to be believed
_LARGEST_ROOT = 0.995  # coefficients are scaled down until the autoregression is this stable


@dataclass(frozen=True)
class Outcomes:
    """What an autoregression is fitted to. The arrays of n rows end with the latest value."""

    in_changes: bool
    x: Array  # (n,) the level, with gaps interpolated
    z: Array  # (n,) the level or its change, as observed
    lagged: Array  # (n,) z as a regressor: clipped, and with no gaps
    rows: Array  # those whose z is an outcome in the window
    kept: Array  # the same without outliers
    year: int
    trendless: float  # one if x may return to its mean, and zero if it plainly has a trend

    @classmethod
    def of(cls, form: TargetForm, tuning: Tuning, *, in_changes: bool) -> "Outcomes":
        """Take the target's changes, or else its level without spikes and shifts."""
        x, gaps = interpolated(form.x), np.isnan(form.x)
        z = lagged = np.where(gaps, np.nan, form.cleaned)
        if in_changes:
            # A change across a gap is shared out, and the part that ends it is an outcome.
            changes = np.diff(x, prepend=np.nan)
            z, middle = np.where(gaps, np.nan, changes), np.median(changes[form.first_row + 1 :])
            # A wild change says little about the next, unless most of the last year's were like it.
            reach = tuning.lag_clip * np.abs(changes[form.first_row + 1 :] - middle).mean()
            lately = median_filter(np.nan_to_num(changes, nan=middle), _RUN, origin=_RUN // 2)
            reach = np.maximum(reach, 2 * np.abs(lately - middle))
            # The shares of a change inside its gap would give the outcome away, and are no lags.
            lagged = z.clip(middle - reach, middle + reach)
        rows = np.flatnonzero(~gaps)
        rows = rows[rows > form.first_row]
        rule = OutlierRule.fit(z[rows, None]) if form.sets_outliers_aside else OutlierRule.off(1)
        lagged, is_outlier = rule.clipped(lagged[:, None])[:, 0], rule.cells(z[:, None])[:, 0]
        is_outlier &= is_outlier[rows].sum() <= max(FEW, _RARE * len(rows))
        kept, trendless = rows[~is_outlier[rows]], _trendless(x[rows], form.year, tuning)
        return cls(in_changes, x, z, bridged(lagged), rows, kept, form.year, trendless)


def _trendless(x: Array, year: int, tuning: Tuning) -> float:
    """A trend is a correlation with time or, where slumps hide that, a rise in most years."""
    [trend] = trend_strength(x[:, None])
    rises = np.count_nonzero(x[year:] > x[:-year]) / max(len(x) - year, 1)
    return float(ramp(trend, *tuning.trending[::-1]) * ramp(rises, *tuning.rising[::-1]))


class LongRunMean(NamedTuple):
    """The mean that z returns to: a blend of a constant and a slowly moving average."""

    constant: float
    standard_error: float  # that of the constant
    blend: Array  # (n,) the blend at each row
    moving_share: float  # the moving average's weight in it


class _StateSpace(NamedTuple):
    states: Array  # (n, m) s_t, in standard deviations of z
    shift: Array  # (m, m)
    impact: Array  # (m,)


class _Autoregression(NamedTuple):
    """A model whose coefficients on the state are base + basis @ b, for c free parameters b."""

    base: Array  # (m,)
    basis: Array  # (m, c)
    priors: Array  # (priors, c) candidate prior variances of b
    prior_odds: float
    reverts: bool = False  # whether the last parameter is the coefficient on the gap


class _Estimate(NamedTuple):
    coef: Array  # (m,) the posterior mean
    error_root: Array  # (m, c) a square root of the posterior covariance
    log_likelihood: float  # marginal over the coefficients and the priors


class _Iterated(NamedTuple):
    weights: Array  # (S, m) each step's forecast is its row times the current state
    states: Array  # (S, m) the expected state before each step


@dataclass(frozen=True)
class Autoregressions:
    """The autoregressions' forecasts of z and their errors, in z's units."""

    mean: LongRunMean
    forecasts: Array  # (n, S) from each row, with parameters estimated on the whole window
    responses: Array  # (S, S) the impulse response of each step to each step's shock
    error_root: Array  # (S, r) a square root of the covariance from parameter and model uncertainty


def _constant_mean(data: Outcomes, tuning: Tuning) -> tuple[float, float]:
    """Return the mean of z and its Newey-West standard error. A mean change is shrunk to zero."""
    z = data.z[data.kept]
    level, centred = z.mean(), z - z.mean()
    bandwidth = round(len(z) ** 0.5)
    sums = np.convolve(centred, np.ones(bandwidth))  # squared moving sums apply Bartlett's weights
    long_run = max(sums @ sums / bandwidth, centred @ centred) / (len(z) - bandwidth)
    df = 1.5 * len(z) / bandwidth  # the Bartlett kernel's equivalent degrees of freedom
    variance = long_run / len(z) * df / (df - 2)
    if data.in_changes and variance > 0 and tuning.drift_shrinkage:
        level *= level**2 / (level**2 + tuning.drift_shrinkage * variance)
    return float(level), float(np.sqrt(variance))


def _moving_average(z: Array, half_life: float) -> Array:
    """Return the exponential moving average, started at the mean of the first values."""
    decay = 0.5 ** (1 / half_life)
    memory = round(1 / (1 - decay))
    weights = (1 - decay) * decay ** np.arange(min(len(z), 30 * memory))  # cut at exp(-30)
    start = z[:memory].mean()
    return start + np.convolve(z - start, weights)[: len(z)]


def _long_run_mean(data: Outcomes, tuning: Tuning) -> LongRunMean:
    """Blend the two means by their recent absolute errors in predicting the next year's average."""
    constant, error = _constant_mean(data, tuning)
    moving = _moving_average(data.lagged, tuning.mean_half_life * data.year)
    span = min(data.year, 12, len(data.rows) // 4)
    year_after = np.convolve(data.lagged, np.ones(span) / span)[span : len(data.z)]
    rows = data.rows[data.rows < len(year_after)]
    recency = 0.5 ** ((rows[-1] - rows) / (tuning.loss_half_life * data.year))
    misses = np.array([constant - year_after[rows], moving[rows] - year_after[rows]])
    loss = np.abs(misses) @ recency + 1e-300
    odds = np.array([1.0, tuning.moving_odds]) * (loss.min() / loss) ** tuning.loss_power
    share = float(odds[1] / odds.sum())
    return LongRunMean(constant, error, constant + share * (moving - constant), share)


def _state_space(
    data: Outcomes, n_lags: int, mean: float, unit: float, tuning: Tuning
) -> _StateSpace:
    n, padded = len(data.z), np.append(np.full(n_lags, mean), data.lagged)
    lags = padded[n_lags + np.arange(n)[:, None] - np.arange(n_lags)]
    gap = data.x - data.x[data.rows].mean()
    limit = tuning.gap_clip * np.abs(gap[data.rows]).mean()
    states = np.column_stack([lags, np.full(n, mean), gap.clip(-limit, limit)]) / unit

    shift = np.eye(n_lags + 2)
    shift[:n_lags, :n_lags] = np.eye(n_lags, k=-1)
    return _StateSpace(states, shift, impact=np.append(np.arange(n_lags) == 0, [0.0, 1.0]))


def _candidates(data: Outcomes, space: _StateSpace, tuning: Tuning) -> list[_Autoregression]:
    """Return the model in which z reverts and, where x has no trend, that in which x does.

    The regressors are sums of the latest 1, 2, ... values of z, less the model's mean. A prior on
    sums makes the coefficients of neighbouring lags alike, and lets them die out slowly.
    """
    m = len(space.impact)
    entry, sums, counts = np.eye(m), np.triu(np.ones((m, m - 2))), np.arange(1, m - 1)
    priors = np.outer(tuning.own_variances, lag_decay(m - 2))
    models = [_Autoregression(entry[_MEAN], sums - np.outer(entry[_MEAN], counts), priors, 1.0)]
    gap_std = space.states[data.rows, _GAP].std()
    odds = tuning.reverting_odds * data.trendless
    if data.in_changes and gap_std > 0 and odds:
        basis = np.column_stack([sums, entry[_GAP] / gap_std])
        priors = np.column_stack([priors, np.full(len(priors), tuning.gap_variance)])
        models.append(_Autoregression(np.zeros(m), basis, priors, odds, True))
    return models


def _is_stable(lag_coefficients: Array) -> bool:
    if np.abs(lag_coefficients).sum() < 0.99:  # sufficient for stability, and quicker than roots
        return True
    return bool(np.abs(np.roots(np.r_[1.0, -lag_coefficients])).max() < _LARGEST_ROOT)


def _estimate(model: _Autoregression, states: Array, z: Array, precision: Array) -> _Estimate:
    """Average the posterior over the priors, by the equations in `regression`."""
    y, X = z - states @ model.base, states @ model.basis
    weighted = X.T * precision
    posteriors = weighted @ X + np.eye(X.shape[1]) / model.priors[:, None]
    covs, cross = np.linalg.inv(posteriors), weighted @ y
    log_det = np.linalg.slogdet(posteriors)[1] + np.log(model.priors).sum(axis=1)
    log_likelihood = (covs @ cross @ cross - precision @ y**2 - log_det) / 2
    odds = np.exp(log_likelihood - log_likelihood.max())
    cov = np.einsum("p,pij->ij", odds / odds.sum(), covs)

    b = cov @ cross
    if model.reverts:
        b[-1] = min(b[-1], 0.0)
    while not _is_stable((model.basis @ b)[:_MEAN]):
        b *= 0.97
    return _Estimate(
        coef=model.base + model.basis @ b,
        error_root=model.basis @ np.linalg.cholesky(cov),
        log_likelihood=log_likelihood.max() + np.log(odds.mean()),
    )


def _iterate(coef: Array, space: _StateSpace, n_steps: int) -> _Iterated:
    transition = space.shift + np.outer(space.impact, coef)
    weights, states = [coef], [space.states[-1]]
    for _ in range(n_steps - 1):
        weights.append(weights[-1].dot(transition))
        states.append(transition.dot(states[-1]))
    return _Iterated(np.array(weights), np.array(states))


def _impulse_responses(weights: Array, space: _StateSpace) -> Array:
    by_lag, steps = np.append(1.0, weights[:-1] @ space.impact), np.arange(len(weights))
    return np.tril(by_lag[steps[:, None] - steps])


def autoregressions(
    data: Outcomes, n_steps: int, n_lags: int | None, tuning: Tuning
) -> Autoregressions:
    """Fit the autoregressions, and forecast `n_steps` ahead from every row."""
    z, mean = data.z[data.kept], _long_run_mean(data, tuning)
    n_lags = min(tuning.lags, len(z) // 3) if n_lags is None else n_lags
    unit = max(z.std(), 1e-6 * np.abs(data.z[data.rows]).max(), 1e-14 * np.ptp(data.x), 1e-300)
    space = _state_space(data, n_lags, mean.constant, unit, tuning)
    models, before = _candidates(data, space, tuning), space.states[data.kept - 1]
    # The first model's residuals weigh the pairs for both, so that their likelihoods compare.
    X, y = (before @ models[0].basis).T[None], (z[None] - mean.constant) / unit
    [precision] = robust_precisions(X, y, np.ones(y.shape, bool), models[0].priors[None], tuning)
    estimates = [_estimate(model, before, z / unit, precision) for model in models]

    tempering = min(1.0, tuning.evidence_pairs / len(z))
    evidence = tempering * np.array([each.log_likelihood for each in estimates])
    odds = np.array([model.prior_odds for model in models]) * np.exp(evidence - evidence.max())
    probabilities = odds / odds.sum()
    iterated = [_iterate(each.coef, space, n_steps) for each in estimates]
    weights = np.einsum("p,pij->ij", probabilities, [each.weights for each in iterated])

    # By chance a random walk often seems to revert, so the spread does not count on reversion.
    without_reversion = iterated[0].weights
    roots = [without_reversion[:, [_MEAN]] * mean.standard_error / unit]
    for probability, estimate, each in zip(probabilities, estimates, iterated, strict=True):
        of_estimation = _impulse_responses(each.weights, space) @ each.states @ estimate.error_root
        disagreement = (each.weights - weights) @ space.states[-1]
        roots.append(np.sqrt(probability) * np.column_stack([of_estimation, disagreement]))

    months_ahead = np.arange(n_steps) * 12 / data.year
    kept = 1 / (1 + tuning.damping * mean.moving_share**2 * months_ahead)
    blend = mean.blend[:, None]
    forecasts = blend + kept * (unit * space.states @ weights.T - blend)
    return Autoregressions(
        mean=mean,
        forecasts=forecasts,
        responses=_impulse_responses(without_reversion, space),
        error_root=unit * np.hstack(roots),
    )
