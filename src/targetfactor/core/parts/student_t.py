"""Student-t noise in the targets, as a Gaussian whose precision each cell draws for itself.

With e_ij ~ N(0, variance_ij / u_ij) and u_ij ~ Gamma(df / 2, df / 2), variational EM keeps one
weight for each cell (Lange, Little and Taylor, 1989; Archambeau, Delannay and Verleysen, 2006):

    w_ij = E[u_ij] = (df + 1) / (df + E[e_ij^2] / variance_ij)

The log-likelihood is then a lower bound on the true one.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array
from ..model import Model
from ..moments import Posterior
from ..observations import Batch, Observations
from ..part import Guess, Modifier, Parameter, Past, Step, unestimated


@dataclass(frozen=True)
class StudentTargets(Modifier):
    df: float
    weights: Array = unestimated()  # (rows of y, q) w; one for a missing cell
    pending: Array | None = None  # (rows of y, q) true for a cell that has no weight yet

    parameters = (Parameter("weights", "tail_weights", ("target rows", "targets"), positive=True),)

    @property
    def target_df(self) -> float:
        return self.df

    def cell_weights(self, batch: Batch) -> Array | None:
        return self.weights if batch.is_target else None

    def draw_cell_weights(self, batch: Batch, rng: np.random.Generator) -> Array | None:
        return rng.gamma(self.df / 2, 2 / self.df, batch.values.shape) if batch.is_target else None

    def likelihood_correction(self, obs: Observations) -> float:
        a, b = (self.df + 1) / 2, self.df / 2
        constant = math.lgamma(a) - math.lgamma(b) + b * math.log(b) + a - a * math.log(a)
        terms = b * (np.log(self.weights) - self.weights) + constant
        observed = obs.batches[-1].observed
        return float((terms if observed is None else terms * observed).sum())

    def start(self, obs: Observations, guess: Guess) -> Self:
        return self.but(weights=np.ones(obs.batches[-1].values.shape))

    def update(self, step: Step) -> Self:
        return self.but(weights=self._expected_weights(step.obs, step.before, step.posterior))

    def carried_to(self, obs: Observations, past: Past | None) -> Self:
        """A weight belongs to a value: a new or revised one must be weighed for itself."""
        new = obs.batches[-1]
        if past is None:
            return self.but(weights=np.ones(new.values.shape), pending=new.seen)
        old, ends = past.observations().batches[-1], past.offset + new.ends
        rows = np.minimum(np.searchsorted(old.ends, ends), len(old.values) - 1)
        same_period = old.ends[rows] == ends
        if past.renew_from is not None:
            same_period &= ends < past.renew_from
        kept = same_period[:, None] & old.seen[rows] & (old.values[rows] == new.values)
        return self.but(weights=np.where(kept, self.weights[rows], 1.0), pending=new.seen & ~kept)

    @property
    def is_pending(self) -> bool:
        return self.pending is not None and bool(self.pending.any())

    def adapted(self, obs: Observations, model: Model, filtered: Posterior) -> Self:
        assert self.pending is not None
        expected = self._expected_weights(obs, model, filtered)
        return self.but(weights=np.where(self.pending, expected, self.weights))

    def settled(self) -> Self:
        return self.but(pending=None)

    def _expected_weights(self, obs: Observations, model: Model, post: Posterior) -> Array:
        batch, rows, Q = obs.batches[-1], post.rows[-1], model.loadings.of_targets
        squares = (model.loadings.less_controls(batch) - rows.mean @ Q.T) ** 2
        outer = np.einsum("ja,jb->abj", Q, Q).reshape(-1, len(Q))
        squares += rows.cov.reshape(len(rows.cov), -1) @ outer
        squares = np.maximum(squares, 0.0) / model.noise.variances[batch.columns]
        if (scale := model.row_scale(batch)) is not None:
            squares /= scale[:, None]
        weights = (self.df + 1) / (self.df + squares)
        return weights if batch.observed is None else np.where(batch.seen, weights, 1.0)
