"""The factors' dynamics: a vector autoregression or, with no lags, independent draws."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array
from ..moments import solve_each
from ..observations import Observations
from ..part import EarlierSample, Guess, MStep, Parameter, Part, unestimated


def _has_a_full_first_row(obs: Observations) -> bool:
    """Return whether the first row has enough data to identify the mean of its factors."""
    fastest = obs.batches[0]
    return fastest.spans is None and fastest.row_counts[0] > 0.5 * fastest.row_counts.mean()


@dataclass(frozen=True)
class Dynamics(Part):
    """f_t = A_1 f_{t-1} + ... + A_l f_{t-l} + v_t, with v_t ~ N(0, I) and f_0 ~ N(mu, I)."""

    n_factors: int
    lags: int = 0
    transition: Array = unestimated()  # (l, k, k) A
    initial_mean: Array = unestimated()  # (k,) mu
    estimates_first_mean: bool = True

    parameters = (
        Parameter("transition", "transition", ("lags", "factors", "factors")),
        Parameter("initial_mean", "initial_mean", ("factors",)),
    )

    @property
    def has_closed_form(self) -> bool:
        return not self.lags

    @property
    def has_memory(self) -> bool:
        return self.lags > 0

    def start(self, obs: Observations, guess: Guess) -> Self:
        k, earlier = self.n_factors, guess.earlier and guess.earlier.dynamics
        transition, first_mean = np.zeros((self.lags, k, k)), np.zeros(k)
        is_estimated = bool(self.lags) and _has_a_full_first_row(obs)
        if earlier and earlier.lags == self.lags:
            transition, first_mean = earlier.transition, earlier.initial_mean * is_estimated
        return self.but(
            transition=transition, initial_mean=first_mean, estimates_first_mean=is_estimated
        )

    def update(self, step: MStep) -> Self:
        """Regress f_t on its lags, using their expected moments (Shumway and Stoffer, 1982)."""
        factors, k = step.posterior.factors, self.n_factors
        counts, scale = step.window_counts(self.lags), step.model.shock_scale()
        weights, total = counts.copy() if scale is None else counts / scale, counts.sum()
        if not self.lags:
            step.shock_cov = factors.sum_of_products(weights) / total
            return self
        first_mean = factors.mean[0] * self.estimates_first_mean
        first_shock = factors.mean[0] - first_mean
        first = weights[0] * (factors.cov[0] + first_shock[:, None] * first_shock)
        weights[0] = 0.0
        second = step.posterior.windows.sum_of_products(weights)
        if len(second) > (self.lags + 1) * k:
            own = self.places_in_window(step.posterior.prior.n_states)
            second = second[np.ix_(own, own)]
        coef = solve_each(second[None, k:, k:], second[:k, k:])
        step.shock_cov = (second[:k, :k] - coef.dot(second[k:, :k]) + first) / total
        transition = coef.reshape(k, self.lags, k).transpose(1, 0, 2)
        return self.but(transition=transition, initial_mean=first_mean)

    def rebased(self, basis: Array, inverse: Array) -> Self:
        transition = inverse @ self.transition @ basis if self.lags else self.transition
        return self.but(transition=transition, initial_mean=inverse.dot(self.initial_mean))

    def carried_to(self, obs: Observations, past: EarlierSample | None) -> Self:
        """Drop the estimated first mean if the new sample starts in another period."""
        return self.from_zero() if past and past.offset else self

    def from_zero(self) -> Self:
        """Return the dynamics with a mean of zero in the first period."""
        return self.but(initial_mean=np.zeros(self.n_factors))

    def places_in_window(self, n_states: int) -> Array:
        """Return the positions of f_t, ..., f_{t-l} in a window of all the states."""
        return (n_states * np.arange(self.lags + 1)[:, None] + np.arange(self.n_factors)).ravel()

    def largest_root(self) -> float:
        """Return the spectral radius of the companion matrix. Below one, the VAR is stable."""
        k = self.n_factors
        companion = np.eye(self.lags * k, k=-k)
        companion[:k] = np.hstack(list(self.transition))
        return float(np.abs(np.linalg.eigvals(companion)).max())
