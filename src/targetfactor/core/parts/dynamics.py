"""How the factors move: a vector autoregression, or with no lags independent draws."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array
from ..compiled import kernels
from ..observations import Observations
from ..part import Guess, Parameter, Part, Past, Step, unestimated


def _with_lags(mean: Array, lags: int) -> Array:
    """(T, (l + 1) k) rows of [f_t, ..., f_{t-l}], with zeros before the sample."""
    T, k = mean.shape
    stacked = np.zeros((T, (lags + 1) * k))
    for lag in range(min(lags + 1, T)):
        stacked[lag:, lag * k : (lag + 1) * k] = mean[: T - lag]
    return stacked


@dataclass(frozen=True)
class Dynamics(Part):
    """f_t = A_1 f_{t-1} + ... + A_l f_{t-l} + v_t, with v_t ~ N(0, I) and f_0 ~ N(mu, I)."""

    n_factors: int
    lags: int = 0
    transition: Array = unestimated()  # (l, k, k) A
    initial_mean: Array = unestimated()  # (k,) mu

    parameters = (
        Parameter("transition", "transition", ("lags", "factors", "factors")),
        Parameter("initial_mean", "initial_mean", ("factors",)),
    )

    @property
    def has_closed_form(self) -> bool:
        return not self.lags

    @property
    def links_periods(self) -> bool:
        return self.lags > 0

    def start(self, obs: Observations, guess: Guess) -> Self:
        earlier = guess.earlier and guess.earlier.dynamics
        if earlier and earlier.lags == self.lags:
            return self.but(transition=earlier.transition, initial_mean=earlier.initial_mean)
        k = self.n_factors
        return self.but(transition=np.zeros((self.lags, k, k)), initial_mean=np.zeros(k))

    def update(self, step: Step) -> Self:
        """The expected regression of f_t on its lags (Shumway and Stoffer, 1982)."""
        factors = step.posterior.factors
        T, k = factors.mean.shape
        if not self.lags:
            count = len(factors.cov)
            spread = np.ones(count).dot(factors.cov.reshape(count, k * k)) / count
            step.shock_cov = factors.mean.T.dot(factors.mean) / T + spread.reshape(k, k)
            return self
        stacked = _with_lags(factors.mean, self.lags)[1:]
        second = stacked.T.dot(stacked) + step.posterior.lagged_cov
        coef, _ = kernels().solve_each(second[None, k:, k:].copy(), second[:k, k:].copy())
        step.shock_cov = (second[:k, :k] - coef.dot(second[k:, :k]) + factors.cov[0]) / T
        transition = coef.reshape(k, self.lags, k).transpose(1, 0, 2)
        return self.but(transition=transition, initial_mean=factors.mean[0])

    def rebased(self, basis: Array, inverse: Array) -> Self:
        return self.but(
            transition=inverse @ self.transition @ basis,
            initial_mean=inverse.dot(self.initial_mean),
        )

    def carried_to(self, obs: Observations, past: Past | None) -> Self:
        """The first mean holds for the period that it was estimated for, and for no other."""
        return self.from_zero() if past and past.offset else self

    def from_zero(self) -> Self:
        """Without the estimated mean of the first period."""
        return self.but(initial_mean=np.zeros(self.n_factors))

    def shocks(self, factors: Array) -> Array:
        """(T, k) the v_t behind a path of the factors."""
        shocks = factors.copy()
        shocks[0] -= self.initial_mean
        for lag, matrix in enumerate(self.transition, 1):
            shocks[lag:] -= factors[:-lag].dot(matrix.T)
        return shocks

    def draw(self, n_periods: int, rng: np.random.Generator) -> Array:
        """(T, k) a simulated path of the factors."""
        factors = rng.standard_normal((n_periods, self.n_factors))
        factors[0] += self.initial_mean
        for t in range(1, n_periods):
            for lag, matrix in enumerate(self.transition[:t], 1):
                factors[t] += matrix @ factors[t - lag]
        return factors

    def largest_root(self) -> float:
        """The spectral radius of the companion matrix. Below one, the VAR is stable."""
        k = self.n_factors
        companion = np.eye(self.lags * k, k=-k)
        companion[:k] = np.hstack(list(self.transition))
        return float(np.abs(np.linalg.eigvals(companion)).max())
