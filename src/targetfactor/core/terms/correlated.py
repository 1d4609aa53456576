"""Noise that is correlated across a batch's series, and independent between its rows.

All follows from the inverse W of its covariance. In a row whose cells M are missing, their noise
given the others' is N(-W_MM^-1 (W e)_M, W_MM^-1), where e is zero in M.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..moments import Evidence, NormalEquations
from ..smoothing.system import SystemBuilder
from .term import BatchMoments, MissingCells, Term, as_lines, lazy

_ROWS_THAT_SHARE = 4  # a pattern of gaps that is this common is inverted only once, for speed


class _GapPattern(NamedTuple):
    """A group of r rows that each lack d cells."""

    rows: Array  # (r,)
    columns: Array  # (r, d), or (1, d) if they lack the same


def _group_gaps(seen: Array) -> list[_GapPattern]:
    patterns, which, counts = np.unique(~seen, axis=0, return_inverse=True, return_counts=True)
    which, sizes = which.ravel(), (~seen).sum(axis=1)
    groups = [
        _GapPattern(np.flatnonzero(which == i), np.flatnonzero(patterns[i])[None])
        for i in np.flatnonzero((counts >= _ROWS_THAT_SHARE) & patterns.any(axis=1))
    ]
    is_rare = (counts[which] < _ROWS_THAT_SHARE) & (sizes > 0)
    for size in np.unique(sizes[is_rare]):
        rows = np.flatnonzero(is_rare & (sizes == size))
        groups.append(_GapPattern(rows, np.nonzero(~seen[rows])[1].reshape(-1, size)))
    return groups


def _add_blocks(matrix: Array, columns: Array, blocks: Array) -> None:
    """Add (r, d, d) blocks at their rows' columns."""
    cells = columns[:, :, None] * len(matrix) + columns[:, None, :]
    matrix += np.bincount(cells.ravel(), blocks.ravel(), matrix.size).reshape(matrix.shape)


