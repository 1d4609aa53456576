"""The paper's simulation designs, with the truth behind each draw."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..errors import InputError, require_count, require_known

DESIGNS = (
    "isotropic",
    "toeplitz",
    "heavy-tailed",
    "missing",
    "mixed-frequency",
    "volatile",
    "dynamic",
)


@dataclass(frozen=True)
class Simulation:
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
    n_predictors: int = 10,
    n_targets: int = 3,
    n_factors: int = 2,
    noise: tuple[float, float] = (1.0, 1.0),
    missing: tuple[float, float] | None = None,
    periods: int = 3,
    transition: Any = None,
    seed: Any = 0,
) -> Simulation:
    """Draw from one of the paper's designs. Loadings are uniform on (0, 1).

    Parameters
    ----------
    design
        "isotropic"; "toeplitz" (noise correlated 0.5 between neighbouring series);
        "heavy-tailed" (t(3) noise in X, skewed chi-squared(1) noise in y); "missing" (at
        random); "mixed-frequency" (y is the mean of `periods` rows); "volatile" (log noise
        scales follow a persistent AR(1)); or "dynamic" (the factors follow a VAR).
    n_periods, n_predictors, n_targets, n_factors
        Rows of X, and the numbers of series and factors. The defaults are the paper's.
    noise
        The noise scale of X and of y.
    missing
        The share of cells removed from X and from y, in any design; 0.2 each under "missing".
    transition
        (k, k) or (lags, k, k), in any design. Under "dynamic" the default is asymmetric.
    seed
        Anything that `numpy.random.default_rng` takes.
    """
    require_known("design", design, DESIGNS)
    T, k = require_count("n_periods", n_periods, 1), require_count("n_factors", n_factors, 1)
    sizes = require_count("n_predictors", n_predictors, 1), require_count("n_targets", n_targets, 1)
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
    P, Q = (rng.uniform(size=(m, k)) for m in sizes)
    factors = _autoregression(rng.standard_normal((T, k)), transition)
    scale = np.tile(np.asarray(noise, dtype=float), (T, 1))
    if design == "volatile":
        scale *= np.exp(_autoregression(0.05 * rng.standard_normal((T, 2)), 0.99 * np.eye(2)[None]))
    X = factors @ P.T + scale[:, :1] * _noise(rng, design, T, sizes[0], target=False)
    Y = factors @ Q.T + scale[:, 1:] * _noise(rng, design, T, sizes[1], target=True)
    length, y = None, Y
    if design == "mixed-frequency":
        length = require_count("periods", periods, 1, T)
        y = Y[: T - T % length].reshape(-1, length, sizes[1]).mean(axis=1)
    seen_x, seen_y = (
        np.where(rng.random(values.shape) < share, np.nan, values)
        for values, share in zip((X, y), missing, strict=True)
    )
    return Simulation(
        seen_x, seen_y, length, factors, P, Q, transition, scale[:, 0], scale[:, 1], X, Y
    )
