"""The one outlier rule: more than ten interquartile ranges from the median.

That is FRED-MD's (McCracken and Ng, 2016). An outlier is rare and passes, so there are two
exceptions. A run that reaches the latest value is a shift. And where the bounds would cut off a
large share of a series, or most of its values are equal, its quartiles do not describe it.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array

RANGES = 10  # FRED-MD's
DEFINITION = f"over {RANGES} interquartile ranges from the"
SHORTEST_SHIFT = 3  # this many outliers in a row, up to the latest value, are a level shift
LARGE_SHARE = 0.1  # if the bounds would cut off more of a series than this, they are widened
FEW = 4  # so many values are never a large share, however short the sample
# A series is flat if a few values have this share of its squared deviations from the median. In
# normal data, even the largest tenth of the values have only 44%.
_FLAT_SHARE = 0.9


def _quantiles(ordered: Array, probabilities: tuple[float, ...]) -> Array:
    """Take quantiles of sorted columns that have their NaN last. `nanquantile` is far slower."""
    last = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    position = np.array(probabilities)[:, None] * last
    below, columns = position.astype(int), np.arange(ordered.shape[1])
    low, high = ordered[below, columns], ordered[np.minimum(below + 1, last), columns]
    return low + (position - below) * (high - low)


def _bounds(ordered: Array, tail: float) -> Array:
    """Return (2, m) bounds, ten interquantile ranges from the median; infinite if that is zero."""
    low, median, high = _quantiles(ordered, (tail, 0.5, 1 - tail))
    reach = np.where(high > low, RANGES * (high - low), np.inf)
    median = np.where(np.isnan(median), 0.0, median)
    return np.array([median - reach, median + reach])


def are_flat(values: Array, few: Array | int = FEW) -> Array:
    """Tell for each of (T, m) series whether a `few` values hold nearly all of its variation.

    No coefficient can be estimated for such a series, as for a peg that has only just ended.
    """
    ordered = np.sort(values, axis=0)
    squares = np.nan_to_num((ordered - _quantiles(ordered, (0.5,))) ** 2)
    counts = np.minimum(few, LARGE_SHARE * (~np.isnan(values)).sum(axis=0))
    is_among_few = np.arange(len(values), 0, -1)[:, None] <= counts
    return (np.sort(squares, axis=0) * is_among_few).sum(axis=0) > _FLAT_SHARE * squares.sum(axis=0)


@dataclass(frozen=True)
class OutlierRule:
    """Bounds that are fitted to m series, and applied to their (T, m) values, oldest first."""

    bounds: Array  # (2, m) lower and upper
    shortest_shift: int | None = SHORTEST_SHIFT  # With None, no run counts as a shift.

    @classmethod
    def fit(cls, values: Array) -> "OutlierRule":
        """Fit the bounds to each column of (T, m) values."""
        ordered = np.sort(values, axis=0)
        rule = cls(_bounds(ordered, 0.25))
        n_beyond = rule.beyond(values).sum(axis=0)
        for j in np.flatnonzero(n_beyond > FEW):
            seen = ordered[~np.isnan(ordered[:, j]), j]
            mostly_equal = (seen == seen[len(seen) // 2]).mean() > 0.5
            if mostly_equal or n_beyond[j] > LARGE_SHARE * len(seen):
                # These wider bounds take in the bulk, and still catch a slipped decimal point.
                rule.bounds[:, [j]] = _bounds(ordered[:, [j]], LARGE_SHARE / 4)
        return rule

    @classmethod
    def without_exceptions(cls, values: Array) -> "OutlierRule":
        """Fit FRED-MD's rule as published, for replications."""
        return cls(_bounds(np.sort(values, axis=0), 0.25), None)

    @classmethod
    def off(cls, n_series: int) -> "OutlierRule":
        """Return a rule that finds no outlier."""
        return cls(np.repeat([[-np.inf], [np.inf]], n_series, axis=1))

    def beyond(self, values: Array) -> Array:
        """Mark each value outside the bounds, whether or not it is an outlier."""
        return (values < self.bounds[0]) | (values > self.bounds[1])

    def distances(self, values: Array) -> Array:
        """Measure each value from the median, in interquartile ranges; zero without bounds."""
        low, high = np.where(np.isinf(self.bounds), 0.0, self.bounds)
        one_range = np.where(high > low, (high - low) / (2 * RANGES), np.inf)
        return np.abs(values - (low + high) / 2) / one_range

    def cells(self, values: Array) -> Array:
        """Mark each outlier, which is a value beyond the bounds and not part of a level shift."""
        outliers = self.beyond(values)
        if self.shortest_shift is None:
            return outliers
        for j in np.flatnonzero(outliers.sum(axis=0) >= self.shortest_shift):
            rows = np.flatnonzero(~np.isnan(values[:, j]))[::-1]  # latest first
            side = np.sign(values[rows, j] - self.bounds[0, j]) * outliers[rows, j]
            run = int(np.argmax(side != side[0]))
            # A series that was mostly out of bounds before the run too is in other units.
            if side[0] and run >= self.shortest_shift and np.abs(side[run:]).mean() < 0.5:
                outliers[rows[:run], j] = False
        return outliers

    def clipped(self, values: Array) -> Array:
        """Move each outlier to its bound."""
        return np.where(self.cells(values), values.clip(*self.bounds), values)
