"""One period's bridge equation: choosing its indicators, and estimating it.

The target's change is regressed on its own past, on up to three indicators and perhaps on seasonal
dummies, which serve where only one side is seasonally adjusted. The priors are normal, and next to
flat for an indicator's own change, so that one which nearly is the target counts in full.
Indicators enter one at a time, by marginal likelihood.

The constants were chosen on benchmarks/totals.py and benchmarks/nowcast.py.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.cleaning import is_event
from ...data.forms.calendar import season_length
from ...data.outliers import OutlierRule, are_flat
from ...data.series import Series
from ...data.transforms import shifted
from .indicators import N_REGRESSORS, autocorrelations, regressors_of, trailing_means

_MOST_INDICATORS = 3
_FEWEST_ROWS = 16  # An indicator must share so many periods with the target.
_HALF_LIFE = 10  # of a period's weight, in years
_USUAL = 2.5  # An outcome beyond so many robust standard deviations weighs less by their square.
_LARGEST_LAG = 4.0  # Lags are clipped at so many, since a crash says little about the next period.
_MAD_TO_STD = 1.4826  # This makes a normal distribution's median absolute deviation its own.
_PERSISTENT = 0.7  # A target with a lower autocorrelation is explained in levels, not changes.
# A prior counts as so many periods in which a standardised regressor had no effect.
_FLAT_PRIOR, _PRIOR = 0.01, 3.0
_INDICATOR_PRIORS = np.r_[_FLAT_PRIOR, np.full(N_REGRESSORS - 1, _PRIOR)]
DF, _REWEIGHTINGS = 5, 3  # The residuals are Student-t.


class _Fits(NamedTuple):
    """Ridge regressions of one outcome on m sets of k regressors, centred and standardised."""

    X: Array  # (m, n, k)
    precision: Array  # (m, k, k) of the coefficients, over that of the noise
    coef: Array  # (m, k)
    mean: Array  # (m,) of the outcome
    log_evidence: Array  # (m,)

    @classmethod
    def of(cls, X: Array, y: Array, weights: Array, priors: Array) -> "_Fits":
        """Fit each set with its own (m, n) weights of the periods."""
        counts = weights.sum(axis=1)
        shares = weights / counts[:, None]
        X, mean = X - shares[:, None] @ X, shares @ y
        sizes = np.sqrt(shares[:, None] @ X**2)
        X, y = X / np.where(sizes > 0, sizes, np.inf), y - mean[:, None]
        weighted = (X * weights[:, :, None]).transpose(0, 2, 1)
        precision, moments = weighted @ X + np.diag(priors), weighted @ y[:, :, None]
        coef = np.linalg.solve(precision, moments)[..., 0]
        explained = (coef * moments[..., 0]).sum(axis=1) / (weights * y**2).sum(axis=1).clip(1e-300)
        cost = np.linalg.slogdet(precision)[1] - np.log(priors).sum()
        return cls(X, precision, coef, mean, -(counts * np.log1p(1e-14 - explained) + cost) / 2)


def _distances(values: Array) -> tuple[Array, Array]:
    """Return each value's distance from its column's median, and the robust standard deviation."""
    gaps = values - np.nanmedian(values, axis=0)
    return gaps, _MAD_TO_STD * np.nanmedian(np.abs(gaps), axis=0)


def _clipped(lags: Array) -> Array:
    """Clip each column, unless most of its values are equal."""
    gaps, std = _distances(lags)
    limit = np.where(std > 0, _LARGEST_LAG * std, np.inf)
    return lags - gaps + gaps.clip(-limit, limit)


@dataclass(frozen=True)
class Outcomes:
    """What the equation explains in n periods, of which the last is to be nowcast."""

    calendar: Calendar
    periods: Array
    values: Array  # (n,) changes, or levels. They are zero where they have no weight.
    weights: Array  # (n,)
    own_past: Array  # (n, 3): the latest value, the latest year's mean, and the value a year ago
    is_level: bool
    std: float  # This is a robust estimate of their standard deviation.

    @classmethod
    def of(
        cls, x: Array, calendar: Calendar, periods: Array, is_excluded: Array, step: int
    ) -> "Outcomes | None":
        """Prepare the target's levels, which end `step` periods early, unless they are too few."""
        year = calendar.per_year
        is_level = max(autocorrelations(x[:, None], lag)[0] for lag in (1, year)) < _PERSISTENT
        y = x if is_level else x - shifted(x, 1)
        if np.count_nonzero(~np.isnan(y)) <= _FEWEST_ROWS + step:
            return None
        lags = [shifted(y, step), shifted(trailing_means(y, year), step - 1)]
        lags.append(shifted(y, max(year, step)))
        gaps, std = _distances(y)
        own_past = np.nan_to_num(np.column_stack(lags), nan=float(np.nanmedian(y)))
        recency = 0.5 ** ((periods[-1] - step - periods) / (_HALF_LIFE * year))
        weights = recency / np.maximum(np.abs(gaps) / (_USUAL * std or np.inf), 1.0) ** 2
        weights = np.nan_to_num(weights) * ~is_excluded
        return cls(
            calendar,
            periods,
            np.nan_to_num(y),
            weights,
            _clipped(own_past),
            bool(is_level),
            float(std),
        )

    def dummies(self, prior: float | None) -> tuple[Array, Array]:
        """Return the seasonal dummies with this prior for each. Without a prior there are none."""
        length = season_length(self.calendar)
        count = length if prior else 0
        return np.eye(length, count)[self.periods % length], np.full(count, prior, dtype=float)

    def regressors(self, forms: Sequence[tuple[Series, bool]]) -> "Regressors":
        """Return the indicators' regressors, without past outliers and flat indicators."""
        found = regressors_of(forms, self.calendar, self.periods)
        is_whole, (m, n, _) = ~np.isnan(found.sum(axis=2)), found.shape
        found[~is_whole.any(axis=1)] = 0.0
        # The last two regressors are lags. The others are judged apart from their seasons.
        lags = found[:, :, -2:].transpose(1, 0, 2)
        lags[:] = _clipped(lags.reshape(n, 2 * m)).reshape(n, m, 2)
        table = pd.DataFrame(found[:, :, :-2].transpose(1, 0, 2).reshape(n, 3 * m))
        seasons = table.groupby(self.periods % season_length(self.calendar)).transform("median")
        moves = (table - seasons).to_numpy()
        is_outlier = OutlierRule.fit(moves[:-1]).beyond(moves).reshape(n, m, 3).sum(axis=2).T > 0
        is_whole[:, :-1] &= ~is_outlier[:, :-1]
        is_whole[are_flat(np.where(is_whole, found[:, :, 0], np.nan).T[:-1])] = False
        return Regressors(np.where(is_whole[:, :, None], found, 0.0), is_whole, is_outlier[:, -1])


