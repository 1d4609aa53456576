"""The paper's simulation designs and a weak-factor one, with the truth behind each draw."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..display import Outlined
from ..errors import InputError, require_count, require_known

DESIGNS = (
    "isotropic",
    "toeplitz",
    "heavy-tailed",
    "missing",
    "mixed-frequency",
    "volatile",
    "dynamic",
    "weak-factor",
)


class _PapersSize(int):
    """A size that the caller did not give, so that a design may put its own in its place."""


_PREDICTORS, _TARGETS, _FACTORS = _PapersSize(10), _PapersSize(3), _PapersSize(2)


@dataclass(frozen=True, repr=False)
class Simulation(Outlined):
    """One draw. X and y are what a user would see; the rest is the truth, in their units.

    `x_complete` and `y_complete` have no gaps, and `y_complete` has one row per row of X.
    The noise scales are (T,) paths, and `transition` is (lags, k, k).
    """

    X: Array
    y: Array
    periods: int | None
    factors: Array
    x_loadings: Array
    y_loadings: Array
    transition: Array
    x_noise_scale: Array
    y_noise_scale: Array
    x_complete: Array
    y_complete: Array


def _noise(rng: np.random.Generator, design: str, T: int, m: int, target: bool) -> Array:
    if design == "heavy-tailed":
        return rng.chisquare(1, (T, m)) if target else rng.standard_t(3, (T, m))
    shocks = rng.standard_normal((T, m))
    if design == "toeplitz":
        distance = np.abs(np.subtract.outer(np.arange(m), np.arange(m)))
        return shocks @ np.linalg.cholesky(0.5**distance).T
    return shocks


def _size(name: str, given: int, design: str, under_weak_factor: int) -> int:
    if design == "weak-factor" and isinstance(given, _PapersSize):
        return under_weak_factor
    return require_count(name, given, 1)


def _weak_factor_loadings(
    rng: np.random.Generator, p: int, q: int, k: int, distraction: float
) -> tuple[Array, Array]:
    """Draw the loadings of X and of y. The weak factor comes first."""
    P = rng.standard_normal((p, k))
    P[math.ceil(p / 5) :, 0] = 0.0
    P[:, 1:] *= distraction
    Q = np.zeros((q, k))
    Q[:, 0] = 1.0
    return P, Q


def _autoregression(shocks: Array, transition: Array) -> Array:
    path = shocks.copy()
    for t in range(1, len(path) if len(transition) else 0):
        for lag, matrix in enumerate(transition[:t], 1):
            path[t] += matrix @ path[t - lag]
    return path


def simulate(
    design: str = "isotropic",
    *,
    n_periods: int = 200,
    n_predictors: int = _PREDICTORS,
    n_targets: int = _TARGETS,
    n_factors: int = _FACTORS,
    noise: tuple[float, float] = (1.0, 1.0),
    missing: tuple[float, float] | None = None,
    periods: int = 3,
    transition: Any = None,
    distraction: float = 0.5,
    seed: Any = 0,
) -> Simulation:
    """Draw from a design. All but the last are the paper's, with loadings uniform on (0, 1).

    Parameters
    ----------
    design
        "isotropic"; "toeplitz" (noise correlated 0.5 between neighbouring series);
        "heavy-tailed" (t(3) noise in X, skewed chi-squared(1) noise in y); "missing" (at
        random); "mixed-frequency" (y is the mean of `periods` rows); "volatile" (log noise
        scales follow a persistent AR(1)); "dynamic" (the factors follow a VAR); or "weak-factor"
        (y is the first factor plus noise, and only the first fifth of X loads on that factor, with
        standard normal loadings; all of X loads on the others).
    n_periods, n_predictors, n_targets, n_factors
        Rows of X, and the numbers of series and factors. The defaults are the paper's, but
        under "weak-factor" they are 100 predictors, one target and five factors.
    noise
        The noise scale of X and of y.
    missing
        The share of cells removed from X and from y, in any design; 0.2 each under "missing".
    transition
        (k, k) or (lags, k, k), in any design. Under "dynamic" the default is asymmetric.
    distraction
        Under "weak-factor", the standard deviation of the loadings on the irrelevant factors.
    seed
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    Simulation
        It has the data `X` and `y`, and the true factors and loadings.

    Examples
    --------
    >>> import targetfactor as tf
    >>> draw = tf.simulate("dynamic", n_periods=100, seed=1)
    >>> draw.X.shape, draw.y.shape, draw.factors.shape
    ((100, 10), (100, 3), (100, 2))
    """
    require_known("design", design, DESIGNS)
    T = require_count("n_periods", n_periods, 1)
    k = _size("n_factors", n_factors, design, under_weak_factor=5)
    p = _size("n_predictors", n_predictors, design, under_weak_factor=100)
    q = _size("n_targets", n_targets, design, under_weak_factor=1)
    if not isinstance(distraction, Real) or not 0 <= distraction < math.inf:
        raise InputError(f"distraction must be a number of at least 0, not {distraction!r}.")
    if missing is None:
        missing = (0.2, 0.2) if design == "missing" else (0.0, 0.0)
    if (
        np.shape(missing) != (2,)
        or np.shape(noise) != (2,)
        or not 0 <= min(missing) <= max(missing) < 1
    ):
        raise InputError("noise and missing must be pairs (for X, for y), with shares in [0, 1).")
    if transition is None:
        default = np.diag(np.linspace(0.8, 0.4, k)) + 0.2 * np.eye(k, k=1)
        transition = default if design == "dynamic" else np.zeros((0, k, k))
    if np.shape(transition)[-2:] != (k, k):
        raise InputError(f"transition must be {k} x {k}, or a stack of such matrices.")
    transition = np.asarray(transition, dtype=float).reshape(-1, k, k)

    rng = np.random.default_rng(seed)
    if design == "weak-factor":
        P, Q = _weak_factor_loadings(rng, p, q, k, distraction)
    else:
        P, Q = rng.uniform(size=(p, k)), rng.uniform(size=(q, k))
    factors = _autoregression(rng.standard_normal((T, k)), transition)
    scale = np.tile(np.asarray(noise, dtype=float), (T, 1))
    if design == "volatile":
        scale *= np.exp(_autoregression(0.05 * rng.standard_normal((T, 2)), 0.99 * np.eye(2)[None]))
    X = factors @ P.T + scale[:, :1] * _noise(rng, design, T, p, target=False)
    Y = factors @ Q.T + scale[:, 1:] * _noise(rng, design, T, q, target=True)
    length, y = None, Y
    if design == "mixed-frequency":
        length = require_count("periods", periods, 1, T)
        y = Y[: T - T % length].reshape(-1, length, q).mean(axis=1)
    seen_x, seen_y = (
        np.where(rng.random(values.shape) < share, np.nan, values)
        for values, share in zip((X, y), missing, strict=True)
    )
    return Simulation(
        seen_x, seen_y, length, factors, P, Q, transition, scale[:, 0], scale[:, 1], X, Y
    )
