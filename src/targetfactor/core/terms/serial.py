"""Fast predictors with AR(1) noise. Quasi-differences remove it, so they need no states."""

import numpy as np

from ..arrays import Array
from ..moments import LinkMoments, NormalEquations
from ..smoothing.system import SystemBuilder
from .autoregression import Autoregression, Gaps
from .term import BatchMoments, Term, expected_outer, lazy


class Serial(Term):
    """The likelihood term of fast predictors with AR(1) noise."""

    needs_links = True

    @lazy
    def process(self) -> Autoregression:
        assert self.links is not None
        ar, scale = self.model.noise_ar()[self.batch.columns], self.model.cell_scale(self.batch)
        gaps = self.cached("gaps in time", lambda: Gaps.of(self.batch.seen))
        return Autoregression(ar, scale, gaps, self.links, self.obs.importance)

    @lazy
    def _surprises(self) -> Array:
        return self.process.surprises(self.values)

    def _pairs(self, moments: BatchMoments) -> LinkMoments:
        assert moments.pairs is not None
        return moments.pairs.first(self.width)

    def add_to(self, total: SystemBuilder, compiled: bool) -> None:
        variances = self.variances[:, None]
        outer = expected_outer(self.loadings, self.uncertainty) / variances
        self.process.add_to(total, outer, self.loadings / variances, self._surprises)

    def misfit(self, moments: BatchMoments) -> Array:
        process = self.process
        surprises = process.surprises(self.values - moments.rows.mean.dot(self.loadings.T))
        squares = surprises**2 * process.precision
        if self.uncertainty is not None:
            squares += process.uncertain_misfit(self.uncertainty, self._pairs(moments))
        return squares.dot(1 / self.variances)

    def log_variances(self) -> float:
        variance = self.process.variance
        unusual = variance[self.process.seen & (variance != 1.0)]
        usual = self.batch.column_counts.dot(np.log(2 * np.pi * self.variances))
        return float(usual + np.log(unusual).sum())

    def normal_equations(self, moments: BatchMoments) -> NormalEquations:
        process, pairs = self.process, self._pairs(moments)
        surprises = self._surprises
        weighted = surprises * process.weights
        cross = weighted.T.dot(pairs.now.mean)
        cross -= process.links.at_links(weighted * process.carry).T.dot(pairs.earlier.mean)
        squares = np.einsum("ij,ij->j", weighted, surprises)
        return NormalEquations(process.gram(pairs), cross, squares, process.n_draws)

    def noise_products(
        self, moments: BatchMoments, coef: Array, uncertainty: Array | None
    ) -> Array:
        """Return `Autoregression.products` of the residuals at (m, d) coefficients."""
        return self.process.products(self.values, coef, uncertainty, self._pairs(moments))

    def cell_squares(self, moments: BatchMoments) -> Array:
        """Return the expected squared innovations, which after a gap are only partly seen."""
        process = self.process
        products = self.noise_products(moments, self.loadings, self.uncertainty)
        share = process.scale / process.variance
        share[0] = 1.0
        return share * process.squares(products) / self.variances + (1 - share) * process.seen

    @lazy
    def _next_seen(self) -> Array:
        """The (T, m) period of the next observed value after each cell, or T if there is none."""
        T = len(self.values)
        periods = np.where(self.batch.seen, np.arange(T)[:, None], T)
        from_here = np.minimum.accumulate(periods[::-1])[::-1]
        return np.vstack([from_here[1:], np.full(periods.shape[1], T)])

    def _at_next(self, table: Array) -> Array:
        """Return each cell's entry of a (T, m) table at its series' next value, or else zero."""
        padded = np.vstack([table, np.zeros(table.shape[1])])
        return np.take_along_axis(padded, self._next_seen, axis=0)

    def influence(self, covariances: BatchMoments) -> Array:
        process = self.process
        weighted = process.precision * process.surprises(covariances.rows.mean @ self.loadings.T)
        return (weighted - self._at_next(process.carry * weighted)) * process.seen / self.variances

    def expected_noise(self, moments: BatchMoments) -> Array:
        """Predict the noise from the last value and, unless filtered, from the next one too."""
        process, links = self.process, self.process.links
        if moments.filtered:
            common = links.at_cells(self._pairs(moments).earlier.mean @ self.loadings.T)
            return process.carry * (links.previous(self.values) - common)
        residuals = self.values - moments.rows.mean @ self.loadings.T
        periods = np.arange(len(residuals))[:, None]
        last_seen = np.maximum.accumulate(periods * process.seen)
        carried = process.carry * np.take_along_axis(residuals, last_seen, axis=0)
        pull = self._at_next(process.precision * process.surprises(residuals))
        return carried + process.variance * process.ar ** (self._next_seen - periods) * pull

    def draw_noise(self, rng: np.random.Generator) -> Array:
        ar, scale = self.process.ar, self.process.scale
        noise = rng.normal(0.0, np.sqrt(scale * self.variances))
        noise[0] /= np.sqrt(1 - ar**2)
        for t in range(1, len(noise)):
            noise[t] += ar * noise[t - 1]
        return noise
