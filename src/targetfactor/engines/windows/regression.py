"""Least squares for the forecasters, with intervals that allow for estimated coefficients."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...errors import InputError
from ...models.prediction import Prediction, orthonormal, widened
from .problem import Problem, Regressors


@dataclass(frozen=True)
class Equation:
    """The forecast's mean is intercept + coefficients @ at_origin + remainder."""

    intercept: float
    names: list[str]  # of the m regressors
    coefficients: Array  # (m,)
    at_origin: Array  # (m,) the regressors' values there
    remainder: float = 0.0  # what is not linear in them
    in_training: Array | None = None  # (pairs, m) their values there; None if those are centred


@dataclass(frozen=True)
class FittedForecaster:
    """What a direct regression returns, in the units of its outcome."""

    prediction: Prediction
    rows: Array  # of the pairs that its errors were measured on
    errors: Array  # each one's outcome less the fit
    find_equation: Callable[[], Equation]

    @cached_property
    def equation(self) -> Equation:
        """The equation is worked out when first asked for, so a backtest does not pay for it."""
        return self.find_equation()


class Pairs(NamedTuple):
    """Training pairs that have every regressor."""

    rows: Array
    outcome: Array
    regressors: Regressors  # with the origin's row last


def overlap_inflation(residuals: Array, overlap: int) -> float:
    """Return how far serial correlation raises the variance of estimates (Newey and West, 1987)."""
    lags = min(overlap, len(residuals) // 2)
    total = residuals @ residuals
    if lags < 2 or total == 0:
        return 1.0
    # Squared moving sums apply Bartlett's weights.
    sums = np.convolve(residuals, np.ones(lags))
    return max(1.0, float(sums @ sums / (lags * total)))


def complete_pairs(problem: Problem, regressors: Regressors) -> Pairs:
    """Leave out the pairs with a missing lag."""
    is_complete = np.isnan(regressors.values).sum(axis=1) == 0
    kept, width = is_complete[:-1], len(regressors.names)
    if kept.sum() < width + 4:
        raise InputError(
            f"only {kept.sum()} training pairs have all their lags, too few for "
            f"{width} coefficients. Use a longer window, or fewer factors or lags."
        )
    complete = Regressors(regressors.names, regressors.values[is_complete])
    return Pairs(problem.rows[kept], problem.outcome[kept], complete)


def _equation(pairs: Pairs) -> Equation:
    names, values = pairs.regressors
    means, level = values[:-1].mean(axis=0), pairs.outcome.mean()
    coefficients = np.linalg.lstsq(values[:-1] - means, pairs.outcome - level, rcond=1e-10)[0]
    intercept = level - means @ coefficients
    return Equation(intercept, names, coefficients, values[-1], in_training=values[:-1])


def least_squares(pairs: Pairs, overlap: int) -> FittedForecaster:
    """Regress on a constant and the regressors. The usual interval is widened for the overlap."""
    basis, level = orthonormal(pairs.regressors.values), pairs.outcome.mean()
    coef = (pairs.outcome - level) @ basis[:-1]
    residuals = pairs.outcome - level - basis[:-1] @ coef
    residual_df = len(residuals) - basis.shape[1]
    leverage = basis[-1] @ basis[-1] * overlap_inflation(residuals, overlap)
    variance = residuals @ residuals / residual_df
    prediction = widened(level + basis[-1] @ coef, variance, leverage, residual_df)
    return FittedForecaster(prediction, pairs.rows, residuals, partial(_equation, pairs))


def best_by_bic(problem: Problem, factors: Regressors, lags: Regressors, fewest: int = 0) -> Pairs:
    """Keep the first k >= `fewest` factors and l lags that have the best BIC (Schwarz, 1978)."""
    pairs = complete_pairs(problem, factors.beside(lags))
    n, most = len(pairs.outcome), len(factors.names)
    factors = pairs.regressors.first(most)
    lags = Regressors(lags.names, pairs.regressors.values[:, most:])

    # Partial each further factor out of the lags and the outcome. The last row of a Cholesky
    # factor of what is left then holds what each further lag explains.
    centred_lags = lags.values[:-1] - lags.values[:-1].mean(axis=0)
    rest = np.column_stack([centred_lags, pairs.outcome - pairs.outcome.mean()])
    rest /= np.maximum(np.linalg.norm(rest, axis=0), 1e-300)
    shared = orthonormal(factors.values)[:-1].T @ rest
    grams = rest.T @ rest - np.cumsum(shared[:, :, None] * shared[:, None, :], axis=0)
    last_rows = np.linalg.cholesky(grams[fewest:] + 1e-10 * np.eye(rest.shape[1]))[:, -1]
    unexplained = np.cumsum(last_rows[:, ::-1] ** 2, axis=1)[:, ::-1]  # by factors, then lags

    n_coefficients = np.add.outer(*map(np.arange, unexplained.shape))
    bic = n * np.log(unexplained) + n_coefficients * np.log(n)
    more_factors, n_lags = divmod(int(bic.argmin()), bic.shape[1])
    return pairs._replace(
        regressors=factors.first(fewest + more_factors).beside(lags.first(n_lags))
    )
