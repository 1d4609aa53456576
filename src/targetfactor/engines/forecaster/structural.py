"""The structural model of a target's recent values (Harvey, 1989), averaged over its variances.

    x = level + seasons + noise

The level is a random walk with a drift and a damped slope. The seasons are a fixed pattern plus a
random walk from year to year. Each part is a covariance matrix over the latest periods, so a form
is a sum of matrices, and its Cholesky factor gives the exact error of every one-step forecast.
A value that no form expects is a spike or a shift in the level, and is taken out.
"""

from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, toeplitz
from scipy.ndimage import uniform_filter1d

from ...core.arrays import Array
from ...data.forms.weighing import log_density, ramp, recency, weights_of

N_RECENT = 120  # The model sees so many periods at a time, which bounds its cost.

# These were chosen on the benchmarks. Variances are relative to the noise's plus the random walk's.
_NOISE_SHARES = (0.0, 0.3, 0.6, 0.85, 0.97)
_DAMPINGS = (0.8, 0.95, 0.995)  # The share of the slope that is left after one period.
# The variance of the drift, and that of the slope under each damping.
_SLOPES = (
    *((drift, 0, 0, 0) for drift in (0.0, 0.03, 1.0)),
    *((0.1, 0.5, 0, 0), (0.03, 0, 0.1, 0), (1.0, 0, 5.0, 0), (1.0, 0, 0, 100.0)),
)
_TRENDS = np.array([(share, 1 - share, *s) for share, s in product(_NOISE_SHARES, _SLOPES)])
# The variance of the fixed pattern, and of its change from one cycle to the next.
_SEASONS = np.array([(0.0, 0.0), *product((0.15, 2.0, 50.0), (0.0, 0.04, 0.3))])
_TEMPERING = 0.5  # The errors are not as independent as the scores assume.
_NONSEASONAL_LOG_ODDS = 4.0
_NEIGHBOURS, _FLOOR = 25, 0.3  # The periods of a local volatility, and the overall one's share.
_DIFFUSE = 1e5  # The variance of the first level, which nothing is known about.
_COMMON = (0.045, 0.06)  # In shares of the periods: from the first, jumps are ever less taken out.
_PERSISTENT_LOG_ODDS = -4.0  # That the slope is barely damped, as when inflation accelerates.
# A jump is left in below the first number of standard deviations, and wholly out above the second.
_JUMP = (3.5, 6.0)


class Decomposition(NamedTuple):
    """The parts of n values. Each array is (n,) unless it says otherwise."""

    seasons: Array
    seasons_ahead: Array  # (length,) the next cycle, which then repeats
    seasons_root: Array  # (length + 1, r) of the covariance of the latest season and those ahead
    n_estimated: float  # the effective number of seasonal parameters
    spikes: Array
    shifts: Array  # each is the size of the step in its own period
    surprise: float  # the error of the forecast of the latest value
    trend_weights: Array  # of the rows of _TRENDS

    @property
    def lasting_share(self) -> float:
        """The weight of the latest value in the forecast of the next."""
        return float(trend_filter(self.trend_weights, len(self.seasons), 1)[0, -1])


@lru_cache(maxsize=4)
def _trend_parts(rows: int) -> Array:
    """Return the (6, rows, N_RECENT) covariances of the noise, walk, drift and slopes."""
    t, past = np.arange(rows)[:, None], np.arange(N_RECENT)
    slopes = [(damping ** np.abs(t - past)).cumsum(axis=0).cumsum(axis=1) for damping in _DAMPINGS]
    return np.array([t == past, np.minimum(t, past) + 1.0, t * past, *slopes])


@cache
def _trend_forms() -> tuple[Array, Array]:
    """Return the parts' covariances, and each form's inverse Cholesky factor.

    The leading blocks of both serve a shorter series.
    """
    parts = _trend_parts(N_RECENT)
    roots = np.linalg.cholesky(np.tensordot(_TRENDS, parts, 1) + _DIFFUSE)
    return parts, np.array([lapack.dtrtri(root, lower=True)[0] for root in roots])


