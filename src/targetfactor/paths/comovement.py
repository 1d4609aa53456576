"""How several series move together: a Bayesian vector autoregression (VAR) of their changes.

The model supplies covariances only. Each series keeps the centre that its own forecaster gave it.

Series of one frequency form a block with a VAR of its own. The equations of a slower block also
have the averages of every faster series, in the same period and at leads and lags, as bridge
equations do. That factors the joint distribution into p(fast) p(slow | fast), so a value of either
kind of series informs the other.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import softmax

from ..core.arrays import Array
from ..data.calendars import Calendar
from ..data.series import Series, on_periods

# The prior is Minnesota's (Litterman, 1986), for standardised changes. These constants were chosen
# on the US, German and French tasks of benchmarks/conditioning.py.
_TIGHTNESS = 0.35  # the prior standard deviation of a series' own first lag; lag k has 1/k of it
_CROSS_TIGHTNESS = 0.4  # the share of that for the lags of other series
_LAG_CORRELATION = 0.9  # between the coefficients of lags a month apart
# A loose prior has no extra shrinkage of other series' lags, and no correlation between lags. These
# are its prior log odds, so it takes over only where the data plainly prefer it.
_LOOSE_LOG_ODDS = -4.0
HALF_LIFE = 15.0  # of a period's weight, in years
_DF = 4.0  # The residuals are Student-t, which weights turbulent periods down.
_REWEIGHTINGS = 3
_MOST_LAGS, _MOST_LEADS = 12, 2
_MOST_LAG_COEFFICIENTS = 240  # A block of many series has fewer lags, to keep within this.
_MOST_ROWS = 3000  # Only the latest are used, which bounds the time that daily series take.


@dataclass(frozen=True)
class History:
    """A series' past on the scale that it is modelled on, without its seasons.

    Its change is x[t] - persistence * x[t - 1]. That is the first difference if shocks last, and
    the level if they do not.
    """

    series: Series
    persistence: float = 1.0

    def changes_on(self, calendar: Calendar) -> tuple[Series, float]:
        """Return the changes of its averages over that calendar's periods, and its persistence."""
        own = self.series
        persistence = self.persistence ** (own.calendar.per_year / calendar.per_year)
        averages = own.averaged(calendar)
        is_whole = own.calendar.ends(calendar, averages.ordinals) < own.first + len(own.values)
        x = averages.values[is_whole]
        changes = averages.but(first=averages.first + 1, values=x[1:] - persistence * x[:-1])
        return changes, persistence

    def placebo(self, seed: int) -> "History":
        """Return a history with changes of the same sizes, but of random signs."""
        x = self.series.values
        changes = np.r_[np.nan, x[1:] - self.persistence * x[:-1]][: len(x)]
        signs = np.random.default_rng(seed).choice([-1.0, 1.0], len(x))
        standard, size = _standardised(changes[:, None])
        values = signs * size * np.nan_to_num(standard[:, 0])
        for t in range(1, len(x)):
            values[t] += self.persistence * values[t - 1]
        return History(self.series.but(values=np.where(np.isnan(x), x, values)), self.persistence)


class Future(NamedTuple):
    """A series' history, and the periods of its path."""

    history: History
    latest_period: int
    n_steps: int


def _standardised(changes: Array) -> tuple[Array, Array]:
    """Centre each column on its median and divide it by a robust standard deviation."""
    centred, sizes = changes.copy(), np.ones(changes.shape[1])
    for j in np.flatnonzero(~np.isnan(changes).all(axis=0)):
        centred[:, j] -= np.nanmedian(changes[:, j])
        sizes[j] = np.sqrt(np.pi / 2) * np.nanmean(np.abs(centred[:, j])) or 1.0
    return centred / sizes, sizes


def _correlation(residuals: Array, weights: Array) -> Array:
    """Return the residuals' correlations, each over the periods that both series have.

    `weights` is (n, q), and zero where a residual is missing. Few periods shrink a correlation.
    """
    q, is_seen, weighted = weights.shape[1], (weights > 0) * 1.0, weights * residuals
    squares, counts = (weighted * residuals).T @ is_seen, weights.T @ is_seen
    correlation = weighted.T @ residuals / np.sqrt(squares * squares.T + 1e-300)
    correlation *= counts / (counts + q / 2)
    np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(correlation)
    return vectors * values.clip(1e-3) @ vectors.T


