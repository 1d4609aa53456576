"""Starting points for EM where the likelihood has many modes.

With a variance for each series, a factor can gain more by fitting a few near-duplicates closely
than by fitting many series loosely. With dynamics it also gains by being persistent. EM seldom
moves a factor from one such role to another, so the start decides which mode is found.

Factors are added one at a time. The candidates for each are the first component of what the
earlier ones leave unexplained, and what they leave of single series. Every candidate gets a few
EM steps of static factor analysis, together with the earlier factors, and the likeliest stays.

Shapes: T periods, m series, n of them rated as candidates, c candidates tried, j factors so far.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array
from ..observations import Observations, row_chunks
from ..part import Guess
from .direct import StaticSolution
from .one_table import as_one_table, innovations

if TYPE_CHECKING:
    from ..model import Model

# These are tuning choices. benchmarks/optima.py measures the optima that the starts lead to.
_SERIES_TRIED = 4  # for each factor, beside the first component
_SERIES_RATED = 256  # at most, so that time and memory stay linear in the number of series
_EM_STEPS = 2
_POWER_STEPS = 6
_LEAST_NOISE = 0.001  # as a share of a series' variance
_RANDOM_TRIED = 2  # for each factor of a random start
_MANY_GAPS = 0.03  # as a share of the cells


class _FactorCandidates(NamedTuple):
    """The candidates for a new factor, each as its loadings on all m series."""

    component: Array  # (m,) the residuals' first component
    series: Array  # (n, m) the residuals of single series
    gains: Array  # (n,) the approximate fall in the deviance per period that each gives
    overlaps: Array  # (n, n) their squared correlations


# Picks the candidates that are worth EM steps, (c, m).
_Choice = Callable[[_FactorCandidates], Array]


def best_guesses(obs: Observations, model: Model) -> list[Guess]:
    """Return one or two starts, built from the most promising candidate for each factor.

    The first removes any persistence of the noise, and fills gaps from similar series. It is
    usually the better. If that changes the data much, a second start uses the data as it is.
    """
    guesses = [_guess(obs, model, _most_promising)]
    fastest = obs.batches[0]
    is_gappy = fastest.row_counts.mean() < (1 - _MANY_GAPS) * len(fastest.columns)
    if _has_serial_noise(model) or (is_gappy and model.dynamics.links_periods):
        guesses.append(_guess(obs, model, _most_promising, plain=True))
    return guesses


def _has_serial_noise(model: Model) -> bool:
    return any(modifier.noise_ar() is not None for modifier in model.modifiers)


def random_guess(obs: Observations, model: Model, rng: np.random.Generator) -> Guess:
    """Return a start from series that are drawn at random, in proportion to their gains."""

    def drawn(candidates: _FactorCandidates) -> Array:
        ranked = np.argsort(candidates.gains)  # so that the order of the columns does not matter
        odds = candidates.gains[ranked] + 1e-9
        return candidates.series[rng.choice(ranked, _RANDOM_TRIED, p=odds / odds.sum())]

    return _guess(obs, model, drawn)


def _guess(obs: Observations, model: Model, choose: _Choice, *, plain: bool = False) -> Guess:
    dynamic = model.dynamics.links_periods
    table = as_one_table(obs)
    data = np.hstack([table.X, table.Y], dtype=float)
    if _has_serial_noise(model) and not plain:
        # The noise can follow a persistent series by itself, so factors are fitted to innovations.
        data, dynamic = innovations(data), False
    # Shrinkage all but forbids a factor that only the targets load on, so they start at zero.
    left_out = slice(obs.n_predictors, None) if model.loadings.shrinkage else slice(0)
    data[:, left_out] = 0.0

    allowed = model.loadings.allowed
    if allowed is None:
        allowed = np.ones((data.shape[1], model.n_factors), dtype=bool)
    # With a variance for each series, a global factor that came first would absorb a local one.
    widths = allowed.sum(axis=0)
    order = np.argsort(widths if model.noise.per_series else -widths, kind="stable")
    loadings, variances = _build(data, allowed, order, dynamic, choose, from_twins=not plain)
    variances[left_out] = obs.variances[left_out]
    return Guess(loadings, variances, table.control_coef)


def _most_promising(candidates: _FactorCandidates) -> Array:
    """Return the first component, and the dissimilar series that have the largest gains."""
    chosen = [candidates.component]
    gains = candidates.gains
    for _ in range(min(_SERIES_TRIED, len(gains))):
        best = gains.argmax()
        chosen.append(candidates.series[best])
        gains = gains * (1 - candidates.overlaps[best]) ** 2
    return np.array(chosen)


def _build(
    data: Array, allowed: Array, order: Array, dynamic: bool, choose: _Choice, from_twins: bool
) -> StaticSolution:
    """Add the factors one at a time, in the given order.

    The data (T, m) is centred, has its gaps at exactly zero, and is overwritten. `allowed` (m, k)
    says which series may load on which factor. Only if `dynamic` does the order of the rows matter.
    """
    T, m = data.shape
    scale = _scale(data)
    data /= scale
    _fill_gaps(data, from_twins, from_neighbours=dynamic)

    loadings, factors = np.zeros((0, m)), np.zeros((0, T))
    for count, factor in enumerate(order, 1):
        block = allowed[:, factor]
        chosen = choose(_candidates(data.compress(block, axis=1), factors, dynamic))
        trials = np.zeros((len(chosen), count, m))
        trials[:, :-1] = loadings
        trials[:, -1, block] = chosen
        loadings, variances, factors = _likeliest(data, trials, allowed[:, order[:count]], dynamic)

    loadings = loadings[np.argsort(order)].T
    # EM cannot move a factor that has no loadings, as happens when nothing was left to explain.
    idle = np.abs(loadings).max(axis=0) < 1e-6
    loadings[:, idle] = 0.01 * allowed[:, idle]
    return StaticSolution(loadings * scale[:, None], variances * scale**2)


def _mean_squares(columns: Array) -> Array:
    return np.einsum("tj,tj->j", columns, columns) / len(columns)


def _scale(columns: Array) -> Array:
    """Return each column's root mean square, or one if the column is all zeros."""
    squares = _mean_squares(columns)
    return np.sqrt(np.where(squares > 0, squares, 1.0))


