"""What a target's own past says: an average of Bayesian autoregressions, each iterated forward.

In one, z returns to its mean. In another, the level x does too. Both are linear in a state s_t,
which holds the latest values of z, its constant mean, and the gap of x to its own mean:

    z_{t+1} = rule @ s_t + e_{t+1}        s_{t+1} = carry @ s_t + intake * z_{t+1}

An autoregression takes a mean that has moved for strong momentum, and then overshoots. So as far as
the mean is seen to move, the forecasts further ahead are drawn toward it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from .form import Form
from .means import Means, means_of
from .tuning import Tuning, lag_decay
from .weights import central, precisions

_GAP_VARIANCE = 0.05  # the prior's, of the coefficient on the standardised gap
_GAP_CLIP = 3.0  # in mean absolute gaps; nothing shows how fast a wider one closes
_MEAN, _GAP = -2, -1  # their places in the state, after the lags


class _State(NamedTuple):
    values: Array  # (n, m) in standard deviations of z
    carry: Array  # (m, m)
    intake: Array  # (m,)


class _Member(NamedTuple):
    """Its rule is base + basis @ b, for c coefficients b."""

    base: Array  # (m,)
    basis: Array  # (m, c)
    priors: Array  # (priors, c) variances of b
    odds: float
    reverts: bool = False  # whether the last coefficient is the gap's


class _Fit(NamedTuple):
    rule: Array  # (m,)
    error_root: Array  # (m, c) of the covariance of the rule's error
    evidence: float  # the log marginal likelihood


class _Iterated(NamedTuple):
    weights: Array  # (S, m) on a state, which forecast each step
    states: Array  # (S, m) expected on the way from the latest one


@dataclass(frozen=True)
class OwnPast:
    """Of z, in its own units."""

    means: Means
    forecasts: Array  # (n, S) from each row, with the parameters of the whole window
    errors: Array  # (n,) one step ahead; NaN where z is
    responses: Array  # (S, S) of each step to each step's shock
    error_root: Array  # (S, r) of the covariance that estimation and the choice of a member add


def _state(form: Form, n_lags: int, mean: float, unit: float) -> _State:
    n, padded = len(form.z), np.append(np.full(n_lags, mean), form.lagged)
    lags = padded[n_lags + np.arange(n)[:, None] - np.arange(n_lags)]
    gap = form.x - form.x[form.rows].mean()
    reach = _GAP_CLIP * np.abs(gap[form.rows]).mean()
    values = np.column_stack([lags, np.full(n, mean), gap.clip(-reach, reach)]) / unit

    carry = np.eye(n_lags + 2)
    carry[:n_lags, :n_lags] = np.eye(n_lags, k=-1)
    intake = np.append(np.arange(n_lags) == 0, [0.0, 1.0])
    return _State(values, carry, intake)


def _members(form: Form, state: _State, tuning: Tuning) -> list[_Member]:
    """The regressors are sums of the latest 1, 2, ... values of z, less the member's mean.

    A prior on sums makes neighbouring lags' coefficients alike, and lets them die out slowly.
    """
    m = len(state.intake)
    entry, sums, counts = np.eye(m), np.triu(np.ones((m, m - 2))), np.arange(1, m - 1)
    priors = np.outer(tuning.own_variances, lag_decay(counts))
    members = [_Member(entry[_MEAN], sums - np.outer(entry[_MEAN], counts), priors, 1.0)]
    spread = state.values[form.rows, _GAP].std()
    if form.in_changes and not form.trends and spread > 0 and tuning.reverting_odds:
        basis = np.column_stack([sums, entry[_GAP] / spread])
        priors = np.column_stack([priors, np.full(len(priors), _GAP_VARIANCE)])
        members.append(_Member(np.zeros(m), basis, priors, tuning.reverting_odds, reverts=True))
    return members


def _is_stable(lag_coefficients: Array) -> bool:
    if np.abs(lag_coefficients).sum() < 0.99:
        return True
    return bool(np.abs(np.roots(np.r_[1.0, -lag_coefficients])).max() < 0.995)


def _precision(member: _Member, states: Array, y: Array, tuning: Tuning) -> Array:
    """(n,) of each pair, as that member's residuals suggest."""
    regressors, seen = (states @ member.basis).T, np.ones((1, len(y)), dtype=bool)
    return precisions(regressors[None], y[None], seen, central(member.priors)[None], tuning)[0]