def _regression(x: Array, y: Array, weights: Array, priors: Array) -> tuple[Array, float]:
    """Return a weighted regression's coefficients, and how many degrees of freedom they use.

    They are averaged over the tight and the loose prior precision, by marginal likelihood.
    """
    gram, moments = x.T * weights @ x, x.T @ (weights * y)
    inverses = np.linalg.inv(gram + priors)
    coefs = inverses @ moments
    misfit = weights.sum() * np.log((weights @ y**2 - coefs @ moments).clip(1e-100))
    log_odds = (np.linalg.slogdet(inverses @ priors)[1] - misfit) / 2 + [0.0, _LOOSE_LOG_ODDS]
    shares = softmax(log_odds)
    return shares @ coefs, float(shares @ (inverses * gram).sum(axis=(1, 2)))


def _estimated(
    outcomes: Array, regressors: Array, prior_precision: Callable[[int], Array], per_year: int
) -> tuple[Array, Array]:
    """Return the (q, k) posterior mean of the coefficients, and the residuals' covariance.

    `prior_precision(j)` has those of equation j. A missing regressor counts as its median.
    """
    (n, q), is_seen = outcomes.shape, ~np.isnan(outcomes)
    outcomes, regressors = np.nan_to_num(outcomes), np.nan_to_num(regressors)
    recency = is_seen * 0.5 ** (np.arange(n)[::-1, None] / (HALF_LIFE * per_year))
    weights, variances = recency, np.ones(q)
    coef, residuals = np.zeros((q, regressors.shape[1])), np.zeros((n, q))
    for _ in range(_REWEIGHTINGS):
        for j in np.flatnonzero(is_seen.any(axis=0)).tolist():
            w = weights[:, j]
            x, y = (each - w @ each / w.sum() for each in (regressors, outcomes[:, j]))
            coef[j], n_used = _regression(x, y, w, variances[j] * prior_precision(j))
            residuals[:, j] = is_seen[:, j] * (y - x @ coef[j])
            # A tenth of a period's prior weight keeps the variance of a perfect fit above zero.
            df = max(w.sum() - n_used, 0.0)
            variances[j] = (w @ residuals[:, j] ** 2 + 0.1) / (df + 0.1)
        cov = _correlation(residuals, weights) * np.sqrt(np.outer(variances, variances))
        distances = (residuals * np.linalg.solve(cov, residuals.T).T).sum(axis=1)
        t_weights = (_DF + is_seen.sum(axis=1)) / (_DF + distances)
        weights = recency * (t_weights / t_weights.mean())[:, None]
    return coef, cov


