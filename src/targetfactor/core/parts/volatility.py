"""Variances that follow an exponentially weighted moving average (EWMA) of expected squares.

`Volatility` is the paper's time-varying noise. `FactorVolatility` is a common variance of the
factors' shocks, which gives turbulent times wider intervals.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import NOISE_FLOOR, Array, kernels
from ..model import Model
from ..observations import Observations
from ..part import EarlierSample, Guess, Modifier, MStep, Parameter, periods_from, unestimated
from ..posterior import Posterior

# The lowest volatility, relative to its median. Without it a lone target's path can collapse:
# a quiet period is fitted ever more closely, and so looks ever quieter.
VOLATILITY_FLOOR = 0.02


def _ewma(squares: Array, counts: Array, decay: float, level: float) -> Array:
    path = np.empty(len(squares))
    kernels().ewma(squares, counts, decay, level, path)
    return path


def _whole_path(squares: Array, counts: Array, decay: float) -> Array:
    """Return the (T,) EWMA of squares / counts, started from the mean of the first periods."""
    seen = np.flatnonzero(counts)
    if not len(seen):
        return np.ones(len(counts))
    early = seen[: max(10, round(1 / (1 - decay)))]
    path = _ewma(squares, counts, decay, squares[early].sum() / counts[early].sum())
    median = np.partition(path[seen], len(seen) // 2)[len(seen) // 2]
    # If most periods are fitted exactly the median is near zero, so the mean sets a floor too.
    least = max(VOLATILITY_FLOOR * median, 1e-4 * path.mean(), NOISE_FLOOR**2)
    return np.maximum(path, least)


def _continued(before: Array, squares: Array, counts: Array, decay: float) -> Array:
    """Return the EWMA in the periods that follow the path `before`."""
    path = _ewma(squares, counts, decay, before[-1])
    return np.maximum(path, VOLATILITY_FLOOR * np.median(before))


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
        paths = np.array(list(map(_whole_path, squares, counts, self.decay)))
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
            paths[side, first:] = _continued(before, *later, decay)
        return self.but(paths=paths)

    def settled(self) -> Self:
        return self.but(pending_from=None)


def _squared_shocks(model: Model, posterior: Posterior) -> Array:
    """Return the (T,) mean over the factors of E[v_t^2]."""
    dynamics, windows = model.dynamics, posterior.windows
    to_shocks = np.zeros((model.n_factors, windows.mean.shape[1]))
    own = dynamics.places_in_window(posterior.prior.n_states)
    to_shocks[:, own] = np.hstack([np.eye(model.n_factors), *-dynamics.transition])
    shocks = windows.mean @ to_shocks.T
    shocks[0] -= dynamics.initial_mean
    spread = windows.cov.reshape(len(shocks), -1) @ (to_shocks.T @ to_shocks).ravel()
    return ((shocks**2).sum(axis=1) + spread) / model.n_factors


def _has_cells(obs: Observations) -> Array:
    """Return a (T,) indicator of the periods in which something was observed."""
    counts = np.zeros(obs.n_periods)
    for batch in obs.batches:
        counts[batch.periods] += batch.row_counts
    return np.sign(counts)


def _first_change(obs: Observations, past: EarlierSample) -> int:
    """Return the first period whose values are new or differ from those of `past`."""
    if past.offset:
        return 0
    earlier = past.observations()
    first = earlier.n_periods if past.renew_from is None else past.renew_from
    for new, old in zip(obs.batches, earlier.batches, strict=True):
        n = min(len(new.values), len(old.values))
        differs = (new.seen[:n] != old.seen[:n]) | ~old.matches(slice(n), new.values[:n])
        first = int(new.ends[:n][differs.any(axis=1)].min(initial=first))
    return first


@dataclass(frozen=True)
class FactorVolatility(Modifier):
    """Var(v_t) = h_t I, with h_t = decay * h_{t-1} + (1 - decay) * the mean of E[v_t^2]."""

    decay: float
    path: Array = unestimated()  # (T,) h, with mean one over the training sample
    pending_from: int | None = None  # the first period that is still to be estimated
    settled_path: Array = unestimated()  # the path before the pending periods

    parameters = (Parameter("path", "factor_volatility", ("periods",), positive=True),)
    climbs = False  # the EWMA is not a maximum-likelihood update
    keeps_linear = False

    @property
    def links_periods(self) -> bool:
        return True

    def shock_scale(self) -> Array:
        return self.path

    def start(self, obs: Observations, guess: Guess) -> Self:
        return self.but(path=np.ones(obs.n_periods))

    def update(self, step: MStep) -> Self:
        """Set the path to the EWMA, scaled to mean one because the loadings carry its level."""
        squares, counts = _squared_shocks(step.before, step.posterior), _has_cells(step.obs)
        path = _whole_path(squares * counts, counts, self.decay)
        return self.but(path=path / path.mean())

    def carried_to(self, obs: Observations, past: EarlierSample | None) -> Self:
        """Mark the path as pending from the first new or revised value on."""
        assert past is not None
        first = _first_change(obs, past)
        return self.but(
            path=self.path.take(past.offset + np.arange(obs.n_periods), mode="clip"),
            pending_from=first if first < obs.n_periods else None,
            settled_path=self.path[: max(first, 1)],
        )

    def pending_periods(self, obs: Observations) -> Array:
        return periods_from(self.pending_from, obs)

    def adapted(self, obs: Observations, model: Model, filtered: Posterior) -> Self:
        later, path = slice(self.pending_from, None), self.path.copy()
        squares, counts = _squared_shocks(model, filtered)[later], _has_cells(obs)[later]
        path[later] = _continued(self.settled_path, squares, counts, self.decay)
        return self.but(path=path)

    def settled(self) -> Self:
        return self.but(pending_from=None)