class Regressors(NamedTuple):
    """These are the candidate regressors of m indicators, over n periods."""

    values: Array  # (m, n, 5), with zeros where they are not usable
    is_usable: Array  # (m, n)
    is_outlier: Array  # (m,) whether the move in the period to be nowcast is an outlier


class Choice(NamedTuple):
    """An equation's indicators, each with whether it is a rate; and its dummies' prior."""

    forms: list[tuple[Series, bool]]
    seasonal_prior: float | None  # It is None if there are no dummies.


def doubtful_indicators(candidates: Sequence[tuple[Series, bool]], regressors: Regressors) -> Array:
    """Mark the candidates whose latest move is an outlier, unless many of them have one."""
    names = np.array([item.name for item, _ in candidates])
    doubtful, n_series = names[regressors.is_outlier], len(set(names))
    return np.isin(names, doubtful) & (not is_event(len(set(doubtful)), n_series, n_series))


def chosen(
    outcomes: Outcomes,
    candidates: Sequence[tuple[Series, bool]],
    offered: Regressors,
    barred: Array,
) -> Choice:
    """Add the best indicator for as long as its Bayes factor exceeds the number of candidates."""
    (regressors, is_whole, _), y = offered, outcomes.values
    X, weights, is_open = outcomes.own_past, outcomes.weights, is_whole[:, -1] & ~barred
    priors, choice = np.full(X.shape[1], _PRIOR), Choice([], None)
    for _ in range(_MOST_INDICATORS):
        is_open &= (is_whole & (weights > 0)).sum(axis=1) >= _FEWEST_ROWS
        if not len(at := np.flatnonzero(is_open)):
            break
        plain, shared = X[None].repeat(len(at), 0), weights * is_whole[at]
        without, tried = _Fits.of(plain, y, shared, priors).log_evidence, []
        # Seasons may be absent, faint, or far larger than the moves that matter.
        for prior in (None,) if choice.seasonal_prior else (None, _PRIOR, _FLAT_PRIOR):
            seasons, of_seasons = outcomes.dummies(prior)
            design = np.concatenate(
                [plain, regressors[at], seasons[None].repeat(len(at), 0)], axis=2
            )
            every = np.r_[priors, _INDICATOR_PRIORS, of_seasons]
            gains = _Fits.of(design, y, shared, every).log_evidence - without
            best = int(gains.argmax())
            tried.append((gains[best], best, prior, design[best], every))
        gain, best, prior, X, priors = max(tried, key=lambda each: each[0])
        if gain < np.log(len(candidates)):
            break
        form, weights = candidates[at[best]], shared[best]
        choice = Choice([*choice.forms, form], choice.seasonal_prior or prior)
        is_open &= [item.name != form[0].name for item, _ in candidates]
    return choice


