"""Lining predictors, targets and controls up on one grid of high-frequency periods.

Periods are numbered by the calendar if the data is dated, and from zero if not.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.observations import PastEvidence
from ...data.calendars import Calendar, check_span, days_of
from ...data.transforms import Scheme, spans_between
from ...errors import InputError, require_count
from .inputs import Inputs, InputTable

_LONGEST_LEAD = 24  # a rule of thumb: up to this many rows, y may lie wholly after X


@dataclass(frozen=True)
class SlowPredictors:
    """Columns of X with one value per longer period, which is a calendar's or a number of rows."""

    columns: tuple[int, ...]
    period: Calendar | int
    scheme: Scheme


@dataclass(frozen=True)
class Timing:
    """The frequencies of a model's series, and how the slower ones aggregate."""

    sequential: bool = False  # whether the order of the rows matters at all
    dynamic: bool = False  # whether one period's values say something about the next
    calendar: Calendar | None = None  # of X; None if undated
    scheme: Scheme | None = None  # how a target aggregates X's periods
    target_period: Calendar | int | None = None  # None: the same frequency, or varying counts
    slow: tuple[SlowPredictors, ...] = ()

    def edges(self, period: Calendar | int, first: int, stop: int) -> Array:
        """Return the boundaries of the low-frequency periods that touch first <= t < stop."""
        if isinstance(period, int):
            return np.arange(first // period, (stop - 1) // period + 2) * period
        assert self.calendar is not None
        low, high = period.holding(self.calendar, np.array([first, stop - 1]))
        return self.calendar.ends(period, np.arange(low - 1, high + 1)) + 1


@dataclass(frozen=True)
class AlignedData:
    """Data in its own units, one row per period. A target sits in its period's last row."""

    first: int  # the period of the first row
    X: Array  # (T, p)
    Y: Array  # (T, q)
    controls: Array  # (T, c)
    rows: Array  # positions of the rows that the caller gave
    edges: Array | None = None  # boundaries of the targets' periods, as positions
    importance: Array | None = None  # (T,) how many times each period counts in a fit
    evidence: PastEvidence | None = None  # stands for the values that a model file has withheld

    @property
    def table(self) -> Array:
        """A new (T, p + q + c) array of the predictors, the targets and the controls."""
        return np.hstack([self.X, self.Y, self.controls])

    def with_table(self, table: Array) -> "AlignedData":
        """Return the same periods with other values, which are laid out as in `table`."""
        X, Y, controls = np.hsplit(table, np.cumsum([self.X.shape[1], self.Y.shape[1]]))
        return replace(self, X=X, Y=Y, controls=controls)

    def blank(self) -> "AlignedData":
        """Return the same periods with every cell missing."""
        return replace(self.with_table(self.table * np.nan), evidence=None)

    def without_targets(self) -> "AlignedData":
        """Return the same periods with every target missing, for a prediction from X alone."""
        return replace(self, Y=np.full_like(self.Y, np.nan))

    def on_rows_of(self, other: "AlignedData") -> Array:
        """Return `table` for the rows of data that starts no earlier, with NaN past its own."""
        own = self.table[other.first - self.first :][: len(other.X)]
        return np.pad(own, ((0, len(other.X) - len(own)), (0, 0)), constant_values=np.nan)

    @property
    def stop(self) -> int:
        """The period after the last row given."""
        return self.first + int(self.rows[-1]) + 1

    @cached_property
    def target_periods(self) -> Array:
        """The positions of the targets' periods that the given rows touch."""
        if self.edges is None:
            return self.rows
        return np.unique(np.searchsorted(self.edges, self.rows, side="right") - 1)

    @property
    def target_rows(self) -> Array:
        """The last row of each of the `target_periods`."""
        return self.rows if self.edges is None else self.edges[self.target_periods + 1] - 1

    def importance_between(self, edges: Array | None) -> Array | None:
        """Return the mean importance of the rows in each longer period with these boundaries."""
        if self.importance is None or edges is None:
            return self.importance
        edges = np.maximum(edges, 0)
        return np.add.reduceat(self.importance[: edges[-1]], edges[:-1]) / np.diff(edges)

    def target_importance(self) -> Array:
        """Return the (T,) importance of the target value in each row."""
        assert self.importance is not None
        importance = self.importance.copy()
        if self.edges is not None:
            importance[self.edges[1:] - 1] = self.importance_between(self.edges)
        return importance

    def take(self, rows: Array) -> "AlignedData":
        """Return some rows of a sample whose rows are independent."""
        tables = self.X[rows], self.Y[rows], self.controls[rows]
        importance = None if self.importance is None else self.importance[rows]
        return AlignedData(0, *tables, np.arange(len(rows)), importance=importance)


def slow_groups(timing: Timing, data: AlignedData) -> Iterator[tuple[Array, Array, Array]]:
    """Yield each group of slow columns of `table`, and the first and last row of each period.

    Those are the rows that it weighs. The last period is the shortest that could follow the data's.
    """
    first = data.first
    groups = [
        (np.array(slow.columns), timing.edges(slow.period, first, data.stop) - first, slow.scheme)
        for slow in timing.slow
    ]
    if data.edges is not None and timing.scheme is not None:
        columns = data.X.shape[1] + np.arange(data.Y.shape[1] + data.controls.shape[1])
        groups.append((columns, data.edges, timing.scheme))
    for columns, edges, scheme in groups:
        spans = spans_between(np.r_[edges, edges[-1] + 1], scheme)
        yield columns, np.minimum(spans.start, edges), spans.end


def _dated_periods(calendar: Calendar, X: InputTable) -> Array | None:
    """Return the period of each row, or None if X has no dates."""
    days = days_of(X.index)
    if days is None or X.index is None:
        return None
    at = calendar.ordinals(days)
    if (np.diff(at) <= 0).any():
        i = int(np.argmax(np.diff(at) <= 0))
        raise InputError(
            f"X: {X.index[i + 1]} follows {X.index[i]}, but the model needs one row per "
            f"{calendar.name} period, oldest first. Sort the rows and remove repeats."
        )
    return at


def _counted_edges(periods: Any, start: int, stop: int, y: InputTable | None) -> Array:
    """Return the targets' period boundaries from `start` on, for undated rows up to `stop`."""
    if np.ndim(periods) == 0:
        length = require_count("periods", periods, 1, 1_000_000)
        return np.arange(start, stop + length, length)
    counts = [require_count("Each count in periods", count, 1, 1_000_000) for count in periods]
    edges = start + np.cumsum([0, *counts])
    unfinished = len(counts) and edges[-2] < stop and (y is None or np.isnan(y.values[-1]).all())
    if edges[-1] < stop or (edges[-1] > stop and not unfinished):
        raise InputError(
            f"periods adds up to {sum(counts)}, but X has {stop - start} rows. Give the number "
            "of rows of X in each period of y."
        )
    return edges


def _place(
    timing: Timing, data: AlignedData, grid: Array, table: InputTable, argument: str
) -> None:
    """Write targets or controls into the rows where their periods end."""
    days, low = days_of(table.index), timing.target_period
    if days is not None and isinstance(low, Calendar) and timing.calendar is not None:
        seen = ~np.isnan(table.values).all(axis=1)
        periods, values = low.ordinals(days[seen]), table.values[seen]
        if len(np.unique(periods)) < len(periods):
            raise InputError(f"{argument} has two values in one {low.name} period. Keep one.")
        rows = timing.calendar.ends(low, periods) - data.first
        inside = (rows >= 0) & (rows < len(grid))
        if len(rows) and not inside.any():
            span = timing.calendar.index(data.first + data.rows[[0, -1]])
            raise InputError(
                f"The dates of {argument} ({days.min()} to {days.max()}) do not overlap those of "
                f"X ({span[0]} to {span[1]}). Check both indexes."
            )
        rows, values = rows[inside], values[inside]
    else:
        rows, values = data.target_rows, table.values
        if len(values) == len(rows) - 1 and rows[-1] > data.rows[-1]:
            rows = rows[:-1]  # the last period is unfinished, and has no value yet
        if len(values) != len(rows):
            remedy = (
                "Rows pair by position: mark a gap with NaN, as reindex does. For targets of a "
                "lower frequency, set aggregation."
                if data.edges is None
                else "Check periods."
            )
            raise InputError(
                f"Inconsistent numbers of samples: X covers {len(rows)} periods, but {argument} "
                f"has {len(values)} rows. {remedy}"
            )
    grid[rows] = np.where(np.isnan(values), grid[rows], values)


def _check_pairing(X: InputTable, table: InputTable, argument: str) -> None:
    """Refuse dates that must be a mistake. Rows pair by position, so that y may lead X."""
    own, other = days_of(X.index), days_of(table.index)
    if own is None or other is None or len(own) != len(other) or len(own) < 2:
        return
    if (np.sign(np.diff(own.astype(int))) * np.sign(np.diff(other.astype(int))) < 0).any():
        raise InputError(
            f"The dates of {argument} run in another order than those of X, but rows pair by "
            "position. Sort both by date."
        )
    # A few rows may lead by more than their own span.
    ahead = other.min() > own.max() and len(own) > _LONGEST_LEAD
    if argument == "y" and (ahead or other.max() < own.min()):
        raise InputError(
            f"The dates of y ({other.min()} to {other.max()}) do not overlap those of X "
            f"({own.min()} to {own.max()}). Check both indexes, or pass y as an array."
        )


def _periods_of_rows(
    timing: Timing, inputs: Inputs, history: AlignedData | None, merge: bool
) -> Array:
    """Return the period of each row of X. Undated rows continue from the history."""
    if timing.calendar and (dated := _dated_periods(timing.calendar, inputs.X)) is not None:
        return dated
    steps = np.arange(len(inputs.X.values))
    if history is None:
        return steps
    # Counts describe whole periods. So do the rows of a static model, which has no memory of
    # where in a period its sample stopped.
    remembers = timing.dynamic or merge or timing.calendar
    starts_a_period = np.ndim(inputs.periods) > 0 or not remembers
    if history.edges is not None and starts_a_period:
        return history.first + int(history.edges[-1]) + steps
    return history.stop + steps


def _target_edges(
    timing: Timing, inputs: Inputs, history: AlignedData | None, first: int, stop: int
) -> Array | None:
    """Return the targets' period boundaries, counted from `first`, or None without aggregation."""
    if isinstance(timing.target_period, Calendar):
        return timing.edges(timing.target_period, first, stop) - first
    if timing.scheme is None:
        return None
    counts = timing.target_period if inputs.periods is None else inputs.periods
    if counts is None:
        raise InputError("Pass periods: the number of rows of X in each period of y.")
    earlier = history.edges if history and history.edges is not None else np.zeros(1, dtype=int)
    later = _counted_edges(counts, earlier[-1], stop - first, inputs.y)
    return np.r_[earlier[:-1], later]


def _grid_length(timing: Timing, edges: Array | None, first: int, stop: int) -> int:
    """Return enough rows for the last period of the targets and of each slow predictor to end."""
    length = stop - first if edges is None else int(edges[-1])
    for slow in timing.slow:
        length = max(length, int(timing.edges(slow.period, first, stop)[-1]) - first)
    return length


def align(
    timing: Timing,
    inputs: Inputs,
    n_targets: int,
    n_controls: int,
    history: AlignedData | None = None,
    *,
    merge: bool = False,
) -> AlignedData:
    """Put new rows on the grid, after whatever part of the history comes before them.

    With `merge`, the whole history is kept, and only cells that have a new value are replaced.
    """
    if inputs.periods is not None and timing.scheme is None:
        raise InputError("periods needs aggregation: set it to 'mean', 'sum', 'growth' or weights.")
    periods = _periods_of_rows(timing, inputs, history, merge)
    first, stop = int(periods[0]), int(periods[-1]) + 1
    if history:
        first = min(first, history.first)
        stop = max(stop, history.stop) if merge else stop
    if timing.calendar:
        check_span(first, stop - 1, timing.calendar, "X")
    edges = _target_edges(timing, inputs, history, first, stop)
    length = _grid_length(timing, edges, first, stop)
    rows = periods - first

    def grid(past: Array | None, width: int) -> Array:
        """Return an empty table, with the rows of the history that are kept filled in."""
        cells = np.full((length, width), np.nan)
        if history and past is not None:
            kept = past[: length if merge else max(int(periods[0]) - history.first, 0)]
            cells[history.first - first :][: len(kept)] = kept
        return cells

    X = given = inputs.X.values  # not copied if it fills the grid, for it may be large
    if len(given) < length or merge:
        X = grid(history.X if history else None, given.shape[1])
        X[rows] = np.where(np.isnan(given), X[rows], given) if merge else given
    Y = grid(history.Y if history else None, n_targets)
    controls = grid(history.controls if history else None, n_controls)
    data = AlignedData(first, X, Y, controls, rows, edges)

    for table, cells, argument in ((inputs.y, Y, "y"), (inputs.controls, controls, "controls")):
        if table is not None:
            if not isinstance(timing.target_period, Calendar):
                _check_pairing(inputs.X, table, argument)
            _place(timing, data, cells, table, argument)
    if history and merge:
        return replace(data, rows=np.union1d(history.rows + history.first - first, rows))
    return data


def _require_same_order(sample_weight: Any, index: pd.Index | None) -> None:
    if index is None or not isinstance(sample_weight, pd.Series):
        return
    if not index.equals(sample_weight.index) and set(index) == set(sample_weight.index):
        raise InputError(
            "sample_weight has the labels of X in another order, but rows pair by position. Use "
            "sample_weight.reindex(X.index)."
        )


def _checked(sample_weight: Any, n_rows: int) -> Array:
    try:
        weights = np.array(sample_weight, dtype=float)
    except (TypeError, ValueError):
        raise InputError("sample_weight must hold numbers, one for each row of X.") from None
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise InputError(
            f"sample_weight has the shape {weights.shape}, but needs ({n_rows},): one weight for "
            "each row of X."
        )
    if len(bad := np.flatnonzero(~np.isfinite(weights) | (weights < 0))):
        raise InputError(
            f"sample_weight must be finite and not negative, but is {weights[bad[0]]:g} in row "
            f"{bad[0]}. Use zero to leave a row out."
        )
    if np.count_nonzero(weights) < min(2, n_rows):
        raise InputError("sample_weight is zero in all rows, or all but one. A fit needs two.")
    return weights


def weighted(
    data: AlignedData, timing: Timing, sample_weight: Any, index: pd.Index | None
) -> AlignedData:
    """Attach a weight to each given row. A period without a row takes that of the row before.

    The weights are counts, unless all are below one: they are then shares of the largest. Where
    rows are linked in time, one of weight zero would still inform the others, so it is blanked.
    """
    _require_same_order(sample_weight, index)
    weights = _checked(sample_weight, len(data.rows))
    weights /= min(weights.max(), 1.0)
    if (weights == 1).all():
        return data
    latest_row = np.searchsorted(data.rows, np.arange(len(data.X)), side="right") - 1
    data = replace(data, importance=weights[np.maximum(latest_row, 0)])
    assert data.importance is not None
    if weights.all() or not timing.sequential:
        return data
    X = np.where(data.importance[:, None] > 0, data.X, np.nan)
    Y = np.where(data.target_importance()[:, None] > 0, data.Y, np.nan)
    return replace(data, X=X, Y=Y)
