"""Observed cells, grouped into batches of series that share their rows' timing."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .arrays import Array, kernels, row_sums

Layout = TypeVar("Layout")
# Processors round logarithms and powers differently. A change below this share of a series' largest
# value is a rounding error, and not a revision.
_ROUNDING = 1e-10


@dataclass(frozen=True)
class RowSpans:
    """The timing of aggregated rows, each of which is a weighted sum over several periods."""

    end: Array  # (n,) the last period of each row, increasing
    weights: Array  # (n, width), newest first, padded with zeros

    @cached_property
    def norm(self) -> Array:
        """The squared length of each row's weights, which scales its noise variance."""
        return (self.weights**2).sum(axis=1)

    @cached_property
    def start(self) -> Array:
        """The first period that each row weighs, which is negative if it precedes the sample."""
        padding = (self.weights[:, ::-1] != 0).argmax(axis=1)
        return self.end - (self.weights.shape[1] - 1 - padding)

    @cached_property
    def periods(self) -> Array:
        """The (n, width) period of each weight."""
        return self.end[:, None] - np.arange(self.weights.shape[1])

    def aggregate(self, path: Array) -> Array:
        """Aggregate a (T, ...) path to (n, ...). Its first value stands for earlier periods."""
        return np.einsum("is,is...->i...", self.weights, path.take(self.periods, 0, mode="clip"))

    def share_out(self, values: Array, n_periods: int) -> Array:
        """Distribute (n,) values over the periods by weight, as the transpose of `aggregate`."""
        shares = self.weights * values[:, None]
        return np.bincount(np.maximum(self.periods, 0).ravel(), shares.ravel(), n_periods)

    def spread(self, values: Array, n_periods: int) -> Array:
        """Return the (T, ...) path of least norm that aggregates to the values that are not NaN."""
        from scipy.sparse import csr_array
        from scipy.sparse.linalg import spsolve

        known = ~np.isnan(values.reshape(len(values), -1)).any(axis=1) & (self.start >= 0)
        if not known.any():
            return np.zeros((n_periods, *values.shape[1:]))
        weights, periods = self.weights[known], self.periods[known]
        i, j = np.nonzero(weights)
        W = csr_array((weights[i, j], (i, periods[i, j])), shape=(len(weights), n_periods))
        return W.T @ np.reshape(spsolve((W @ W.T).tocsc(), values[known]), values[known].shape)


@dataclass(frozen=True)
class Batch:
    """A group of m series whose n rows have the same timing: one per period, or equal spans."""

    columns: Array  # (m,) positions among the p + q series
    values: Array  # (n, m), zero where missing
    observed: Array | None = None  # (n, m) of zeros and ones; None if complete
    spans: RowSpans | None = None  # None: one row per period
    controls: Array | None = None  # (n, c)
    is_target: bool = False
    importance: Array | None = None  # (n,) how many times each row counts in a fit

    @cached_property
    def column_counts(self) -> Array:
        """The (m,) number of observed cells of each series, weighted by importance."""
        n, m = self.values.shape
        if self.importance is not None:
            return self.importance @ self.seen
        return np.full(m, float(n)) if self.observed is None else self.observed.sum(0, float)

    @cached_property
    def row_counts(self) -> Array:
        """The (n,) number of observed cells in each row."""
        n, m = self.values.shape
        return np.full(n, float(m)) if self.observed is None else self.observed.sum(1, float)

    @cached_property
    def squares(self) -> Array:
        """The (m,) sum of squares of each series, weighted by importance."""
        if self.importance is not None:
            return np.einsum("i,ij,ij->j", self.importance, self.values, self.values)
        return np.einsum("ij,ij->j", self.values, self.values)

    @cached_property
    def row_squares(self) -> Array:
        """The (n,) sum of squares of each row."""
        return np.einsum("ij,ij->i", self.values, self.values)

    @cached_property
    def mean_square(self) -> float:
        return float(self.squares.sum() / max(self.column_counts.sum(), 1))

    def matches(self, rows: Array | slice, values: Array) -> Array:
        """Return a mask of the cells in those rows that equal `values`, up to rounding error."""
        rounding = _ROUNDING * np.abs(self.values).max(axis=0, initial=0.0)
        return np.abs(self.values[rows] - values) <= rounding

    @cached_property
    def _has_few_gaps(self) -> bool:
        return bool(self.row_counts.sum() > 0.75 * self.values.size)

    @cached_property
    def _gaps(self) -> tuple[Array, ...]:
        """The rows and the columns of the missing cells."""
        assert self.observed is not None
        cells = np.flatnonzero(self.observed == 0)
        return tuple(each.astype(np.int32) for each in np.divmod(cells, len(self.columns)))

    @cached_property
    def is_empty(self) -> bool:
        return self.observed is not None and not self.observed.any()

    def sum_observed(
        self, terms: Array, *, by_column: bool = False, compiled: bool = True
    ) -> Array:
        """Sum each row's terms over its observed columns or, if `by_column`, the other way."""
        assert self.observed is not None
        if not (compiled and self._has_few_gaps):
            return (self.observed.T if by_column else self.observed).dot(terms)
        rows, columns = self._gaps
        targets, sources = (columns, rows) if by_column else (rows, columns)
        total = row_sums(terms.T)[None].repeat(self.values.shape[by_column], axis=0)
        kernels().less_rows(total, targets, np.ascontiguousarray(terms), sources)
        return total

    @property
    def periods(self) -> Array | slice:
        """An index that selects, from all periods, those in which the rows end."""
        return slice(None) if self.spans is None else self.spans.end

    @property
    def ends(self) -> Array:
        """The (n,) period in which each row ends."""
        return np.arange(len(self.values)) if self.spans is None else self.spans.end

    @cached_property
    def seen(self) -> Array:
        """The (n, m) mask of observed cells."""
        return np.ones(self.values.shape, bool) if self.observed is None else self.observed > 0

    @property
    def is_fast(self) -> bool:
        """Whether it holds the predictors that have a row for every period."""
        return self.spans is None and not self.is_target

    @property
    def side(self) -> int:
        """The batch's row in an array by side: 0 for predictors and 1 for targets."""
        return int(self.is_target)


