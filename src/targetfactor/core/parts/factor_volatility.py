"""A common volatility in the factors' shocks, so that turbulent times have wider intervals."""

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
        differs = (new.seen[:n] != old.seen[:n]) | (new.values[:n] != old.values[:n])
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
        path = ewma.whole_path(squares * counts, counts, self.decay)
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
        path[later] = ewma.continued(self.settled_path, squares, counts, self.decay)
        return self.but(path=path)

    def settled(self) -> Self:
        return self.but(pending_from=None)
