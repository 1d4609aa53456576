"""The paper's time-varying noise: an exponentially weighted moving average (EWMA) for each side."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .. import ewma
from ..arrays import Array
from ..model import Model
from ..observations import Observations
from ..part import Guess, Modifier, Parameter, Past, periods_from, unestimated
from ..posterior import Posterior
from ..step import Step


@dataclass(frozen=True)
class Volatility(Modifier):
    """s_t = decay * s_{t-1} + (1 - decay) * the mean of E[e_tj^2] / variance_j over the series."""

    decay: tuple[float, float]  # for X and for y
    paths: Array = unestimated()  # (2, T) s, each with mean one over the training sample
    pending_from: int | None = None  # the first period that is still to be estimated

    parameters = (Parameter("paths", "volatility", ("sides", "periods"), positive=True),)
    climbs = False  # an EWMA maximises nothing

    @property
    def links_periods(self) -> bool:
        return True

    def period_scale(self) -> Array:
        return self.paths

    def start(self, obs: Observations, guess: Guess) -> Self:
        return self.but(paths=np.ones((2, obs.n_periods)))

    def _squared_noise(self, posterior: Posterior) -> tuple[Array, Array]:
        """By side and period, (2, T): the expected squared noise over its variances; its cells."""
        squares, counts = np.zeros((2, *self.paths.shape))
        for term, found in zip(posterior.terms, posterior.found, strict=True):
            squares[term.batch.side, term.batch.periods] += term.row_squares(found)
            counts[term.batch.side, term.batch.periods] += term.batch.row_counts
        return squares * self.paths, counts

    def update(self, step: Step) -> Self:
        """The paths keep the shape of the EWMA, and hand its level on to the noise."""
        squares, counts = self._squared_noise(step.posterior)
        paths = np.array(list(map(ewma.whole_path, squares, counts, self.decay)))
        step.noise_levels = paths.mean(axis=1)
        return self.but(paths=paths / step.noise_levels[:, None])

    def carried_to(self, obs: Observations, past: Past | None) -> Self:
        """Beyond either end of its own sample, a path stays where it was."""
        assert past is not None
        periods = past.offset + np.arange(obs.n_periods)
        paths = self.paths.take(periods, axis=1, mode="clip")
        return self.but(paths=paths, pending_from=past.renew_from)

    def pending_periods(self, obs: Observations) -> Array:
        return periods_from(self.pending_from, obs)

    def adapted(self, obs: Observations, model: Model, filtered: Posterior) -> Self:
        """The EWMA carried on, with the path before it unchanged."""
        first = self.pending_from
        assert first is not None
        squares, counts = self._squared_noise(filtered)
        paths = self.paths.copy()
        for side, decay in enumerate(self.decay):
            before, later = paths[side, :first], (squares[side, first:], counts[side, first:])
            paths[side, first:] = ewma.continued(before, *later, decay)
        return self.but(paths=paths)

    def settled(self) -> Self:
        return self.but(pending_from=None)
