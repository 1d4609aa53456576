"""Simulated data under the names of `ptfa.generation`. New code should use `simulate`.

There are T periods, p predictors, q targets and k factors. Each function returns X = F P' + noise,
Y = F Q' + noise, F, P and Q, and some more. `rng` is a generator or a seed. Numbers are drawn in
the order that gives the same data as `ptfa` does from the same generator.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from ..core.arrays import Array
from ..errors import InputError

__all__ = [
    "generate_data_dynamicfactors",
    "generate_data_generalerrors",
    "generate_data_missingatrandom",
    "generate_data_mixedfrequency",
    "generate_data_simple",
    "generate_data_stochasticvolatility",
    "generate_data_system",
]

Data = tuple[Array, ...]


class _Truth(NamedTuple):
    """The factors and their loadings."""

    F: Array
    P: Array
    Q: Array

    @classmethod
    def drawn(cls, T: int, p: int, q: int, k: int, rng: np.random.Generator) -> "_Truth":
        return cls(*(rng.normal(size=(rows, k)) for rows in (T, p, q)))

    def plus(self, x_noise: Array, y_noise: Array) -> Data:
        return self.F @ self.P.T + x_noise, self.F @ self.Q.T + y_noise, *self

    def plus_normal(self, x_std: Any, y_std: Any, rng: np.random.Generator) -> Data:
        x_noise = rng.normal(scale=x_std, size=(len(self.F), len(self.P)))
        y_noise = rng.normal(scale=y_std, size=(len(self.F), len(self.Q)))
        return self.plus(x_noise, y_noise)


def generate_data_simple(
    T: int, p: int, q: int, k: int, sigma_x: float, sigma_y: float, rng: Any = None
) -> Data:
    """Simulate independent normal noise with these standard deviations."""
    rng = np.random.default_rng(rng)
    return _Truth.drawn(T, p, q, k, rng).plus_normal(sigma_x, sigma_y, rng)


def _covariance(first_row: Any, size: int, name: str) -> Array:
    first_row = np.atleast_1d(first_row)
    if first_row.shape != (size,):
        raise InputError(f"{name} must be the first row of a covariance: give {size} numbers.")
    return toeplitz(first_row)


def generate_data_system(
    T: int, p: int, q: int, k: int, sigma_x: Any, sigma_y: Any, rng: Any = None
) -> Data:
    """Simulate correlated noise. Each sigma is the first row of a Toeplitz covariance.

    The two covariances are returned last.
    """
    rng = np.random.default_rng(rng)
    x_cov, y_cov = _covariance(sigma_x, p, "sigma_x"), _covariance(sigma_y, q, "sigma_y")
    truth = _Truth.drawn(T, p, q, k, rng)
    x_noise = rng.multivariate_normal(np.zeros(p), x_cov, T)
    y_noise = rng.multivariate_normal(np.zeros(q), y_cov, T)
    return *truth.plus(x_noise, y_noise), x_cov, y_cov


def generate_data_generalerrors(
    T: int, p: int, q: int, k: int, E_X: Array, E_Y: Array, rng: Any = None
) -> Data:
    """Simulate data with the given noise, which is (T, p) and (T, q)."""
    return _Truth.drawn(T, p, q, k, np.random.default_rng(rng)).plus(E_X, E_Y)


def _masked(values: Array, share: float, name: str, rng: np.random.Generator) -> Array:
    if not 0 <= share <= 1:
        raise InputError(f"{name} must be from 0 to 1, not {share!r}.")
    mask = np.zeros(values.shape, dtype=bool)
    mask.flat[rng.choice(mask.size, int(share * mask.size), replace=False, shuffle=False)] = True
    return np.ma.masked_array(values, mask, fill_value=0.0)


def generate_data_missingatrandom(
    T: int,
    p: int,
    q: int,
    k: int,
    sigma_x: float,
    sigma_y: float,
    proportion_x: float = 0.1,
    proportion_y: float | None = None,
    rng: Any = None,
    return_nan: bool = True,
) -> Data:
    """Simulate masked X and Y, whose `data` is complete. As in `ptfa`, `return_nan` is unused."""
    rng = np.random.default_rng(rng)
    X, Y, *truth = generate_data_simple(T, p, q, k, sigma_x, sigma_y, rng)
    X = _masked(X, proportion_x, "proportion_x", rng)
    Y = _masked(Y, proportion_x if proportion_y is None else proportion_y, "proportion_y", rng)
    return X, Y, *truth


def generate_data_mixedfrequency(
    high_frequency_T: int,
    low_frequency_T: int,
    periods: int,
    p: int,
    q: int,
    k: int,
    sigma_x: float,
    sigma_y: float,
    rng: Any = None,
) -> Data:
    """Simulate Y as sums of `periods` rows of fast targets, which are returned last."""
    starts = np.arange(0, high_frequency_T, periods)
    if len(starts) != low_frequency_T:
        raise InputError(
            f"{high_frequency_T} rows make {len(starts)} periods of {periods}, so low_frequency_T "
            f"must be {len(starts)}, not {low_frequency_T}."
        )
    X, fast_Y, *truth = generate_data_simple(high_frequency_T, p, q, k, sigma_x, sigma_y, rng)
    return X, np.add.reduceat(fast_Y, starts), *truth, fast_Y


def _variances(T: int, first: float, decay: float, rng: np.random.Generator) -> Array:
    """Return a (T,) EWMA of the squares of independent shocks, whose variance is `first`."""
    variances = [first]
    for shock in rng.normal(scale=np.sqrt(first), size=T - 1):
        variances.append(decay * variances[-1] + (1 - decay) * shock**2)
    return np.array(variances)


def generate_data_stochasticvolatility(
    T: int,
    p: int,
    q: int,
    k: int,
    sigma2_x0: float = 0.5,
    sigma2_y0: float = 0.5,
    lambda_x: float = 0.9,
    lambda_y: float = 0.9,
    rng: Any = None,
) -> Data:
    """Simulate noise with moving variances, whose two paths are returned last."""
    rng = np.random.default_rng(rng)
    truth = _Truth.drawn(T, p, q, k, rng)
    of_x = _variances(T, sigma2_x0, lambda_x, rng)
    of_y = _variances(T, sigma2_y0, lambda_y, rng)
    return *truth.plus_normal(np.sqrt(of_x)[:, None], np.sqrt(of_y)[:, None], rng), of_x, of_y


def generate_data_dynamicfactors(
    T: int,
    p: int,
    q: int,
    k: int,
    sigma_x: float,
    sigma_y: float,
    A: Array,
    f0: Array,
    rng: Any = None,
) -> Data:
    """Simulate factors that follow f(t) = A f(t - 1) + a standard normal shock, from f0."""
    rng = np.random.default_rng(rng)
    truth, previous = _Truth.drawn(T, p, q, k, rng), np.ravel(f0)
    for factors in truth.F:  # each row starts as its shock
        factors += np.asarray(A) @ previous
        previous = factors
    return truth.plus_normal(sigma_x, sigma_y, rng)
