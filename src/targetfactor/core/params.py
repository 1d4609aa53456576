"""Immutable records of what is estimated and of how."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

# The smallest noise variance, relative to the variance of the series.
NOISE_FLOOR = 1e-6


@dataclass(frozen=True)
class Params:
    loadings: Array  # (p + q, k)
    noise: Array  # (p + q,)
    control_coef: Array  # (q, c)
    transition: Array  # (l, k, k)
    initial_mean: Array  # (k,)
    volatility: Array | None = None  # (2, T), for X and for y
    tail_weights: Array | None = None  # (rows of y, q)

    @property
    def n_predictors(self) -> int:
        return len(self.noise) - len(self.control_coef)

    def but(self, **changes: Any) -> "Params":
        """`dataclasses.replace`, without the cost that shows in an EM iteration."""
        changed = object.__new__(Params)
        changed.__dict__.update(self.__dict__, **changes)
        return changed

    def rebased(self, basis: Array, inverse: Array) -> "Params":
        """Express the parameters for new factors h, where f = basis @ h."""
        return self.but(
            loadings=self.loadings.dot(basis),
            transition=inverse @ self.transition @ basis,
            initial_mean=inverse.dot(self.initial_mean),
        )


@dataclass(frozen=True)
class Settings:
    n_factors: int
    lags: int = 0
    diagonal: bool = False
    target_weight: float | None = None
    decay: tuple[float, float] | None = None
    shrinkage: float = 0.0
    control_shrinkage: Array | None = None  # (c,)
    target_df: float | None = None
    plug_in: bool = False
    accelerate: bool = True
    tol: float = 1e-7
    max_iter: int = 1000
