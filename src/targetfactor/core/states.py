"""The model in state-space form. The states are the factors, then any drift and noise states."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .arrays import Array
from .observations import Observations

if TYPE_CHECKING:
    from .model import Model


class HiddenStates(NamedTuple):
    """The n states that one part adds. Each is an independent AR(1) that starts from zero."""

    kind: str  # "drift" or "noise"
    loadings: Array  # (p + q, n)
    persistence: Array  # (n,)
    shock_precision: Array  # (T, n); the first period's is that of the state itself


class States(NamedTuple):
    """The prior of the K states: s_t = A_1 s_{t-1} + ... + A_l s_{t-l} + independent shocks."""

    loadings: Array  # (p + q, K)
    transition: Array  # (l, K, K)
    initial_mean: Array  # (K,)
    shock_precision: Array | None  # (T, K); None if all are one
    places: dict[str, slice]  # the positions of each kind of hidden states

    @classmethod
    def of(cls, obs: Observations, model: Model) -> States:
        dynamics, k = model.dynamics, model.n_factors
        scale = model.shock_scale()
        precision = None if scale is None else (1 / scale)[:, None].repeat(k, axis=1)
        hidden = [found for part in model.modifiers if (found := part.hidden_states(obs, model))]
        if not hidden:
            matrix = model.loadings.matrix
            return cls(matrix, dynamics.transition, dynamics.initial_mean, precision, {})

        persistence = np.concatenate([np.zeros(k), *(states.persistence for states in hidden)])
        transition = np.zeros((max(dynamics.lags, 1), len(persistence), len(persistence)))
        transition[0] = np.diag(persistence)
        transition[: dynamics.lags, :k, :k] = dynamics.transition
        initial_mean = np.zeros(len(persistence))
        initial_mean[:k] = dynamics.initial_mean
        if precision is None:
            precision = np.ones((obs.n_periods, k))
        places, first = {}, k
        for states in hidden:
            places[states.kind] = slice(first, first + len(states.persistence))
            first += len(states.persistence)
        return cls(
            np.concatenate(
                [model.loadings.matrix, *(states.loadings for states in hidden)], axis=1
            ),
            transition,
            initial_mean,
            np.concatenate([precision, *(states.shock_precision for states in hidden)], axis=1),
            places,
        )

    @property
    def n_states(self) -> int:
        return len(self.initial_mean)

    @property
    def common_loadings(self) -> Array:
        """The (p + q, K) loadings, with those on the noise states set to zero."""
        if "noise" not in self.places:
            return self.loadings
        loadings = self.loadings.copy()
        loadings[:, self.places["noise"]] = 0.0
        return loadings

    def window_precisions(self, n_periods: int) -> tuple[Array, Array]:
        """Return the distinct matrices H' D H, and the (T,) index of each period's.

        H = [I, -A_1, ..., -A_l] turns a window into its shocks, whose precision is D.
        """
        to_shocks = np.eye(self.n_states)
        if len(self.transition):
            to_shocks = np.concatenate([to_shocks, *-self.transition], axis=1)
        which = np.zeros(n_periods, dtype=np.int64)
        if (precision := self.shock_precision) is None:
            return to_shocks.T.dot(to_shocks)[None], which
        changes = (precision[1:] != precision[:-1]).any(axis=1)
        which[1:] = changes.cumsum()
        distinct = np.concatenate([precision[:1], precision[1:][changes]])
        return np.matmul(to_shocks.T, distinct[:, :, None] * to_shocks, order="C"), which

    def shocks(self, path: Array) -> Array:
        """Return the (T, K) shocks that produce a path of the states."""
        shocks = path.copy()
        shocks[0] -= self.initial_mean
        for lag, matrix in enumerate(self.transition, 1):
            shocks[lag:] -= path[:-lag].dot(matrix.T)
        return shocks

    def deviance(self, path: Array, importance: Array | None) -> float:
        """Return minus twice the log density of a path, up to a constant."""
        shocks = self.shocks(path)
        if self.shock_precision is None and importance is None:
            return float(np.vdot(shocks, shocks))
        terms = shocks**2
        if self.shock_precision is not None:
            terms = terms * self.shock_precision - np.log(self.shock_precision)
        return float(terms.sum() if importance is None else (importance @ terms).sum())

    def draw(self, n_periods: int, rng: np.random.Generator) -> Array:
        """Simulate a (T, K) path of the states."""
        path = rng.standard_normal((n_periods, self.n_states))
        if self.shock_precision is not None:
            path /= np.sqrt(self.shock_precision)
        path[0] += self.initial_mean
        for t in range(1, n_periods):
            for lag, matrix in enumerate(self.transition[:t], 1):
                path[t] += matrix @ path[t - lag]
        return path