@cache
def _season_parts(length: int) -> Array:
    """Return the covariances of the fixed and the evolving pattern, to one cycle ahead."""
    t = np.arange(N_RECENT + length)
    same = toeplitz(t % length == 0) - 1 / length
    return np.array([same, same * np.minimum.outer(t, t) / length])


def _scores(errors: Array, log_stds: Array, seen: Array) -> Array:
    """Score c forms by their (c, n) standardised errors. The first value only fixes the level."""
    counts, sizes = (seen * recency(len(seen)))[1:], np.abs(errors[:, 1:])
    # Errors are measured by their neighbours', or a rough stretch would pass for the whole sample.
    typical = sizes.mean(axis=0)
    sizes /= uniform_filter1d(typical, _NEIGHBOURS) + _FLOOR * typical.mean() + 1e-300
    return _TEMPERING * (log_density(sizes.T, counts[:, None], 1e-9) - log_stds[:, 1:] @ counts)


def _trend_weights(x: Array, seen: Array) -> Array:
    whiteners = _trend_forms()[1][:, : len(x), : len(x)]
    log_stds = -np.log(whiteners.diagonal(axis1=1, axis2=2))
    prior = _PERSISTENT_LOG_ODDS * (_TRENDS[:, -1] > 0)
    return weights_of(_scores(whiteners @ x, log_stds, seen) + prior)


def _season_weights(x: Array, seen: Array, cov: Array, parts: Array, stated: bool | None) -> Array:
    """Weigh the rows of _SEASONS, given the covariance of everything else."""
    roots = np.linalg.cholesky(cov + np.tensordot(_SEASONS, parts, 1))
    errors = np.array([lapack.dtrtrs(root.T, x, trans=1)[0] for root in roots])
    scores = _scores(errors, np.log(roots.diagonal(axis1=1, axis2=2)), seen)
    scores[0] += -np.inf if stated else _NONSEASONAL_LOG_ODDS
    return weights_of(scores)


def _inverse(cov: Array) -> Array:
    whitener = lapack.dtrtri(np.linalg.cholesky(cov), lower=True)[0]
    return whitener.T @ whitener