def _shortlist(columns: Array) -> Array:
    """Return the positions of all columns or, if many, of a sample that ignores their order."""
    m = columns.shape[1]
    if m <= _SERIES_RATED:
        return np.arange(m)
    by_peak = np.argsort(np.abs(columns).max(axis=0))
    return by_peak[np.linspace(0, m - 1, _SERIES_RATED, dtype=int)]


def _fill_gaps(data: Array, from_twins: bool, from_neighbours: bool) -> None:
    """Predict each gap, in place, from the most similar series or from the neighbouring periods.

    Gaps left at the mean would hide how close near-duplicates are, and how persistent a series is.
    """
    seen = data != 0
    if seen.all():
        return
    prediction, fit = _predicted_from(
        _most_correlated(data) if from_twins else 0 * data, data, seen
    )
    if from_neighbours:
        other_prediction, other_fit = _predicted_from(_neighbours(data, seen), data, seen)
        np.copyto(prediction, other_prediction, where=other_fit > fit)
    np.copyto(data, prediction, where=~seen)
    data /= _scale(data)


def _most_correlated(data: Array) -> Array:
    """Return, for each column, the other column that is most correlated with it."""
    listed = _shortlist(data)
    similarity = np.abs(data[:, listed].T @ data)
    similarity[np.arange(len(listed)), listed] = 0.0
    return data[:, listed[similarity.argmax(axis=0)]]


def _neighbours(data: Array, seen: Array) -> Array:
    """Return, for each cell, the mean of the observed cells just before and after it."""
    total = np.zeros_like(data)
    total[1:] += data[:-1]
    total[:-1] += data[1:]
    total[1:-1][seen[:-2] & seen[2:]] /= 2
    return total


def _predicted_from(guides: Array, data: Array, seen: Array) -> tuple[Array, Array]:
    """Regress each column on its guide. Return the predictions, and R^2 where there are any."""
    guided = guides != 0
    cross = np.einsum("tj,tj->j", guides, data)
    slope = cross / (np.einsum("tj,tj,tj->j", guides, guides, seen) + 1e-9)
    fit = slope * cross / (np.einsum("tj,tj,tj->j", data, data, guided) + 1e-9)
    return slope * guides, fit * guided


def _candidates(data: Array, factors: Array, dynamic: bool) -> _FactorCandidates:
    """Return candidates from the residuals of `data` on `factors`. The data is overwritten."""
    T = len(data)
    basis = np.linalg.qr(factors.T)[0]
    residuals, coef = data, basis.T @ data
    for rows in row_chunks(residuals):
        residuals[rows] -= basis[rows] @ coef
    size = np.sqrt(_mean_squares(residuals) + _LEAST_NOISE)
    residuals /= size

    listed = _shortlist(residuals)
    rated = residuals[:, listed]
    correlations = (rated.T / T) @ residuals
    gains = _gains_from_others(correlations, listed)
    if dynamic:
        gains += _gains_from_lags(rated / np.sqrt(T), basis)

    component = _first_component(residuals, correlations[gains.argmax()])
    overlaps = correlations[:, listed] ** 2
    return _FactorCandidates(component * size, correlations * size, gains, overlaps)


