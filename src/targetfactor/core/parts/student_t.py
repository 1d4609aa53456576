"""Student-t noise, as a Gaussian whose precision each cell draws for itself.

With e_ij ~ N(0, variance_ij / u_ij) and u_ij ~ Gamma(df / 2, df / 2), variational EM keeps one
weight for each cell (Lange, Little and Taylor, 1989; Archambeau, Delannay and Verleysen, 2006):

    w_ij = E[u_ij] = (df + 1) / (df + E[e_ij^2] / variance_ij)

The log-likelihood is then a lower bound on the true one. If the noise is serially correlated, e_ij
is its innovation; the n innovations in a slow cell's period share a weight, with n in place of 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import gammaln

from ..arrays import Array
from ..model import Model
from ..observations import Batch, Observations
from ..part import Guess, Modifier, Parameter, Past, unestimated
from ..posterior import Posterior
from ..step import Step
from ..terms.term import Found, Term

_WILD_SQUARE = 16.0  # of a cell's noise, over its scale
_FEWEST_IN_AN_EVENT, _SHARE_IN_AN_EVENT = 3, 0.1  # of the cells in a row


@dataclass(frozen=True)
class _StudentT(Modifier):
    """For one side of the model."""

    df: float
    weights: Array = unestimated()  # w. That of a missing cell gives it the t's own variance
    pending: Array | None = None  # true for a cell that has no weight yet

    of_targets: ClassVar[bool]

    def _shape(self, obs: Observations) -> tuple[int, ...]:
        """Of the table of weights."""
        raise NotImplementedError

    def _cells(self, batch: Batch) -> Any:
        """Picks a batch's part of that table."""
        raise NotImplementedError

    def _batches(self, obs: Observations) -> list[Batch]:
        return [batch for batch in obs.batches if batch.is_target == self.of_targets]

    def _terms(self, posterior: Posterior) -> Iterator[tuple[Term, Found]]:
        for term, found in zip(posterior.terms, posterior.found, strict=True):
            if term.batch.is_target == self.of_targets:
                yield term, found

    def _seen(self, obs: Observations) -> Array:
        seen = np.zeros(self._shape(obs), dtype=bool)
        for batch in self._batches(obs):
            seen[self._cells(batch)] = batch.seen
        return seen

    def _ordinary_weights(self, obs: Observations) -> Array:
        return np.where(self._seen(obs), 1.0, (self.df - 2) / self.df)

    def cell_weights(self, batch: Batch) -> Array | None:
        return self.weights[self._cells(batch)] if batch.is_target == self.of_targets else None

    def redrawn(self, obs: Observations, rng: np.random.Generator) -> Self:
        return self.but(weights=rng.gamma(self.df / 2, 2 / self.df, self._shape(obs)))

    def likelihood_correction(self, posterior: Posterior) -> float:
        total, b = 0.0, self.df / 2
        for term, _ in self._terms(posterior):
            a, weights = b + term.draws_per_cell / 2, self.weights[self._cells(term.batch)]
            constant = gammaln(a) - gammaln(b) + b * np.log(b) + a - a * np.log(a)
            by_cell = (b * (np.log(weights) - weights) + constant) * term.batch.seen
            total += term.total(by_cell.sum(axis=1))
        return total

    def start(self, obs: Observations, guess: Guess) -> Self:
        """A wild cell must weigh little from the first, or a factor would be spent on it."""
        weights = self._ordinary_weights(obs)
        for batch, calm in zip(self._batches(obs), self._batches(obs.calm), strict=True):
            if (is_wild := batch.seen & ~calm.seen).any():
                cells = self._cells(batch)
                sizes = 1 + batch.values**2 / obs.variances[batch.columns]
                weights[cells] = np.where(is_wild, 1 / sizes, weights[cells])
        return self.but(weights=weights)

    def update(self, step: Step) -> Self:
        return self.but(weights=self._expected_weights(step.posterior))

    def _expected_weights(self, posterior: Posterior) -> Array:
        weights = self.weights.copy()
        for term, found in self._terms(posterior):
            cells, draws = self._cells(term.batch), term.draws_per_cell
            squares = term.cell_squares(found)
            if found.filtered:
                # The data bears on one of a cell's draws. Leaving out the others' prior share
                # gives the same fixed point in far fewer passes.
                squares, draws = np.maximum(squares - (draws - 1), 0.0), np.ones((1, 1))
                squares = self._of_lone_cells(squares, self.weights[cells], term.batch.seen)
            expected = (self.df + draws) / (self.df + squares / self.weights[cells])
            weights[cells] = np.where(term.batch.seen, expected, self.weights[cells])
        return weights

    def _of_lone_cells(self, squares: Array, weights: Array, seen: Array) -> Array:
        """The squares by which new cells are judged."""
        return squares

    def carried_to(self, obs: Observations, past: Past | None) -> Self:
        """A weight belongs to a value: a new or revised one must be weighed for itself."""
        weights, pending = self._ordinary_weights(obs), self._seen(obs)
        if past is None:
            return self.but(weights=weights, pending=pending)
        for new, old in zip(self._batches(obs), self._batches(past.observations()), strict=True):
            ends, cells = past.offset + new.ends, self._cells(new)
            rows = np.minimum(np.searchsorted(old.ends, ends), len(old.values) - 1)
            same_period = old.ends[rows] == ends
            if past.renew_from is not None:
                same_period &= ends < past.renew_from
            same_value = old.seen[rows] & new.seen & (old.values[rows] == new.values)
            kept = same_period[:, None] & same_value
            weights[cells] = np.where(kept, self.weights[self._cells(old)][rows], weights[cells])
            pending[cells] &= ~kept
        return self.but(weights=weights, pending=pending)

    def pending_periods(self, obs: Observations) -> Array:
        periods = np.zeros(obs.n_periods, dtype=bool)
        if self.pending is not None:
            for batch in self._batches(obs):
                periods[batch.periods] |= self.pending[self._cells(batch)].any(axis=1)
        return periods

    def adapted(self, obs: Observations, model: Model, filtered: Posterior) -> Self:
        assert self.pending is not None
        expected = self._expected_weights(filtered)
        return self.but(weights=np.where(self.pending, expected, self.weights))

    def settled(self) -> Self:
        return self.but(pending=None)


