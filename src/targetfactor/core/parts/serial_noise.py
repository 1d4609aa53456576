"""Noise that is a stationary AR(1) in each series. Its likelihood terms are in `terms/`."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array
from ..model import Model
from ..observations import Batch, Observations
from ..part import Guess, Modifier, MStep, Parameter, unestimated
from ..states import HiddenStates
from ..terms.autoregression import Autoregression
from ..terms.latent import Latent, innovation_scale
from ..terms.serial import Serial
from ..terms.term import Term

_LARGEST_AR = 0.999  # keeps the stationary variance finite
_NUDGE = 1e-4  # the step of the finite differences for the slope and the curvature
_NUDGES = np.array([[-_NUDGE], [0.0], [_NUDGE]])
_STEP_LENGTHS = np.array([[1.0], [0.25], [0.0]])  # the shares of a Newton step that are tried


def _improved(process: Autoregression, products: Array, variances: Array) -> tuple[Array, Array]:
    """Take a safeguarded Newton step. Return the AR coefficients and their sums of squares."""
    sums, every_series = process.sums(products), np.arange(len(variances))
    squares, log_variances = sums(process.ar + _NUDGES)
    below, here, above = squares / variances + log_variances
    slope, curvature = (above - below) / (2 * _NUDGE), (above - 2 * here + below) / _NUDGE**2
    step = -slope / np.maximum(curvature, np.abs(slope) + 1e-300)  # downhill, and at most one
    step = np.clip(process.ar + step, -_LARGEST_AR, _LARGEST_AR) - process.ar

    tried = process.ar + step * _STEP_LENGTHS
    squares, log_variances = sums(tried)
    best = (squares / variances + log_variances).argmin(axis=0), every_series
    return tried[best], squares[best]


@dataclass(frozen=True)
class SerialNoise(Modifier):
    """e_tj = a_j e_{t-1,j} + an innovation, which has the variance that the noise part holds."""

    ar: Array = unestimated()  # (p + q,) a, from one period of the highest frequency to the next

    parameters = (Parameter("ar", "noise_ar", ("series",)),)
    follows_loadings = True

    @property
    def has_memory(self) -> bool:
        return True

    @property
    def is_possible(self) -> bool:
        return bool((np.abs(self.ar) < 1).all())

    def noise_ar(self) -> Array:
        return self.ar

    def kind_of_term(self, batch: Batch) -> type[Term]:
        return Serial if batch.is_fast else Latent

    def hidden_states(self, obs: Observations, model: Model) -> HiddenStates | None:
        batches = [batch for batch in obs.batches if not batch.is_fast]
        if not batches:
            return None
        columns = np.concatenate([batch.columns for batch in batches])
        loadings = np.zeros((len(self.ar), len(columns)))
        loadings[columns, np.arange(len(columns))] = np.sqrt(model.noise.variances[columns])
        precision = 1 / np.hstack([innovation_scale(b, model, obs.n_periods) for b in batches])
        precision[0] *= 1 - self.ar[columns] ** 2
        return HiddenStates("noise", loadings, self.ar[columns], precision)

    def start(self, obs: Observations, guess: Guess) -> Self:
        return self.but(ar=guess.earlier.noise_ar() if guess.earlier else 0 * guess.variances)

    def update(self, step: MStep) -> Self:
        ar = self.ar.copy()
        for term, moments in step.terms():
            assert isinstance(term, Serial | Latent)
            columns, coef = term.batch.columns, step.coef(term)
            uncertainty = step.model.loadings.coef_uncertainty(columns, coef.shape[1])
            products = term.noise_products(moments, coef, uncertainty)
            ar[columns], squares = _improved(term.process, products, term.variances)
            step.residuals.squares[columns] = squares
        return self.but(ar=ar)

    def within_bounds(self) -> Self:
        return self.but(ar=np.clip(self.ar, -_LARGEST_AR, _LARGEST_AR))