class Correlated(Term):
    """The likelihood term of a batch whose noise has a full covariance."""

    @lazy
    def root(self) -> Array:
        """The (m, m) lower Cholesky factor of the covariance."""
        return np.linalg.cholesky(self.model.noise.covariance(self.batch.columns))

    @lazy
    def precision(self) -> Array:
        """The (m, m) inverse of the covariance, W."""
        inverse = np.linalg.inv(self.root)
        return inverse.T @ inverse

    @lazy
    def scale(self) -> Array:
        """The (n,) multiplier of each row's covariance."""
        scale = self.model.row_scale(self.batch)
        return np.ones(len(self.values)) if scale is None else scale

    @lazy
    def _gaps(self) -> list[tuple[_GapPattern, Array]]:
        """Each group of rows, with the covariance (r or 1, d, d) of its missing noise."""
        if self.batch.observed is None:
            return []
        return [
            (gaps, np.linalg.inv(self.precision[gaps.columns[:, :, None], gaps.columns[:, None]]))
            for gaps in self.cached("gaps in rows", lambda: _group_gaps(self.batch.seen))
        ]

    def _filled(self, noise: Array) -> Array:
        """Return the (n, m) observed noise, with its expected value in each missing cell."""
        if self.batch.observed is None:
            return noise
        filled = noise * self.batch.observed
        pull = filled @ self.precision
        for (rows, columns), cov in self._gaps:
            filled[rows[:, None], columns] = -(cov @ pull[rows[:, None], columns, None])[:, :, 0]
        return filled

    def _whitened(self, noise: Array) -> Array:
        """Return each row's observed noise times the inverse of its covariance, (n, m)."""
        return self._filled(noise) @ self.precision * self.batch.seen / self.scale[:, None]

    @lazy
    def _gap_loadings(self) -> list[Array]:
        """For each group, the (r or 1, d, K) loadings of the missing cells given the others."""
        pull = self.precision @ self.loadings
        return [cov @ pull[gaps.columns] for gaps, cov in self._gaps]

    @lazy
    def _uncertain_information(self) -> Array:
        """The (n, K) addition to the diagonal of each row's information from uncertain loadings."""
        if self.uncertainty is None:
            return np.zeros((len(self.values), self.width))
        has_cells = self.batch.row_counts > 0
        return np.outer(has_cells / self.scale, self.precision.diagonal() @ self.uncertainty)

    @lazy
    def evidence(self) -> Evidence:
        pull = self.precision @ self.loadings
        information = (self.loadings.T @ pull)[None].repeat(len(self.values), axis=0)
        for (gaps, _), loadings in zip(self._gaps, self._gap_loadings, strict=True):
            information[gaps.rows] -= pull[gaps.columns].transpose(0, 2, 1) @ loadings
        information *= ((self.batch.row_counts > 0) / self.scale)[:, None, None]
        information += self._uncertain_information[:, :, None] * np.eye(self.width)
        if (information == information[0]).all():
            information = information[:1]
        return Evidence(information, self._whitened(self.values) @ self.loadings)

    def add_to(self, total: SystemBuilder, compiled: bool) -> None:
        if self.spans is None:
            total.add_periods(self.evidence)
        else:
            is_known = self.uncertainty is None
            rank = min(self.loadings.shape) if is_known else self.width
            total.add_lines(as_lines(self.evidence, rank))

    def _residuals(self, moments: BatchMoments) -> Array:
        return self.values - moments.rows.mean @ self.loadings.T

    def misfit(self, moments: BatchMoments) -> Array:
        residuals = self._residuals(moments)
        of_loadings = (self._uncertain_information * moments.rows.mean**2).sum(axis=1)
        return (residuals * self._whitened(residuals)).sum(axis=1) + of_loadings

    def log_variances(self) -> float:
        by_row = np.full(len(self.values), 2 * np.log(self.root.diagonal()).sum())
        for gaps, cov in self._gaps:
            by_row[gaps.rows] -= np.linalg.slogdet(cov)[1]
        return self.total(by_row + self.batch.row_counts * np.log(2 * np.pi * self.scale))

    def normal_equations(self, moments: BatchMoments) -> NormalEquations:
        """Return the normal equations, with each missing cell integrated out given its row."""
        batch, rows = self.batch, moments.rows
        counts = (batch.row_counts > 0) * (1.0 if batch.importance is None else batch.importance)
        weights, design = counts / self.scale, rows.beside(batch.controls)
        completed = self.expected(moments)
        weighted = completed.T * weights
        cross, products = weighted @ design.mean, weighted @ completed
        for ((own, columns), cov), loadings in zip(self._gaps, self._gap_loadings, strict=True):
            spread, count = rows.row_cov[own] * weights[own, None, None], counts[own]
            if len(columns) == 1:
                spread, count = spread.sum(axis=0, keepdims=True), count.sum(keepdims=True)
            with_states = loadings @ spread
            np.add.at(cross[:, : self.width], columns, with_states)
            blocks = with_states @ loadings.transpose(0, 2, 1) + count[:, None, None] * cov
            _add_blocks(products, columns, blocks)
        gram = design.sum_of_products(weights)[None]
        by_series = np.full(len(cross), counts.sum())
        return NormalEquations(gram, cross, products, by_series, self.precision)

    def row_squares(self, moments: BatchMoments) -> Array:
        information = self.evidence.information
        return moments.misfit + np.einsum("...ab,...ab->...", information, moments.rows.cov)

    def influence(self, covariances: BatchMoments) -> Array:
        return self._whitened(covariances.rows.mean @ self.loadings.T)

    def expected_noise(self, moments: BatchMoments) -> Array:
        return self._filled(self._residuals(moments))

    def unseen(self) -> MissingCells:
        n, m = self.values.shape
        loadings, noise_cov = self.loadings[None].repeat(n, axis=0), np.zeros((n, m, m))
        for ((rows, columns), cov), own in zip(self._gaps, self._gap_loadings, strict=True):
            loadings[rows[:, None], columns] = own
            noise_cov[rows[:, None, None], columns[:, :, None], columns[:, None]] = cov
        return MissingCells(loadings, noise_cov)

    def noise_weights(self, row: int, series: int) -> Array:
        seen, cov = self.batch.seen[row], self.root @ self.root.T
        weights = np.zeros(len(seen))
        weights[seen] = np.linalg.solve(cov[np.ix_(seen, seen)], cov[seen, series])
        return weights

    def draw_noise(self, rng: np.random.Generator) -> Array:
        return rng.standard_normal(self.values.shape) @ self.root.T * np.sqrt(self.scale)[:, None]