@dataclass(frozen=True)
class StudentTargets(_StudentT):
    """The weights have a row for each row of y."""

    parameters = (Parameter("weights", "tail_weights", ("target rows", "targets"), positive=True),)
    of_targets = True

    @property
    def target_df(self) -> float:
        return self.df

    def _shape(self, obs: Observations) -> tuple[int, ...]:
        return obs.batches[-1].values.shape

    def _cells(self, batch: Batch) -> Any:
        return slice(None)


@dataclass(frozen=True)
class StudentPredictors(_StudentT):
    """The weights have a row for each period. A slow predictor's stand where its periods end."""

    parameters = (
        Parameter("weights", "predictor_tail_weights", ("periods", "predictors"), positive=True),
    )
    of_targets = False
    keeps_linear = False

    def _shape(self, obs: Observations) -> tuple[int, ...]:
        return obs.n_periods, obs.n_predictors

    def _cells(self, batch: Batch) -> Any:
        if batch.spans is None:
            return slice(None), batch.columns
        return np.ix_(batch.ends, batch.columns)

    def _of_lone_cells(self, squares: Array, weights: Array, seen: Array) -> Array:
        """Several wild cells in a row are an event, and a cell must then stand out from those.

        Student-t noise alone would explain a crash away as so many errors at once.
        """
        rank = np.maximum(np.ceil(_SHARE_IN_AN_EVENT * seen.sum(axis=1)), _FEWEST_IN_AN_EVENT)
        largest_first = -np.sort(-squares / weights * seen, axis=1)
        at_rank = np.arange(1, seen.shape[1] + 1) == rank[:, None]
        turmoil = (largest_first * at_rank).sum(axis=1, keepdims=True) / _WILD_SQUARE
        return squares / np.maximum(turmoil, 1.0)
