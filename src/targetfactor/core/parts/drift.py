"""A mean for each target that follows a random walk, at the highest frequency.

The walk is taken to have left the sample's mean as many periods before the sample as the sample
has. That says little about where it starts, and a walk with no steps is the model without drift.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ..arrays import Array
from ..model import Model
from ..observations import Observations
from ..part import Guess, Modifier, MStep, Parameter, unestimated
from ..states import HiddenStates

_LEAD_IN = Parameter("lead_in", "drift_lead_in", (), positive=True, accelerated=False)
# The starting value and the floor of a step, relative to the standard deviation of the noise.
_FIRST_STEP, _SMALLEST_STEP = 0.05, 1e-6


def _target_columns(model: Model) -> Array:
    return np.arange(model.loadings.n_predictors, len(model.noise.variances))


@dataclass(frozen=True)
class Drift(Modifier):
    """The means are root @ u_t, where u is q independent walks with unit steps."""

    lead_in: Array = unestimated()  # () the variance of the first u

    parameters: ClassVar[tuple[Parameter, ...]] = (_LEAD_IN,)

    @property
    def has_memory(self) -> bool:
        return True

    def root(self, model: Model) -> Array:
        """Return a (q, q) square root of the covariance of the means' steps."""
        raise NotImplementedError

    def hidden_states(self, obs: Observations, model: Model) -> HiddenStates:
        root = self.root(model)
        loadings = np.vstack([np.zeros((model.loadings.n_predictors, len(root))), root])
        precision = np.ones((obs.n_periods, len(root)))
        precision[0] = 1 / self.lead_in
        return HiddenStates("drift", loadings, np.ones(len(root)), precision)

    def start(self, obs: Observations, guess: Guess) -> Self:
        return self.but(lead_in=np.array(float(obs.n_periods)))

    def _steps(self, step: MStep) -> tuple[Array, float]:
        """Return the (q, q) expected sum of products of u's steps, and the number of steps."""
        posterior, counts = step.posterior, step.window_counts(1)
        own, K = posterior.prior.places["drift"], posterior.prior.n_states
        identity = np.eye(posterior.windows.mean.shape[1])
        to_steps = identity[own] - identity[K:][own]
        products = to_steps @ posterior.windows.sum_of_products(np.r_[0.0, counts[1:]]) @ to_steps.T
        first = posterior.states.take(np.array([0])).second_moment[own, own]
        return products + counts[0] * first / self.lead_in, float(counts.sum())


@dataclass(frozen=True)
class TiedDrift(Drift):
    """The steps have `ratio` times the covariance of the targets' noise."""

    ratio: float = 0.0

    follows_loadings = True

    def root(self, model: Model) -> Array:
        return np.linalg.cholesky(self.ratio * model.noise.covariance(_target_columns(model)))

    def update(self, step: MStep) -> Self:
        """Count the rescaled steps as further draws of the targets' noise."""
        (products, count), root = self._steps(step), self.root(step.before)
        step.residuals.add(
            _target_columns(step.model), root @ products @ root.T / self.ratio, count
        )
        return self


@dataclass(frozen=True)
class EstimatedDrift(Drift):
    """Estimates the size of the steps as the coefficient of a regression on u.

    EM would converge very slowly on it as a variance (Frühwirth-Schnatter and Wagner, 2010).
    """

    step_sizes: Array = unestimated()  # (q,) standard deviations

    parameters = (_LEAD_IN, Parameter("step_sizes", "drift_steps", ("targets",), positive=True))

    def root(self, model: Model) -> Array:
        return np.diag(self.step_sizes)

    def start(self, obs: Observations, guess: Guess) -> Self:
        variances = np.maximum(guess.variances, 0.02 * obs.variances)[obs.n_predictors :]
        return super().start(obs, guess).but(step_sizes=_FIRST_STEP * np.sqrt(variances))

    def update(self, step: MStep) -> Self:
        *_, (term, moments) = step.terms()
        equations, coef = term.normal_equations(moments), step.coef(term)
        least = _SMALLEST_STEP * np.sqrt(term.variances)
        places = step.posterior.prior.places["drift"].start + np.arange(len(coef))
        for j, own in enumerate(places):
            gram, cross = equations.of_one(j, coef)
            best = coef[j, own] + (cross[own] - gram[own] @ coef[j]) / gram[own, own]
            coef[j, own] = max(best, min(least[j], coef[j, own]))
        step.hidden_loadings[term.batch.columns] = coef[:, step.model.n_factors : term.width]
        return self.but(step_sizes=coef[np.arange(len(coef)), places])

    def expanded(self, step: MStep) -> Self:
        products, count = self._steps(step)
        return self.but(step_sizes=self.step_sizes * np.sqrt(products.diagonal() / count))
