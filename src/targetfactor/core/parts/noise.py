"""The variances of what the factors leave unexplained: one for each side, or for each series."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from .. import direct, start
from ..arrays import NOISE_FLOOR, Array
from ..observations import Observations
from ..part import Guess, Parameter, Part, Step, unestimated
from ..spectrum import Spectrum


@dataclass(frozen=True)
class Noise(Part):
    """Var(e_ij) = variances_j, before any modifier. A subclass gives them their structure."""

    ratio: float | None = None  # fixes the variance of X over that of y
    variances: Array = unestimated()  # (p + q,)
    floors: Array = unestimated()  # (p + q,) the least that they may be in the sample being fitted

    parameters = (Parameter("variances", "noise", ("series",), positive=True),)
    per_series: ClassVar[bool]

    def first_guess(self, obs: Observations, n_factors: int, dynamic: bool) -> Guess:
        """The static solution that suits this structure, for EM to start from."""
        raise NotImplementedError

    def _floors(self, obs: Observations) -> Array:
        return NOISE_FLOOR * obs.variances

    def best(self, squares: Array, counts: Array, p: int) -> Array:
        """Maximise -sum(counts log s + squares / s) over variances s of this structure."""
        raise NotImplementedError

    def start(self, obs: Observations, guess: Guess) -> Self:
        started = self.but(variances=guess.variances, floors=self._floors(obs))
        if guess.is_optimum:
            return started
        # EM cannot move the loadings of a series whose noise has vanished, so start inside.
        inside = np.maximum(guess.variances, 0.02 * obs.variances)
        counts = np.maximum(obs.counts, 1)
        return started.but(variances=started.best(inside * counts, counts, obs.n_predictors))

    def update(self, step: Step) -> Self:
        squares, counts, p = step.residual_squares, step.obs.counts, step.obs.n_predictors
        assert squares is not None
        if step.noise_levels is not None:
            # Each side's level is given; the residuals only share it out among the series.
            for side, level in zip((slice(p), slice(p, None)), step.noise_levels, strict=True):
                total = (squares[side] / self.variances[side]).sum()
                if total > 0:
                    squares[side] *= level * counts[side].sum() / total
        return self.but(variances=self.best(squares, counts, p))

    def within_bounds(self) -> Self:
        lift = self.floors / self.variances
        if not lift.max() > 1:
            return self
        least = 1.0 if self.ratio is None else lift.max()  # a ratio holds if all rise together
        return self.but(variances=self.variances * np.maximum(lift, least))

    def at_floor(self) -> Array:
        """The series whose variance can fall no further."""
        return np.flatnonzero(self.variances <= 1.001 * self.floors)


@dataclass(frozen=True)
class IsotropicNoise(Noise):
    """The paper's: one variance for all predictors, and one for all targets."""

    per_series = False

    @property
    def has_closed_form(self) -> bool:
        return True

    def first_guess(self, obs: Observations, n_factors: int, dynamic: bool) -> Guess:
        table = start.as_one_table(obs)
        solution = direct.solve(Spectrum.of(table.X), table.Y, n_factors, self.ratio, rough=True)
        return Guess(*solution, table.control_coef)

    def _floors(self, obs: Observations) -> Array:
        floors, p = super()._floors(obs), obs.n_predictors
        for side in (floors[:p], floors[p:]):
            side[:] = side.sum() / max(len(side), 1)
        return floors

    def best(self, squares: Array, counts: Array, p: int) -> Array:
        variances = np.empty(len(squares))
        if self.ratio is not None:
            pooled = (squares[:p].sum() + self.ratio * squares[p:].sum()) / counts.sum()
            variances[:p] = max(pooled, self.floors[0], self.ratio * self.floors[-1])
            variances[p:] = variances[0] / self.ratio
            return variances
        variances[:p] = squares[:p].sum() / max(counts[:p].sum(), 1)
        variances[p:] = squares[p:].sum() / max(counts[p:].sum(), 1)
        return np.maximum(variances, self.floors)


@dataclass(frozen=True)
class DiagonalNoise(Noise):
    """A variance for each series. `ratio` ties their geometric means for X and for y."""

    per_series = True

    def first_guess(self, obs: Observations, n_factors: int, dynamic: bool) -> Guess:
        table = start.as_one_table(obs, interpolate=dynamic)
        return Guess(*start.one_factor_at_a_time(table.X, table.Y, n_factors), table.control_coef)

    def best(self, squares: Array, counts: Array, p: int) -> Array:
        counts = np.maximum(counts, 1)
        if self.ratio is None:
            return np.maximum(squares / counts, self.floors)
        return self._best_tied(squares, counts, p, math.log(self.ratio))

    def _best_tied(self, squares: Array, counts: Array, p: int, log_ratio: float) -> Array:
        """Search for the Lagrange multiplier at which the ratio holds."""
        from scipy.optimize import brentq

        q = len(squares) - p
        if not np.isfinite(squares).all():
            raise FloatingPointError("the residuals are not finite")
        contrast = np.r_[np.full(p, 1 / p), np.full(q, -1 / q)]
        squares = np.maximum(squares, 1e-3 * self.floors)
        low, high = -p * counts[:p].min(), q * counts[p:].min()

        def variances(logit: float) -> Array:
            # The multiplier is measured from both of its bounds, so that neither cancels.
            above, below = (high - low) / (1 + np.exp([-logit, logit]))
            divisor = np.r_[counts[:p] + low / p + above / p, counts[p:] - high / q + below / q]
            return np.maximum(squares / np.maximum(divisor, 1e-200), self.floors)

        def excess(logit: float) -> float:
            return float(contrast @ np.log(variances(logit)) - log_ratio)

        return variances(brentq(excess, -400, 400))
