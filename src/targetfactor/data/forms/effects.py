"""Estimating a series' calendar effects, each of which counts only as far as the data shows it.

It is a Bayesian regression with Student-t errors, after the series' own dynamics are filtered out.
Each coefficient's prior variance is learnt from its group and from itself (MacKay, 1992), so one
sharp peak can stand out of a flat year. Each group is then weighed against having no effect.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...core.arrays import Array
from ..calendars import Calendar
from .calendar import SEASONS, YEARLY_CYCLE, differenced_regressors, season_length
from .weighing import likeliest_rule, ramp, rows_to_judge, whitened

# These were chosen on the benchmarks.
_MOST_ROUNDS, _SETTLED = 25, 0.05  # It stops once no fitted value moves by so many errors.
_PLAIN_ROUNDS = 3  # The first rounds have normal errors, or a sharp peak would pass for outliers.
_DF = 5.0  # The degrees of freedom of the errors.
_PRIOR_LOG_ODDS = -5.0  # That a group has an effect.
_CHOICE_PENALTY = 0.5  # Off the evidence for each free coefficient, whose prior was fitted too.
_FEWEST_YEARS = {SEASONS: 0, YEARLY_CYCLE: 1.5}  # Any other effect must have been seen twice.
_FEWEST_VALUES = 24  # And among so many values.
_N_TRENDS = 3  # The regression also has a constant, a trend, and the filter's starting error.


class Estimate(NamedTuple):
    """The effects that were found, by group."""

    effects: dict[str, tuple[float, ...]]
    covariances: dict[str, Array]
    share_used: float  # Of the degrees of freedom, by the effects other than seasons.


def _evidence(X: Array, y: Array, precision: Array, prior: Array, own: slice) -> float:
    """Return the log Bayes factor of some coefficients, by Savage and Dickey's density ratio."""
    weighted = X.T * precision
    cov = np.linalg.inv(weighted @ X + np.diag(1 / prior))
    coef, cov = (cov @ (weighted @ y))[own], cov[own, own]
    sharpening = np.log(prior[own]).sum() - np.linalg.slogdet(cov)[1]
    n_free = (1 - cov.diagonal() / prior[own]).sum()
    return (coef @ np.linalg.solve(cov, coef) - sharpening) / 2 - _CHOICE_PENALTY * n_free


def calendar_effects(
    x: Array, calendar: Calendar, first: int, order: int = 0, *, is_seasonal: bool
) -> Estimate:
    """Estimate the effects on (n,) values that start in the period `first`, and may have gaps.

    They have been differenced `order` times. With `is_seasonal` the seasons are known to be
    there, and are not weighed.
    """
    x, end = x[rows_to_judge(calendar)], first + len(x)
    groups = differenced_regressors(calendar, end - len(x), len(x), order)
    rows = np.flatnonzero(~np.isnan(x))
    years = (np.ptp(rows) + 1 + order) / calendar.per_year if len(rows) else 0
    least = max(2, _FEWEST_VALUES / calendar.per_year)
    groups = {name: X for name, X in groups.items() if years >= _FEWEST_YEARS.get(name, least)}
    if not groups or len(rows) <= 2 * _N_TRENDS or not np.ptp(x[rows]):
        return Estimate({}, {}, 0.0)
    trends = np.column_stack([np.ones(len(rows)), rows / len(x), rows == rows[0]])
    table = np.column_stack([x[rows] - x[rows].mean(), trends, np.hstack([*groups.values()])[rows]])
    table = whitened(table, *likeliest_rule(x, calendar))
    unit = max(table[:, 0].std(), 1e-9 * np.ptp(x[rows]))
    y, X = table[:, 0] / unit, table[:, 1:]
    edges = _N_TRENDS + np.cumsum([0, *(each.shape[1] for each in groups.values())])
    columns = dict(zip(groups, map(slice, edges, edges[1:]), strict=False))

    # At first each group alone may explain all the variance.
    prior, precision = np.full(X.shape[1], 1e5), np.ones(len(y))
    for own in columns.values():
        prior[own] = len(y) / ((X[:, own] ** 2).sum() + 1e-3)
    residuals = y
    for done in range(1, _MOST_ROUNDS + 1):
        weighted = X.T * precision
        cov = np.linalg.inv(weighted @ X + np.diag(1 / prior))
        coef = cov @ (weighted @ y)
        before, residuals = residuals, y - X @ coef
        learnt = (1 - cov.diagonal() / prior).clip(1e-9)
        free = max(1 - learnt.sum() / len(y), 0.1)
        variance = (1.25 * np.abs(residuals).mean()) ** 2 / free + 1e-6
        is_plain, moved = done <= _PLAIN_ROUNDS, np.abs(residuals - before).max()
        if done == _MOST_ROUNDS or (not is_plain and moved**2 < _SETTLED**2 * variance):
            break
        precision = (_DF + 1) / (_DF * variance + np.where(is_plain, variance, residuals**2))
        for own in columns.values():
            of_group = (coef[own] ** 2).sum() / learnt[own].sum() + 1e-12
            prior[own] = (coef[own] ** 2 + of_group) / (learnt[own] + 1)

    effects, covariances, n_estimated = {}, {}, 0.0
    for name, own in columns.items():
        # An effect must recur, so the months around the largest move give no evidence.
        cycle = season_length(calendar) if name == SEASONS else calendar.per_year
        is_apart = 3 * np.abs(np.arange(len(y)) - np.abs(y).argmax()) > cycle
        log_odds = _evidence(X, y, precision * is_apart, prior, own) + _PRIOR_LOG_ODDS
        weight = float(ramp(expit(log_odds), 0.1, 0.99))
        if weight := max(weight, is_seasonal and name == next(iter(groups))):
            effects[name] = tuple((weight * unit * coef[own]).tolist())
            covariances[name] = weight * unit**2 * cov[own, own]
            n_estimated += weight * learnt[own].sum() * (name != SEASONS)
    return Estimate(effects, covariances, n_estimated / len(y))