def _gains_from_others(correlations: Array, listed: Array) -> Array:
    """Return each series' gain as a factor, which leaves 1 - r^2 of every other's variance."""
    gains = np.empty(len(listed))
    for rows in row_chunks(correlations):
        unexplained = 1 - correlations[rows] ** 2
        unexplained[np.arange(len(unexplained)), listed[rows]] = 1.0
        gains[rows] = -np.log(unexplained).sum(axis=1)
    return gains


def _gains_from_lags(series: Array, basis: Array) -> Array:
    """Return each series' gain as a factor in a VAR. No column may have a norm above one."""
    from_itself = np.einsum("tj,tj->j", series[1:], series[:-1]) ** 2
    from_others = ((basis[:-1].T @ series[1:]) ** 2).sum(axis=0)
    to_others = ((basis[1:].T @ series[:-1]) ** 2).sum(axis=0)
    return -np.log((1 - from_itself) * (1 - from_others) * (1 - to_others))


def _first_component(columns: Array, loadings: Array) -> Array:
    """Approximate the first component's loadings, by power iteration from the given ones."""
    for _ in range(_POWER_STEPS):
        component = columns @ loadings
        component /= np.sqrt(component @ component / len(columns)) + 1e-100
        loadings = component @ columns / len(columns)
    return loadings


def _likeliest(
    data: Array, loadings: Array, allowed: Array, dynamic: bool
) -> tuple[Array, Array, Array]:
    """Take EM steps from c sets of loadings at once, (c, j, m), and keep the best.

    Returns its loadings (j, m), its noise variances (m,) and its factors (j, T).
    """
    T = len(data)
    groups = _groups(allowed)
    variances = np.maximum(1 - (loadings**2).sum(axis=1), _LEAST_NOISE)
    for _ in range(_EM_STEPS):
        factors, cov = _e_step(data, loadings, variances)
        loadings, variances = _m_step(data, factors, cov, groups)

    factors, cov = _e_step(data, loadings, variances)
    explained = (_times(factors, data) * loadings).sum(axis=1) / T
    deviance = (np.log(variances) + (1 - explained) / variances).sum(axis=1) - _log_det(cov)
    if dynamic:
        deviance += _log_unpredictable_share(factors, cov)
    best = deviance.argmin()
    return loadings[best], variances[best], factors[best]


def _groups(allowed: Array) -> list[tuple[Array, Array]]:
    """Return each pattern of allowed factors with its series, or nothing if all are allowed."""
    if allowed.all():
        return []
    patterns, group = np.unique(allowed, axis=0, return_inverse=True)
    return [(pattern, group == i) for i, pattern in enumerate(patterns)]


def _e_step(data: Array, loadings: Array, variances: Array) -> tuple[Array, Array]:
    """Return the factors' posterior means, (c, j, T), and covariances, (c, j, j)."""
    weighted = loadings / variances[:, None]
    cov = np.linalg.inv(np.eye(loadings.shape[1]) + weighted @ _transposed(loadings))
    return _times(cov @ weighted, data.T), cov


def _m_step(
    data: Array, factors: Array, cov: Array, groups: list[tuple[Array, Array]]
) -> tuple[Array, Array]:
    """Regress each series on the factors that it may load on."""
    T = len(data)
    second = cov + factors @ _transposed(factors) / T
    cross = _times(factors, data) / T
    if not groups:
        # Any mixture of the factors is allowed, so make them uncorrelated with variance one.
        loadings = np.linalg.inv(np.linalg.cholesky(second)) @ cross
        return loadings, np.maximum(1 - (loadings**2).sum(axis=1), _LEAST_NOISE)

    loadings = np.zeros_like(cross)
    for used, series in groups:
        apart = np.where(np.outer(used, used), second, np.eye(len(used)))
        loadings[..., series] = np.linalg.inv(apart) @ cross[..., series] * used[:, None]
    variances = np.maximum(1 - (loadings * cross).sum(axis=1), _LEAST_NOISE)
    spread = np.sqrt(second.diagonal(axis1=1, axis2=2))
    return loadings * spread[..., None], variances


def _log_unpredictable_share(factors: Array, cov: Array) -> Array:
    """Return the (c,) change in deviance per period from a VAR(1), which is never positive."""
    T = factors.shape[-1]
    second = cov + factors @ _transposed(factors) / T
    lagged = factors[..., 1:] @ _transposed(factors[..., :-1]) / T
    shocks = second - lagged @ np.linalg.solve(second, _transposed(lagged))
    return _log_det(shocks) - _log_det(second)


def _times(stack: Array, matrix: Array) -> Array:
    """Return stack @ matrix, computed as one product so that the matrix is read only once."""
    rows = stack.reshape(-1, len(matrix))
    return (rows @ matrix).reshape(*stack.shape[:-1], -1)


def _transposed(stack: Array) -> Array:
    return stack.swapaxes(-1, -2)


def _log_det(stack: Array) -> Array:
    return np.linalg.slogdet(stack)[1]