def _fit(member: _Member, states: Array, z: Array, precision: Array) -> _Fit:
    """Averaged over the priors by their marginal likelihood, as in `averaging`."""
    y, X = z - states @ member.base, states @ member.basis
    weighted = X.T * precision
    posteriors = weighted @ X + np.eye(X.shape[1]) / member.priors[:, None]
    covs, cross = np.linalg.inv(posteriors), weighted @ y
    volume = np.linalg.slogdet(posteriors)[1] + np.log(member.priors).sum(axis=1)
    evidence = (covs @ cross @ cross - precision @ y**2 - volume) / 2
    odds = np.exp(evidence - evidence.max())
    cov = np.einsum("p,pij->ij", odds / odds.sum(), covs)

    coef = cov @ cross
    if member.reverts:
        coef[-1] = min(coef[-1], 0.0)
    while not _is_stable((member.basis @ coef)[:_MEAN]):
        coef *= 0.97
    return _Fit(
        rule=member.base + member.basis @ coef,
        error_root=member.basis @ np.linalg.cholesky(cov),
        evidence=evidence.max() + np.log(odds.mean()),
    )


def _iterate(rule: Array, state: _State, n_steps: int) -> _Iterated:
    transition = state.carry + np.outer(state.intake, rule)
    weights, states = [rule], [state.values[-1]]
    for _ in range(n_steps - 1):
        weights.append(weights[-1].dot(transition))
        states.append(transition.dot(states[-1]))
    return _Iterated(np.array(weights), np.array(states))


def _responses(weights: Array, state: _State) -> Array:
    by_age, steps = np.append(1.0, weights[:-1] @ state.intake), np.arange(len(weights))
    return np.tril(by_age[steps[:, None] - steps])


def _shares(members: list[_Member], fits: list[_Fit], n_pairs: int, tuning: Tuning) -> Array:
    evidence = np.array([fit.evidence for fit in fits]) * min(1.0, tuning.evidence_pairs / n_pairs)
    odds = np.array([member.odds for member in members]) * np.exp(evidence - evidence.max())
    return odds / odds.sum()


def own_past(form: Form, n_steps: int, n_lags: int | None, tuning: Tuning) -> OwnPast:
    z, means = form.z[form.kept], means_of(form, tuning)
    n_lags = min(tuning.lags, len(z) // 3) if n_lags is None else n_lags
    unit = max(z.std(), 1e-6 * np.abs(form.z[form.rows]).max(), 1e-300)
    state = _state(form, n_lags, means.constant, unit)
    members, before = _members(form, state, tuning), state.values[form.kept - 1]
    precision = _precision(members[0], before, (z - means.constant) / unit, tuning)
    fits = [_fit(member, before, z / unit, precision) for member in members]

    shares = _shares(members, fits, len(z), tuning)
    iterated = [_iterate(fit.rule, state, n_steps) for fit in fits]
    weights = np.einsum("p,pij->ij", shares, [each.weights for each in iterated])
    # By chance a random walk often seems to revert, so the spread does not count on reversion.
    wandering = iterated[0].weights
    roots = [wandering[:, [_MEAN]] * means.constant_error / unit]
    for share, fit, each in zip(shares, fits, iterated, strict=True):
        of_estimation = _responses(each.weights, state) @ each.states @ fit.error_root
        disagreement = (each.weights - weights) @ state.values[-1]
        roots.append(np.sqrt(share) * np.column_stack([of_estimation, disagreement]))

    months_on = np.arange(n_steps) * 12 / form.year
    undamped = 1 / (1 + tuning.damping * means.moves**2 * months_on)
    mean = means.blend[:, None]
    forecasts = mean + undamped * (unit * state.values @ weights.T - mean)
    return OwnPast(
        means=means,
        forecasts=forecasts,
        errors=form.z - np.append(np.nan, forecasts[:-1, 0]),
        responses=_responses(wandering, state),
        error_root=unit * np.hstack(roots),
    )