class Equation(NamedTuple):
    """An estimated equation's terms and errors, from the period to be nowcast backward."""

    constant: float  # It includes the season.
    own_past: float
    terms: Array  # (n, m) each indicator's contribution
    errors: Array  # (n,) each from a fit without its own period, and NaN if that has no weight
    std: float


def estimated(outcomes: Outcomes, choice: Choice) -> Equation | None:
    """Estimate the equation with these indicators, unless they lack the values that it needs."""
    regressors, is_whole, _ = outcomes.regressors(choice.forms)
    usual = outcomes.weights * is_whole.all(axis=0)
    if not is_whole[:, -1].all() or np.count_nonzero(usual) < _FEWEST_ROWS:
        return None
    (seasons, of_seasons), m = outcomes.dummies(choice.seasonal_prior), len(regressors)
    X, y = np.hstack([*regressors, outcomes.own_past, seasons]), outcomes.values
    priors = np.r_[np.tile(_INDICATOR_PRIORS, m), np.full(3, _PRIOR), of_seasons]
    weights = usual
    for _ in range(_REWEIGHTINGS):
        Z, precision, coef, mean, _ = (z[0] for z in _Fits.of(X[None], y, weights[None], priors))
        leverage = (Z * np.linalg.solve(precision, Z.T).T).sum(axis=1) + 1 / weights.sum()
        errors = (y - mean - Z @ coef) / (1 - weights * leverage)
        variance = max(float(np.average(errors**2, weights=usual)), 1e-300)
        t_weights = (DF + 1) / (DF + errors**2 / variance)
        weights = usual * t_weights / np.average(t_weights, weights=usual)
    of_indicators, own, seasonal = np.hsplit((Z * coef)[::-1], m * N_REGRESSORS + np.r_[0, 3])
    return Equation(
        constant=float(mean + seasonal[0].sum()),
        own_past=float(own[0].sum()),
        terms=of_indicators.reshape(len(Z), m, N_REGRESSORS).sum(axis=2),
        errors=np.where(usual > 0, errors, np.nan)[::-1],
        std=float(np.sqrt(variance * (1 + leverage[-1]))),
    )
