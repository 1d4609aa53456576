"""Targets and slow predictors with AR(1) noise, as in Bańbura and Modugno (2014).

The noise moves at the highest frequency and is aggregated as the factors are, so each of these few
series has a state for it, and its cells are exact sums of states. Exact cells would pin EM to the
loadings that it has. The M-step therefore regresses the unseen high-frequency series, L s_t, whose
sums are the cells whatever the parameters.
"""

from functools import partial

import numpy as np

from ..arrays import Array
from ..model import Model
from ..moments import LinkMoments, NormalEquations
from ..observations import Batch, RowSpans
from ..smoothing.system import SystemBuilder
from .autoregression import Autoregression, Gaps
from .term import BatchMoments, MissingCells, Term, expected_outer, lazy


def innovation_scale(batch: Batch, model: Model, n_periods: int) -> Array:
    """Return the (T, m) scale of each innovation, which is that of its own period's cell."""
    owners = np.searchsorted(batch.ends, np.arange(n_periods))
    return model.cell_scale(batch).take(owners, axis=0, mode="clip")


class Latent(Term):
    """The likelihood term of a batch whose AR(1) noise is among the states."""

    needs_links = True
    is_exact = True

    @lazy
    def spans(self) -> RowSpans:
        return self.batch.spans or RowSpans(self.batch.ends, np.ones((len(self.batch.values), 1)))

    @lazy
    def seen(self) -> Array:
        return self.batch.seen & (self.spans.start >= 0)[:, None]

    @lazy
    def process(self) -> Autoregression:
        assert self.links is not None
        scale = innovation_scale(self.batch, self.model, self.obs.n_periods)
        return Autoregression(
            ar=self.model.noise_ar()[self.batch.columns],
            scale=scale,
            gaps=self.cached("no gaps", lambda: Gaps.of(np.ones(scale.shape, dtype=bool))),
            links=self.links.without_gaps,
            importance=self.obs.importance,
        )

    @lazy
    def _noise_loadings(self) -> Array:
        return self.loadings - self.prior.common_loadings[self.batch.columns]

    def _pairs(self, moments: BatchMoments) -> LinkMoments:
        """Return the link moments of the states, and of paths that aggregate to the controls."""
        assert moments.pairs is not None
        if self.batch.controls is None:
            return moments.pairs
        spread = partial(self.spans.spread, self.batch.controls, self.obs.n_periods)
        return moments.pairs.beside(self.cached("controls", spread), self.process.links.earlier)

    def add_to(self, total: SystemBuilder, compiled: bool) -> None:
        lines = np.empty((*self.values.shape, self.width + 1))
        lines[:, :, :-1], lines[:, :, -1] = self.loadings, self.values
        total.add_exact_lines(lines * self.seen[:, :, None], self.seen)
        if self.uncertainty is not None:
            none = np.zeros(self.loadings.shape)
            outer = expected_outer(none, self.uncertainty) / self.variances[:, None]
            self.process.add_to(total, outer, none, np.zeros(self.process.scale.shape))

    def misfit(self, moments: BatchMoments) -> Array:
        """Return the misfit from uncertain loadings. The noise is in the states, and adds none."""
        if self.uncertainty is None or moments.pairs is None:
            return np.zeros(1)
        return self.process.uncertain_misfit(self.uncertainty, moments.pairs) @ (1 / self.variances)

    def log_variances(self) -> float:
        return float(self.seen.sum() * np.log(2 * np.pi))

    def normal_equations(self, moments: BatchMoments) -> NormalEquations:
        gram, coef = self.process.gram(self._pairs(moments)), self.coef
        cross = (gram @ coef[:, :, None])[:, :, 0]
        squares = np.einsum("ja,ja->j", coef, cross)
        return NormalEquations(gram, cross, squares, self.process.n_draws)

    def noise_products(
        self, moments: BatchMoments, coef: Array, uncertainty: Array | None
    ) -> Array:
        """Return `Autoregression.products` of the residuals at (m, d) coefficients."""
        nothing = np.zeros(self.process.scale.shape)
        return self.process.products(nothing, coef - self.coef, uncertainty, self._pairs(moments))

    @lazy
    def draws_per_cell(self) -> Array:
        return np.diff(self.batch.ends, prepend=-1)[:, None].astype(float)

    def cell_squares(self, moments: BatchMoments) -> Array:
        assert moments.pairs is not None
        if moments.filtered:
            return self._filtered_squares(moments.multipliers[:, : len(self.variances)])
        nothing = np.zeros(self.process.scale.shape)
        products = self.process.products(
            nothing, self._noise_loadings, self.uncertainty, moments.pairs
        )
        ends = self.batch.ends
        squares = self.process.squares(products)[: ends[-1] + 1] / self.variances
        return np.add.reduceat(squares, np.r_[0, ends[:-1] + 1]) * self.seen

    def _filtered_squares(self, multipliers: Array) -> Array:
        """Return the filtered `cell_squares`. A period's innovations affect only its own cell."""
        ar, weights = self.process.ar, self.spans.weights
        effect, variance = np.zeros((2, *self.values.shape))  # of one innovation, and of the sum
        for back in range(int(self.draws_per_cell.max())):
            effect = ar * effect + (weights[:, back, None] if back < weights.shape[1] else 0.0)
            is_first = (self.spans.end == back)[:, None]  # it stands for the whole past
            variance += (back < self.draws_per_cell) * effect**2 / (1 - is_first * ar**2)
        variance *= self.variances * self.model.cell_scale(self.batch)
        excess = variance * (multipliers[:, :, 0] ** 2 - multipliers[:, :, 1])
        return (self.draws_per_cell + np.maximum(excess, -1.0)) * self.seen

    def influence(self, covariances: BatchMoments) -> Array:
        return covariances.multipliers[:, : len(self.variances), 0] * self.seen

    def expected_noise(self, moments: BatchMoments) -> Array:
        return moments.rows.mean @ self._noise_loadings.T

    def unseen(self) -> MissingCells:
        return MissingCells(self.loadings[None], np.zeros((1, *self.variances.shape * 2)))

    def draw_noise(self, rng: np.random.Generator) -> Array:
        return np.zeros(self.values.shape)  # it was drawn with the states
