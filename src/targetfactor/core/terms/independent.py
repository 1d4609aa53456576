"""The paper's noise, which is independent across cells."""

import numpy as np

from ..arrays import Array, ones, row_sums
from ..moments import Evidence, NormalEquations
from ..observations import row_chunks
from ..smoothing.system import SystemBuilder
from .term import BatchMoments, Term, as_lines, expected_outer, lazy


class Independent(Term):
    """The likelihood term of a batch with independent noise."""

    _evidence: Evidence | None = None  # cached by `evidence`

    @lazy
    def weights(self) -> Array | None:
        """The (n, m) multiplier of each cell's precision, from `Model.cell_weights`."""
        return self.model.cell_weights(self.batch)

    @lazy
    def scale(self) -> Array | None:
        """The (n,) multiplier of each row's noise variances, from `Model.row_scale`."""
        return self.model.row_scale(self.batch)

    @lazy
    def _has_only_gaps(self) -> bool:
        """Whether the weights only mark gaps, where the values are already zero."""
        return self.weights is None or (
            self.weights is self.batch.observed and not self.batch.is_target
        )

    @lazy
    def precision(self) -> Array:
        """The (n, m) inverse noise variance of each cell, or zero if it is missing."""
        weights = np.ones(self.values.shape) if self.weights is None else self.weights
        precision = weights / self.variances
        return precision if self.scale is None else precision / self.scale[:, None]

    def evidence(self, compiled: bool = True) -> Evidence:
        if self._evidence is not None:
            return self._evidence
        weights, k = self.weights, self.width
        scaled = self.loadings / self.variances[:, None]
        score = (self.values if self._has_only_gaps else self.values * weights).dot(scaled)
        if weights is None and self.uncertainty is None:
            information = self.loadings.T.dot(scaled)
        else:
            outer = expected_outer(self.loadings, self.uncertainty)
            outer /= self.variances[:, None]
            if weights is None:
                information = outer.sum(axis=0)
            elif self._has_only_gaps:
                information = self.batch.sum_observed(outer, compiled=compiled)
            else:
                information = weights.dot(outer)
        information = information.reshape(-1, k, k)
        if self.scale is not None:
            by_row = 1 / self.scale[:, None, None]
            in_place = information if len(information) == len(by_row) else None
            information = np.multiply(information, by_row, out=in_place)
            score = score / self.scale[:, None]
        self._evidence = Evidence(information, score)
        return self._evidence

    def add_to(self, total: SystemBuilder, compiled: bool) -> None:
        if self.spans is None:
            if not self.batch.is_empty:
                total.add_periods(self.evidence(compiled))
        elif self.uncertainty is not None:
            total.add_lines(as_lines(self.evidence(), self.width))
        else:
            total.add_lines(self._lines())

    def _lines(self) -> Array:
        """Return each row's cells scaled to unit noise, reduced by QR to at most K lines."""
        lines = np.empty((*self.values.shape, self.width + 1))
        lines[:, :, :-1], lines[:, :, -1] = self.loadings, self.values
        lines *= np.sqrt(self.precision)[:, :, None]
        if lines.shape[1] <= self.width:
            return lines
        return np.asarray(np.linalg.qr(lines, mode="r"))[:, : self.width]

    def misfit(self, moments: BatchMoments) -> Array:
        mean, variances = moments.rows.mean, self.variances
        is_plain = (
            self.model.noise.is_isotropic and self._has_only_gaps and not self.batch.is_target
        )
        if self._evidence is not None and is_plain and variances[0] > 1e-3 * self.batch.mean_square:
            return self._expanded_misfit(mean, self._evidence)

        # Summing the residuals themselves stays accurate when a variance is tiny.
        misfit = np.empty(len(mean))
        for rows in row_chunks(self.values):
            squares = np.dot(mean[rows], self.loadings.T)
            squares -= self.values[rows]
            squares *= squares
            if self.uncertainty is not None:
                squares += mean[rows] ** 2 @ self.uncertainty.T
            if self.weights is not None:
                squares *= self.weights[rows]
            misfit[rows] = squares.dot(1 / variances)
        return misfit if self.scale is None else misfit / self.scale

    def _expanded_misfit(self, mean: Array, evidence: Evidence) -> Array:
        """Compute `misfit` without a pass over X, which is accurate unless the noise is tiny."""
        information, score = evidence
        if len(information) == 1:
            pull = mean.dot(information[0])
        else:
            pull = (information @ mean[:, :, None])[:, :, 0]
        change = row_sums(mean * (pull - 2 * score))
        variance = self.variances[0] if self.scale is None else self.variances[0] * self.scale
        return self.batch.row_squares / variance + change

    def log_variances(self) -> float:
        batch = self.batch
        total = float(batch.column_counts.dot(np.log(2 * np.pi * self.variances)))
        if self.scale is not None:
            total += self.total(batch.row_counts * np.log(self.scale))
        if self.weights is not None and self.weights is not batch.observed:
            total -= self.total(np.log(np.where(batch.seen, self.weights, 1.0)).sum(axis=1))
        return total

    def normal_equations(self, moments: BatchMoments) -> NormalEquations:
        batch, weights, rows = self.batch, self.weights, moments.rows
        (n, k), is_even = rows.mean.shape, self.scale is None and batch.importance is None
        by_row = ones(n) if batch.importance is None else batch.importance
        if self.scale is not None:
            by_row = by_row / self.scale
        design = rows.mean if batch.controls is None else np.hstack([rows.mean, batch.controls])
        scaled = design if is_even else design * by_row[:, None]
        values = batch.values if self._has_only_gaps else batch.values * weights
        if self.scale is None and self._has_only_gaps:
            squares = batch.squares
        else:
            squares = np.einsum("i,ij,ij->j", by_row, values, batch.values)

        cov = rows.cov.reshape(-1, k * k)
        if weights is None:
            spread = by_row.dot(cov) if len(cov) == n else by_row.sum() * cov
            gram = scaled.T.dot(design)[None]
            gram[0, :k, :k] += spread.reshape(k, k)
        elif not batch.is_target:  # many series: add up each one's rows
            second = np.einsum("ia,ib->iab", design, design).reshape(n, k * k)
            second += cov
            if not is_even:
                second *= by_row[:, None]
            if self._has_only_gaps:
                gram = batch.sum_observed(second, by_column=True).reshape(-1, k, k)
            else:
                gram = weights.T.dot(second).reshape(-1, k, k)
        else:
            share = weights.T * by_row
            gram = (share[:, None, :] * design.T) @ design
            share = share if len(cov) == n else share.sum(axis=1, keepdims=True)
            gram[:, :k, :k] += share.dot(cov).reshape(-1, k, k)
        return NormalEquations(gram, values.T.dot(scaled), squares, batch.column_counts)

    def cell_squares(self, moments: BatchMoments) -> Array:
        rows = moments.rows
        squares = (self.values - rows.mean @ self.loadings.T) ** 2
        outer = expected_outer(self.loadings, self.uncertainty)
        squares += rows.cov.reshape(len(rows.cov), -1) @ outer.T
        if self.uncertainty is not None:
            squares += rows.mean**2 @ self.uncertainty.T
        return np.maximum(squares, 0.0) * self.precision

    def row_squares(self, moments: BatchMoments) -> Array:
        """Compute the sums from the misfit, without another pass over the cells."""
        information = self.evidence().information
        return moments.misfit + np.einsum("...ab,...ab->...", information, moments.rows.cov)

    def influence(self, covariances: BatchMoments) -> Array:
        return self.precision * (covariances.rows.mean @ self.loadings.T)

    def draw_noise(self, rng: np.random.Generator) -> Array:
        precision = np.where(self.batch.seen, self.precision, 1.0)
        return rng.standard_normal(precision.shape) / np.sqrt(precision)
