"""The paper's time-varying noise: an exponentially weighted moving average (EWMA) for each side."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import NOISE_FLOOR, Array
from ..compiled import kernels
from ..model import Model
from ..moments import Posterior
from ..observations import Observations
from ..part import Guess, Modifier, Parameter, Past, Step, unestimated
from ..posterior import collapse

# The lowest volatility, relative to its median. Without it a lone target's path can collapse:
# a quiet period is fitted ever more closely, and so looks ever quieter.
VOLATILITY_FLOOR = 0.02


def _squared_noise(obs: Observations, model: Model, post: Posterior) -> tuple[Array, Array]:
    """By side and period, (2, T): the expected squared noise over its variances, and its cells."""
    squares, counts = np.zeros((2, 2, obs.n_periods))
    for i, batch in enumerate(obs.batches):
        information = (post.evidence[i] or collapse(batch, model)).information
        expected = post.misfit[i] + np.einsum("...ab,...ab->...", information, post.rows[i].cov)
        if batch.spans is not None:
            expected = expected / batch.spans.norm
        squares[batch.side, batch.periods] += expected
        counts[batch.side, batch.periods] += batch.row_counts
    return squares, counts


def _whole_path(squares: Array, counts: Array, decay: float) -> Array:
    """(T,) one side's EWMA, started from the average over its own memory."""
    seen = np.flatnonzero(counts)
    if not len(seen):
        return np.ones(len(counts))
    early = seen[: max(10, round(1 / (1 - decay)))]
    path = kernels().ewma(squares, counts, decay, squares[early].sum() / counts[early].sum())
    median = np.partition(path[seen], len(seen) // 2)[len(seen) // 2]
    # Where most periods are fitted exactly, the median is no guard.
    least = max(VOLATILITY_FLOOR * median, 1e-4 * path.mean(), NOISE_FLOOR**2)
    return np.maximum(path, least)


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

    def update(self, step: Step) -> Self:
        """The paths keep the shape of the EWMA, and hand its level on to the noise."""
        squares, counts = _squared_noise(step.obs, step.before, step.posterior)
        paths = np.array(list(map(_whole_path, squares, counts, self.decay)))
        step.noise_levels = paths.mean(axis=1)
        return self.but(paths=paths / step.noise_levels[:, None])

    def carried_to(self, obs: Observations, past: Past | None) -> Self:
        """Beyond either end of its own sample, a path stays where it was."""
        assert past is not None
        periods = past.offset + np.arange(obs.n_periods)
        paths = self.paths.take(periods, axis=1, mode="clip")
        return self.but(paths=paths, pending_from=past.renew_from)

    @property
    def is_pending(self) -> bool:
        return self.pending_from is not None

    def adapted(self, obs: Observations, model: Model, filtered: Posterior) -> Self:
        """The EWMA carried on, with the path before it unchanged."""
        first = self.pending_from
        assert first is not None
        squares, counts = _squared_noise(obs, model, filtered)
        paths = self.paths.copy()
        for side, decay in enumerate(self.decay):
            latest = paths[side, first - 1]
            path = kernels().ewma(squares[side, first:], counts[side, first:], decay, latest)
            least = VOLATILITY_FLOOR * np.median(paths[side, :first])
            paths[side, first:] = np.maximum(path, least)
        return self.but(paths=paths)

    def settled(self) -> Self:
        return self.but(pending_from=None)
