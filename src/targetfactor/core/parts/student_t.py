"""Student-t noise, as a Gaussian whose precision each cell draws for itself.

With e_ij ~ N(0, variance_ij / u_ij) and u_ij ~ Gamma(df / 2, df / 2), variational EM keeps one
weight for each cell (Lange, Little and Taylor, 1989; Archambeau, Delannay and Verleysen, 2006):

    w_ij = E[u_ij] = (df + 1) / (df + E[e_ij^2] / variance_ij)

The log-likelihood is then a lower bound on the true one. If the noise is serially correlated, e_ij
is its innovation; the n innovations in a slow cell's period share a weight, with n in place of 1.

A crash hits some series far harder than others, and these weights would discount it as so many
unrelated errors. The predictors' cells in a crash therefore keep the weight one. The bound holds
for any weights.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import gammaln

from ..arrays import Array
from ..model import Model
from ..observations import Batch, Observations
from ..part import EarlierSample, Guess, Modifier, MStep, Parameter, unestimated
from ..posterior import Posterior
from ..terms.term import BatchMoments, Term

# These are tuning choices. In FRED-MD from 1985 to 2023, only eight months of 2008, 2009 and 2020
# have a common shock above three standard deviations, and no cell of April 2020 is beyond reach.
CRASH = 3.0  # a row begins to be a crash at this common shock, and is wholly one at one more
_REACH = 20.0  # a cell is part of a crash up to this multiple of the common shock
_STRAY_CELLS = 2  # this many wild cells, beside a fifth of the row, are no common shock


def common_shocks(sizes: Array, seen: Array) -> Array:
    """Return each row's largest size, once a fifth of its cells and a few more are set aside."""
    largest_first = -np.sort(np.where(seen, -sizes, 0.0), axis=1)
    at_rank = np.arange(seen.shape[1]) == seen.sum(axis=1, keepdims=True) // 5 + _STRAY_CELLS
    return (largest_first * at_rank).sum(axis=1)


@dataclass(frozen=True)
class _StudentT(Modifier):
    """Student-t noise for either the predictors or the targets."""

    df: float
    weights: Array = unestimated()  # w. That of a missing cell gives it the t's own variance
    pending: Array | None = None  # true for a cell that has no weight yet

    of_targets: ClassVar[bool]

    def _shape(self, obs: Observations) -> tuple[int, ...]:
        """Return the shape of the table of weights."""
        raise NotImplementedError

    def _cells(self, batch: Batch) -> Any:
        """Return the index of a batch's cells in the table of weights."""
        raise NotImplementedError

    def _batches(self, obs: Observations) -> list[Batch]:
        return [batch for batch in obs.batches if batch.is_target == self.of_targets]

    def _terms(self, posterior: Posterior) -> Iterator[tuple[Term, BatchMoments]]:
        for term, moments in zip(posterior.terms, posterior.moments, strict=True):
            if term.batch.is_target == self.of_targets:
                yield term, moments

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
        """Give outliers small weights from the start, so that no factor is spent on them."""
        weights = self._ordinary_weights(obs)
        for batch, cleaned in zip(self._batches(obs), self._batches(obs.cleaned), strict=True):
            if (is_outlier := batch.seen & ~cleaned.seen).any():
                cells = self._cells(batch)
                sizes = 1 + batch.values**2 / obs.variances[batch.columns]
                weights[cells] = np.where(is_outlier, 1 / sizes, weights[cells])
        return self.but(weights=weights)

    def update(self, step: MStep) -> Self:
        return self.but(weights=self._expected_weights(step.posterior))

    def _expected_weights(self, posterior: Posterior) -> Array:
        weights = self.weights.copy()
        for term, moments in self._terms(posterior):
            cells, draws = self._cells(term.batch), term.draws_per_cell
            squares = term.cell_squares(moments)
            if moments.filtered:
                # The data bears on one of a cell's draws. Leaving out the others' prior share
                # gives the same fixed point in far fewer passes.
                squares, draws = np.maximum(squares - (draws - 1), 0.0), np.ones((1, 1))
            expected = (self.df + draws) / (self.df + squares / self.weights[cells])
            weights[cells] = np.where(term.batch.seen, expected, self.weights[cells])
        return weights

    def carried_to(self, obs: Observations, past: EarlierSample | None) -> Self:
        """Keep the weight of each unchanged value, and mark new or revised ones as pending."""
        weights, pending = self._ordinary_weights(obs), self._seen(obs)
        if past is None:
            return self.but(weights=weights, pending=pending)
        for new, old in zip(self._batches(obs), self._batches(past.observations()), strict=True):
            ends, cells = past.offset + new.ends, self._cells(new)
            rows = np.minimum(np.searchsorted(old.ends, ends), len(old.values) - 1)
            same_period = old.ends[rows] == ends
            if past.renew_from is not None:
                same_period &= ends < past.renew_from
            same_value = old.seen[rows] & new.seen & old.matches(rows, new.values)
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
    """Student-t noise in the targets. The weights have a row for each row of y."""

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
    """Student-t noise in the predictors. A slow one's weights are in its periods' last rows."""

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

    def carried_to(self, obs: Observations, past: EarlierSample | None) -> Self:
        """Give the weight one to the cells of a crash, in each row that has a new value."""
        carried = super().carried_to(obs, past)
        weights, pending = carried.weights, carried.pending
        assert pending is not None
        for batch in self._batches(obs):
            cells, sizes = self._cells(batch), np.abs(batch.values)
            if obs.usual_variances is not None:
                sizes = sizes / np.sqrt(obs.usual_variances[batch.columns])
            shocks = common_shocks(sizes, batch.seen) * pending[cells].any(axis=1)
            reach = _REACH * shocks * np.clip(shocks - CRASH, 0.0, 1.0)
            in_crash = batch.seen & (sizes < reach[:, None])
            weights[cells] = np.where(in_crash, 1.0, weights[cells])
            pending[cells] &= ~in_crash
        return carried