@dataclass(frozen=True)
class _Block:
    """The equations of q series of one frequency, given f faster ones, in the series' own units."""

    of_lags: Array  # (q, p, q), the oldest lag first
    of_faster: Array  # (q, p + 1 + leads, f), from the oldest lag to the furthest lead
    precision: Array  # (q, q) of the shocks

    @classmethod
    def fit(cls, own: Sequence[Series], faster: Sequence[Series]) -> "_Block":
        """Estimate it from the series' changes, which are all on the block's calendar."""
        q, f, per_year = len(own), len(faster), own[0].calendar.per_year
        p = min(per_year, _MOST_LAGS, _MOST_LAG_COEFFICIENTS // q)
        last = max(each.first + len(each.values) for each in own)
        first = max(min(each.first for each in own), last - _MOST_ROWS)
        table = on_periods([*own, *faster], first - p, last + _MOST_LEADS)
        table, sizes = _standardised(table)
        offsets = np.arange(-p, _MOST_LEADS + 1)
        shifted = table[p + np.arange(last - first + 1)[:, None] + offsets]
        regressors = [
            each.reshape(len(shifted), -1) for each in (shifted[:, :p, :q], shifted[..., q:])
        ]

        lags = -offsets[:p]
        correlation = (_LAG_CORRELATION ** max(12 / per_year, 1)) ** np.abs(lags[:, None] - lags)
        of_lags = np.linalg.inv(correlation * _TIGHTNESS**2 / np.outer(lags, lags))
        # The faster series of the same period may between them explain all of the variance.
        of_faster = np.where(offsets, (offsets / (_TIGHTNESS * _CROSS_TIGHTNESS)) ** 2, f)

        def prior_precision(j: int) -> Array:
            by_series = np.diag(np.where(np.arange(q) == j, 1.0, _CROSS_TIGHTNESS**-2))
            tight = block_diag(np.kron(of_lags, by_series), np.diag(of_faster.repeat(f)))
            loose = np.r_[lags.repeat(q), offsets.repeat(f)] ** 2 / _TIGHTNESS**2
            return np.array([tight, np.diag(np.where(loose, loose, f))])

        coef, cov = _estimated(shifted[:, p, :q], np.hstack(regressors), prior_precision, per_year)
        coef = coef * sizes[:q, None]
        return cls(
            coef[:, : p * q].reshape(q, p, q) / sizes[:q],
            coef[:, p * q :].reshape(q, len(offsets), f) / sizes[q:],
            np.linalg.inv(cov) / np.outer(sizes[:q], sizes[:q]),
        )

    def changes(self, is_unknown: Array, faster: Array, shocks: Callable[[int], Array]) -> Array:
        """Return the (T, q, K) responses of the changes to K shocks. Known values have none.

        `faster` has those of the faster series, from p periods before to the leads after.
        """
        (q, p, _), width = self.of_lags.shape, self.of_faster.shape[1]
        z = np.zeros((p + len(is_unknown), q, faster.shape[2]))
        for t, unknown in enumerate(map(np.flatnonzero, is_unknown)):
            root = np.linalg.cholesky(np.linalg.inv(self.precision[np.ix_(unknown, unknown)]))
            z[p + t, unknown] = (
                np.tensordot(self.of_lags[unknown], z[t : t + p])
                + np.tensordot(self.of_faster[unknown], faster[t : t + width])
                + root @ shocks(len(unknown))
            )
        return z[p:]


def _periods_by_calendar(futures: Sequence[Future]) -> dict[Calendar, Array]:
    """Return the periods that each block must cover, the fastest block first."""
    calendars = {each.history.series.calendar for each in futures}
    periods: dict[Calendar, Array] = {}
    for calendar in sorted(calendars, key=lambda each: (each.per_year, each.code)):
        own = [each for each in futures if each.history.series.calendar == calendar]
        ends = [each.latest_period + each.n_steps for each in own]
        ends += [calendar.ends(slow, at[-1:] + _MOST_LEADS)[0] for slow, at in periods.items()]
        periods[calendar] = np.arange(min(each.latest_period for each in own), max(ends)) + 1
    return dict(reversed(periods.items()))


def _averaged(
    responses: Array, periods: Array, own: Calendar, slow: Calendar, wanted: Array
) -> Array:
    """Average a series' responses over the wanted periods of a slower calendar."""
    counts = own.ends(slow, wanted) - own.ends(slow, wanted - 1)
    is_within = slow.holding(own, periods) == wanted[:, None]
    return is_within / counts.clip(1)[:, None] @ responses


def shock_responses(futures: Sequence[Future], most_shocks: int | None = None) -> list[Array]:
    """Return each series' (S, K) responses to K independent shocks, which all the series share.

    There is a shock for each future value. If that makes more than `most_shocks`, they are mixed at
    random into that many, which keeps the covariances to within about 1 / sqrt(most_shocks).
    """
    periods = _periods_by_calendar(futures)
    calendars = [each.history.series.calendar for each in futures]
    n_values = sum(
        periods[c][-1] - each.latest_period for c, each in zip(calendars, futures, strict=True)
    )
    n_shocks, n_used = min(n_values, most_shocks or n_values), 0
    rng = np.random.default_rng(0)

    def shocks(count: int) -> Array:
        nonlocal n_used
        n_used += count
        if n_shocks == n_values:
            return np.eye(count, n_shocks, n_used - count)
        return rng.standard_normal((count, n_shocks)) / np.sqrt(n_shocks)

    levels: dict[int, Array] = {}
    for calendar, at in periods.items():
        own = [i for i, each in enumerate(calendars) if each == calendar]
        past = {i: futures[i].history.changes_on(calendar) for i in (*own, *levels)}
        block = _Block.fit([past[i][0] for i in own], [past[i][0] for i in levels])
        wanted = np.arange(at[0] - block.of_lags.shape[1] - 1, at[-1] + _MOST_LEADS + 1)
        faster = np.zeros((len(wanted) - 1, len(levels), n_shocks))
        for j, (i, responses) in enumerate(levels.items()):
            x = _averaged(responses, periods[calendars[i]], calendars[i], calendar, wanted)
            faster[:, j] = x[1:] - past[i][1] * x[:-1]
        is_unknown = at[:, None] > [futures[i].latest_period for i in own]
        x = block.changes(is_unknown, faster, shocks)
        persistence = np.array([[past[i][1]] for i in own])
        for t in range(1, len(x)):
            x[t] += persistence * x[t - 1]
        levels |= {i: x[:, j] for j, i in enumerate(own)}
    return [
        levels[i][each.latest_period + 1 - periods[calendars[i]][0] :][: each.n_steps]
        for i, each in enumerate(futures)
    ]
