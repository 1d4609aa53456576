"""Principal components of a standardised table that may have gaps."""

from functools import cached_property

import numpy as np

from .arrays import Array
from .model import Model
from .moments import Moments
from .observations import Batch, Observations, split_gaps
from .part import Guess
from .parts.dynamics import Dynamics
from .parts.loadings import Loadings
from .parts.noise import IsotropicNoise
from .posterior import infer
from .starts import direct
from .starts.spectrum import Spectrum

MOST_COMPONENTS = 8  # the most that the criterion of Bai and Ng is asked to consider


def principal_factors(X: Array, k: int) -> tuple[Array, Moments, float, Spectrum]:
    """Return probabilistic PCA's (p, k) loadings, factors and noise variance, and the spectrum.

    The loadings come from the closed form (Tipping and Bishop, 1999), with gaps set to the mean.
    Each row's factors are then conditioned on its observed cells.
    """
    batch = Batch(np.arange(X.shape[1]), *split_gaps(X.copy()))
    obs = Observations(len(X), (batch,))
    spectrum = Spectrum.of(batch.values)
    solution = direct.solve(spectrum, np.zeros((len(X), 0)), k)
    optimum = Guess(*solution, control_coef=np.zeros((0, 0)), is_optimum=True)
    model = Model(Loadings(), Dynamics(k), IsotropicNoise()).started(obs, optimum)
    factors = infer(obs, model, compiled=False).factors
    return solution.loadings, factors, float(model.noise.variances[0]), spectrum


class Components:
    """The principal components of an (n, p) table, computed on first use."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self._scores: dict[int, Array] = {}

    @property
    def most(self) -> int:
        """The largest number of components that a table of this size supports."""
        n, p = self.values.shape
        return max(1, min(MOST_COMPONENTS, p // 2, n // 5))

    @cached_property
    def filled(self) -> Array:
        """The values with each gap replaced by its common component."""
        gaps = np.isnan(self.values)
        if not gaps.any():
            return self.values
        loadings, factors, *_ = principal_factors(self.values, self.most)
        return np.where(gaps, factors.mean @ loadings.T, self.values)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum.of(self.filled)

    def scores(self, k: int) -> Array:
        """Return the (n, k) scores of the first k components."""
        if k not in self._scores:
            axes = self.spectrum.to_predictors(np.eye(len(self.spectrum.values), k))
            self._scores[k] = self.filled @ axes
        return self._scores[k]

    @cached_property
    def bai_ng(self) -> int:
        """The number of factors by the second criterion of Bai and Ng (2002)."""
        (n, p), eigenvalues = self.values.shape, self.spectrum.values
        k = np.arange(1, self.most + 1)
        unexplained = np.maximum(eigenvalues.sum() - eigenvalues.cumsum()[k - 1], 1e-12)
        penalty = k * (n + p) / (n * p) * np.log(min(n, p))
        return int(np.argmin(np.log(unexplained) + penalty)) + 1