def _jumps(x: Array, seen: Array, cov: Array) -> tuple[Array, float]:
    """Find the spikes and shifts, (2, n), largest first (Tsay, 1986). A gap counts as a spike.

    The latest value can be either kind, and is called a shift. Its one-step error, given the
    earlier jumps, is returned too.
    """
    n = len(x)
    root = np.linalg.cholesky(cov + np.diag(1e3 * _DIFFUSE * ~seen))
    whitener = lapack.dtrtri(root, lower=True)[0]
    shapes = np.hstack([whitener, whitener[:, ::-1].cumsum(axis=1)[:, ::-1]])
    errors, is_open = whitener @ x, np.r_[seen[:-1], False, False, False, seen[2:]]
    found, variances, left = [], [], shapes
    # Both estimates of the standard deviation leave out the largest 5% of the errors, and are
    # scaled for a normal distribution. The quantile keeps a heavy tail from passing for jumps.
    sizes = np.sort(np.abs(errors[seen][1:]))[: max(seen.sum() - 2 - n // 20, 1)]
    std = max(1.45 * sizes.mean(), sizes[-1] / 1.96) + 1e-7
    for _ in range(n // 8):
        information = np.einsum("ij,ij->j", left, left) + 1e-300
        distances = is_open * np.abs(errors @ left) / np.sqrt(information) / std
        j = int(distances.argmax())
        if not (share := min(float(ramp(distances[j], *_JUMP)), 1 - 1e-9)):
            break
        is_open[j] = False
        found.append(j)
        variances.append(share / (1 - share) / information[j])
        direction = left[:, j] * np.sqrt((1 - np.sqrt(1 - share)) / information[j])
        errors = errors - direction * (direction @ errors)
        left = left - np.outer(direction, direction @ left)
    # The sizes are estimated together, since each was first judged with the later ones still in.
    chosen, jumps = shapes[:, found], np.zeros(2 * n)
    gram = chosen.T @ chosen + np.diag(1 / np.array(variances))
    jumps[found] = np.linalg.solve(gram, chosen.T @ (whitener @ x))
    earlier = np.r_[jumps[:-1], 0.0]
    # Jumps of a kind that keeps coming are a part of the series, such as a wage's yearly steps.
    by_kind = jumps.reshape(2, n)
    rarity = ramp((np.count_nonzero(by_kind[:, :-1], axis=1) - 1) / n, *_COMMON[::-1])
    earlier *= rarity.repeat(n)
    return rarity[:, None] * by_kind, (whitener[-1] @ x - shapes[-1] @ earlier) * root[-1, -1]


def decompose(x: Array, rough: Array, length: int, is_seasonal: bool | None) -> Decomposition:
    """Split at most N_RECENT values, of which the last is known.

    `rough` is a first estimate of them without seasons or gaps. `is_seasonal` may settle whether
    there are seasons of that `length`.
    """
    n, seen, unit = len(x), ~np.isnan(x), np.ptp(rough) or 1.0
    x, adjusted = (np.where(seen, x, rough) - rough[0]) / unit, (rough - rough[0]) / unit
    gaps, parts = np.diag(1e3 * _DIFFUSE * ~seen), _season_parts(length)[:, : n + length, :n]
    cleaned, weights = x, np.eye(len(_SEASONS))[0]
    for _ in range(2):
        trend = np.tensordot(_trend_weights(adjusted, seen) @ _TRENDS, _trend_forms()[0], 1)
        cov = trend[:n, :n] + _DIFFUSE
        if length > 1 and is_seasonal is not False:
            weights = _season_weights(cleaned, seen, cov + gaps, parts[:, :n], is_seasonal)
        chance = 1 - weights[0]  # That there are seasons. Their estimate counts for so much.
        variances = weights @ _SEASONS / max(chance, 1e-300)
        of_seasons = np.tensordot(variances, parts, 1)
        (spikes, shifts), surprise = _jumps(x, seen, cov + of_seasons[:n])
        cleaned = x - spikes - shifts.cumsum()
        precision = _inverse(cov + of_seasons[:n] + gaps)
        pull = precision @ cleaned
        seasons = chance * of_seasons @ pull
        adjusted = np.where(seen, cleaned - seasons[:n], cov @ pull)
        if not (variances.any() or spikes.any() or shifts.any()):
            break

    gain = of_seasons @ precision
    prior = np.tensordot(
        variances, _season_parts(length)[:, n - 1 : n + length, n - 1 : n + length], 1
    )
    values, vectors = np.linalg.eigh(prior - gain[n - 1 :] @ of_seasons[n - 1 :].T)
    variance = cleaned @ pull / max(seen.sum() - 1, 1)
    return Decomposition(
        seasons=unit * seasons[:n],
        seasons_ahead=unit * seasons[n:],
        seasons_root=unit * vectors * np.sqrt(np.abs(chance * values * variance)),
        n_estimated=float(chance * np.trace(gain)),
        spikes=unit * spikes,
        shifts=unit * shifts,
        surprise=float(unit * surprise),
        trend_weights=_trend_weights(adjusted, seen),
    )


def trend_filter(weights: Array, n: int, n_steps: int) -> Array:
    """Return the (S, n) weights of the latest n adjusted values in each step's forecast."""
    ahead, total = _trend_parts(n + n_steps)[:, n:, :n], np.zeros((n_steps, n))
    for j in np.flatnonzero(weights):
        whitener = _trend_forms()[1][j, :n, :n]
        cov = (_TRENDS[j] @ ahead.reshape(len(ahead), -1)).reshape(n_steps, n) + _DIFFUSE
        total += weights[j] * cov @ whitener.T @ whitener
    return total
