"""The noise variances: one for X and one for y, or one for each series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from ..arrays import NOISE_FLOOR, Array
from ..observations import Observations
from ..part import Guess, MStep, Parameter, Part, unestimated
from ..starts import direct, modes, one_table
from ..starts.spectrum import Spectrum

if TYPE_CHECKING:
    from ..model import Model


def _divisors(counts: Array) -> Array:
    """Replace counts of zero by one. The sums that they divide are zero too."""
    return np.where(counts > 0, counts, 1.0)


@dataclass(frozen=True)
class Noise(Part):
    """Var(e_ij) = variances_j, before any modifier. A subclass gives them their structure."""

    ratio: float | None = None  # fixes the variance of X over that of y
    variances: Array = unestimated()  # (p + q,)
    floors: Array = unestimated()  # (p + q,) lower bounds on the variances during a fit

    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("variances", "noise", ("series",), positive=True),
    )
    per_series: ClassVar[bool]
    is_isotropic: ClassVar[bool] = False  # whether all predictors have the same variance

    def for_sample(self, obs: Observations) -> Self:
        """Return the part with anything that it computes from the data before the fit."""
        return self

    @property
    def predictor_weights(self) -> Array | None:
        """The predictors' fixed (p,) weights, or None if they have none."""
        return None

    def covariance(self, columns: Array) -> Array:
        """Return the (m, m) noise covariance of some series that share their timing."""
        return np.diag(self.variances[columns])

    def over_covariance(self, P: Array) -> Array:
        """Return R^-1 P, where R is the noise covariance of a complete row of predictors."""
        return P / self.variances[: len(P), None]

    def _decomposed(self, obs: Observations) -> tuple[Spectrum, Array, Array]:
        """Return the spectrum of the weighted predictors, the targets and the controls' effect."""
        weights = self.predictor_weights

        def decompose() -> tuple[Spectrum, Array, Array]:
            X, Y, control_coef = one_table.as_one_table(obs)
            return Spectrum.of(X if weights is None else X * np.sqrt(weights)), Y, control_coef

        if not obs.is_plain:  # EM follows, and has better use for the memory.
            return decompose()
        return obs.cached(("spectrum", None if weights is None else weights.tobytes()), decompose)

    def static_regressions(self, obs: Observations, counts: Sequence[int]) -> Array:
        """Return the static model's rough (p, m, q) coefficients, for m numbers of factors."""
        (spectrum, Y, _), weights = self._decomposed(obs), self.predictor_weights
        coef = direct.rough_regressions(spectrum, Y, counts, self.ratio)
        return coef if weights is None else coef * np.sqrt(weights)[:, None, None]

    def static_solution(
        self, obs: Observations, n_factors: int, *, rough: bool = False, disaggregate: bool = False
    ) -> Guess:
        """Solve the static model directly, on predictors scaled to have one noise variance.

        Aggregated targets are held over their periods, unless asked to `disaggregate` and able to.
        """
        (spectrum, Y, control_coef), weights = self._decomposed(obs), self.predictor_weights
        unseen = 0.0
        if disaggregate and one_table.can_disaggregate(obs, n_factors):
            Y, unseen = one_table.disaggregated(obs.batches[-1], spectrum, n_factors)
        loadings, variances = direct.solve(
            spectrum, Y, n_factors, self.ratio, rough=rough, unseen=unseen
        )
        if weights is not None:
            loadings[: len(weights)] /= np.sqrt(weights)[:, None]
            variances[: len(weights)] /= weights
        return Guess(loadings, variances, control_coef)

    def first_guesses(self, obs: Observations, model: "Model") -> list[Guess]:
        """Return starts that suit this noise structure. EM continues from the most promising."""
        # Any other model ends too far from the static maximum to gain by starting closer to it.
        is_static = model.has_closed_form
        return [self.static_solution(obs, model.n_factors, rough=True, disaggregate=is_static)]

    def _floors(self, obs: Observations) -> Array:
        return NOISE_FLOOR * obs.variances

    def best(self, squares: Array, counts: Array, p: int) -> Array:
        """Maximise -sum(counts log s + squares / s) over variances s of this structure."""
        raise NotImplementedError

    def start(self, obs: Observations, guess: Guess) -> Self:
        started = self.but(variances=guess.variances, floors=self._floors(obs))
        if guess.is_optimum:
            return started
        # EM cannot move the loadings of a series whose noise has vanished, so start above zero.
        inside = np.maximum(guess.variances, 0.02 * obs.variances)
        counts = _divisors(obs.counts)
        return started.but(variances=started.best(inside * counts, counts, obs.n_predictors))

    def update(self, step: MStep) -> Self:
        squares, counts, p = step.residuals.squares, step.residuals.counts, step.obs.n_predictors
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
        """Return the series whose variance is at its lower bound."""
        return np.flatnonzero(self.variances <= 1.001 * self.floors)


@dataclass(frozen=True)
class IsotropicNoise(Noise):
    """The paper's noise, with one variance for all predictors and one for all targets."""

    per_series = False
    is_isotropic: ClassVar[bool] = True

    @property
    def has_closed_form(self) -> bool:
        return True

    def _floors(self, obs: Observations) -> Array:
        return self._pooled_by_side(super()._floors(obs), obs.n_predictors)

    @staticmethod
    def _pooled_by_side(floors: Array, p: int) -> Array:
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
        variances[:p] = squares[:p].sum() / (counts[:p].sum() or 1)
        variances[p:] = squares[p:].sum() / (counts[p:].sum() or 1)
        return np.maximum(variances, self.floors)


@dataclass(frozen=True)
class DiagonalNoise(Noise):
    """A variance for each series. `ratio` ties their geometric means for X and for y."""

    per_series = True

    def first_guesses(self, obs: Observations, model: "Model") -> list[Guess]:
        return modes.best_guesses(obs, model)

    def best(self, squares: Array, counts: Array, p: int) -> Array:
        counts = _divisors(counts)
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