def split_gaps(values: Array) -> tuple[Array, Array | None]:
    """Zero the NaN cells in place, and return the array with its mask of observed cells."""
    if not np.isnan(values.min(initial=0.0)):  # unlike a mask, this test takes no memory
        return values, None
    missing = np.isnan(values)
    values[missing] = 0.0
    # Floats multiply faster, but would double the memory of a large panel.
    observed = np.logical_not(missing, out=missing)
    return values, observed.astype(float) if values.size < 1_000_000 else observed


def row_chunks(values: Array) -> Iterator[slice]:
    """Return slices of rows that are small enough for temporaries to stay in the cache."""
    step = max(1, 50_000 // max(1, values.shape[1]))
    return (slice(i, i + step) for i in range(0, len(values), step))


class PastEvidence(NamedTuple):
    """The effect of withheld values on the states. Their cells count as observed zeros."""

    periods: Array  # (n,) the periods whose states it concerns
    score: Array  # (n, K) added to the product of the posterior precision and mean
    deviance: Array  # (n,) added to minus twice the log-likelihood
    first_open: int  # from this period on, an entry holds that period's predictors and no more

    def take(self, entries: Array) -> "PastEvidence":
        periods, score, deviance, first_open = self
        return PastEvidence(periods[entries], score[entries], deviance[entries], first_open)


@dataclass(frozen=True)
class Observations:
    """All batches of a sample. The targets' batch, if there is one, comes last."""

    n_periods: int
    batches: tuple[Batch, ...]
    importance: Array | None = None  # (T,) how many times each period counts in a fit
    # The sample with its outliers missing, if the model expects outliers and it has some.
    without_outliers: "Observations | None" = None
    evidence: PastEvidence | None = None
    usual_variances: Array | None = None  # (p + q,) in the training sample, if they are not one

    @property
    def cleaned(self) -> "Observations":
        """The sample without any outliers, from which a fit takes its start and its scales."""
        return self.without_outliers or self

    @cached_property
    def n_predictors(self) -> int:
        return sum(len(batch.columns) for batch in self.batches if not batch.is_target)

    @property
    def is_plain(self) -> bool:
        """Whether it is one complete table: no gaps, no aggregation and no controls."""
        return all(
            batch.observed is None and batch.spans is None and batch.controls is None
            for batch in self.batches
        )

    @cached_property
    def n_cells(self) -> float:
        return sum(float(batch.column_counts.sum()) for batch in self.batches)

    @cached_property
    def counts(self) -> Array:
        """The (p + q,) number of observed cells of each series."""
        return self.by_series([batch.column_counts for batch in self.batches])

    @cached_property
    def variances(self) -> Array:
        """The (p + q,) mean square of each series, to which its noise floor is relative."""
        if self.without_outliers:
            return self.without_outliers.variances
        squares = self.by_series([batch.squares for batch in self.batches])
        return np.divide(squares, self.counts, out=np.ones(len(squares)), where=squares > 0)

    def by_series(self, arrays: list[Array]) -> Array:
        """Put one array per batch into the order of the series."""
        return np.concatenate(arrays)[self._order]

    @cached_property
    def _order(self) -> Array:
        return np.argsort(np.concatenate([batch.columns for batch in self.batches]))

    @cached_property
    def unweighted(self) -> "Observations":
        """The same cells, each counting once."""
        batches = tuple(replace(batch, importance=None) for batch in self.batches)
        return Observations(self.n_periods, batches)

    @cached_property
    def _layouts(self) -> dict[Hashable, Any]:
        return {}

    def cached(self, key: Hashable, compute: Callable[[], Layout]) -> Layout:
        """Compute once, and then reuse, a result that depends only on this sample."""
        if key not in self._layouts:
            self._layouts[key] = compute()
        return self._layouts[key]
