"""The paper's time-varying noise: an exponentially weighted moving average (EWMA) for each side."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .. import ewma
from ..arrays import Array
from ..model import Model
from ..observations import Observations
from ..part import EarlierSample, Guess, Modifier, Parameter, periods_from, unestimated
from ..posterior import Posterior
from ..step import MStep


@dataclass(frozen=True)
class Volatility(Modifier):
    """s_t = decay * s_{t-1} + (1 - decay) * the mean of E[e_tj^2] / variance_j over the series."""

    decay: tuple[float, float]  # for X and for y
    paths: Array = unestimated()  # (2, T) s, each with mean one over the training sample
    pending_from: int | None = None  # the first period that is still to be estimated

    parameters = (Parameter("paths", "volatility", ("sides", "periods"), positive=True),)
    climbs = False  # the EWMA is not a maximum-likelihood update

    @property
    def links_periods(self) -> bool:
        return True

    def period_scale(self) -> Array:
        return self.paths

    def start(self, obs: Observations, guess: Guess) -> Self:
        return self.but(paths=np.ones((2, obs.n_periods)))

    def _squared_noise(self, posterior: Posterior) -> tuple[Array, Array]:
        """Return the (2, T) sums of expected squared standardised noise, and counts of cells."""
        squares, counts = np.zeros((2, *self.paths.shape))
        for term, moments in zip(posterior.terms, posterior.moments, strict=True):
            squares[term.batch.side, term.batch.periods] += term.row_squares(moments)
            counts[term.batch.side, term.batch.periods] += term.batch.row_counts
        return squares * self.paths, counts

    def update(self, step: MStep) -> Self:
        """Set the paths to the EWMA, scaled to mean one, and pass their level on to the noise."""
        squares, counts = self._squared_noise(step.posterior)
        paths = np.array(list(map(ewma.whole_path, squares, counts, self.decay)))
        step.noise_levels = paths.mean(axis=1)
        return self.but(paths=paths / step.noise_levels[:, None])

    def carried_to(self, obs: Observations, past: EarlierSample | None) -> Self:
        """Move the paths to the new sample. Beyond either end they keep their nearest value."""
        assert past is not None
        periods = past.offset + np.arange(obs.n_periods)
        paths = self.paths.take(periods, axis=1, mode="clip")
        return self.but(paths=paths, pending_from=past.renew_from)

    def pending_periods(self, obs: Observations) -> Array:
        return periods_from(self.pending_from, obs)

    def adapted(self, obs: Observations, model: Model, filtered: Posterior) -> Self:
        """Continue the EWMA over the pending periods, and leave the earlier path unchanged."""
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
