"""Lining predictors, targets and controls up on one grid of high-frequency periods.

Periods are numbered by the calendar if the data is dated, and from zero if not.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.params import Array
from ..data.aggregation import Scheme
from ..data.calendars import Calendar, check_span, days_of
from ..errors import InputError, require_count
from .inputs import Table

_LONGEST_LEAD = 24


@dataclass(frozen=True)
class SlowPredictors:
    columns: tuple[int, ...]
    period: Calendar | int
    scheme: Scheme


@dataclass(frozen=True)
class Layout:
    """How a model's series sit in time."""

    sequential: bool = False  # whether the order of the rows matters at all
    dynamic: bool = False
    calendar: Calendar | None = None
    scheme: Scheme | None = None
    target_period: Calendar | int | None = None  # None: the same frequency, or varying counts
    slow: tuple[SlowPredictors, ...] = ()

    def edges(self, period: Calendar | int, first: int, stop: int) -> Array:
        """The boundaries of the low-frequency periods that touch first <= t < stop."""
        if isinstance(period, int):
            return np.arange(first // period, (stop - 1) // period + 2) * period
        assert self.calendar is not None
        low, high = period.holding(self.calendar, np.array([first, stop - 1]))
        return self.calendar.ends(period, np.arange(low - 1, high + 1)) + 1


@dataclass(frozen=True)
class Sample:
    """Data in its own units, one row per period. A target sits in its period's last row."""

    first: int
    X: Array
    Y: Array
    controls: Array
    rows: Array  # positions of the rows that the caller gave
    edges: Array | None = None  # boundaries of the targets' periods, as positions

    @property
    def stop(self) -> int:
        """The period after the last row given."""
        return self.first + int(self.rows[-1]) + 1

    @property
    def target_periods(self) -> Array:
        """Which of the targets' periods the given rows touch."""
        if self.edges is None:
            return self.rows
        return np.unique(np.searchsorted(self.edges, self.rows, side="right") - 1)

    @property
    def target_rows(self) -> Array:
        return self.rows if self.edges is None else self.edges[self.target_periods + 1] - 1

    def take(self, rows: Array) -> "Sample":
        """Some rows of a sample whose rows are independent."""
        return Sample(0, self.X[rows], self.Y[rows], self.controls[rows], np.arange(len(rows)))


def _dated_periods(calendar: Calendar, X: Table) -> Array | None:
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


def _counted_edges(periods: Any, start: int, stop: int, y: Table | None) -> Array:
    """Boundaries from `start` on, for undated rows that end at `stop`."""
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


def _place(layout: Layout, sample: Sample, grid: Array, table: Table, argument: str) -> None:
    """Write targets or controls into the rows where their periods end."""
    days, low = days_of(table.index), layout.target_period
    if days is not None and isinstance(low, Calendar) and layout.calendar is not None:
        seen = ~np.isnan(table.values).all(axis=1)
        periods, values = low.ordinals(days[seen]), table.values[seen]
        if len(np.unique(periods)) < len(periods):
            raise InputError(f"{argument} has two values in one {low.name} period. Keep one.")
        rows = layout.calendar.ends(low, periods) - sample.first
        inside = (rows >= 0) & (rows < len(grid))
        if len(rows) and not inside.any():
            span = layout.calendar.index(sample.first + sample.rows[[0, -1]])
            raise InputError(
                f"The dates of {argument} ({days.min()} to {days.max()}) do not overlap those of "
                f"X ({span[0]} to {span[1]}). Check both indexes."
            )
        rows, values = rows[inside], values[inside]
    else:
        rows, values = sample.target_rows, table.values
        if len(values) == len(rows) - 1 and rows[-1] > sample.rows[-1]:
            rows = rows[:-1]  # the last period is unfinished, and has no value yet
        if len(values) != len(rows):
            remedy = (
                "Rows pair by position: mark a gap with NaN, as reindex does. For targets of a "
                "lower frequency, set aggregation."
                if sample.edges is None
                else "Check periods."
            )
            raise InputError(
                f"Inconsistent numbers of samples: X covers {len(rows)} periods, but {argument} "
                f"has {len(values)} rows. {remedy}"
            )
    grid[rows] = np.where(np.isnan(values), grid[rows], values)


def _check_pairing(X: Table, table: Table, argument: str) -> None:
    """Rows pair by position, so that y may lead X. Some dates are surely a slip, though."""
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


def lay_out(
    layout: Layout,
    X: Table,
    y: Table | None,
    controls: Table | None,
    periods: Any,
    widths: tuple[int, int],
    past: Sample | None = None,
    *,
    merge: bool = False,
) -> Sample:
    """Put new rows on the grid, after whatever part of `past` comes before them.

    `widths` counts the targets and the controls. With `merge`, all of `past` is kept, and
    only cells that have a new value are replaced.
    """
    if periods is not None and layout.scheme is None:
        raise InputError("periods needs aggregation: set it to 'mean', 'sum', 'growth' or weights.")
    at = _dated_periods(layout.calendar, X) if layout.calendar else None
    if at is None:
        start = past.stop if past else 0
        # Counts describe whole periods. So do the rows of a static model, which has no memory
        # of where in a period its sample stopped.
        whole = np.ndim(periods) > 0 or not (layout.dynamic or merge or layout.calendar)
        if past and past.edges is not None and whole:
            start = past.first + int(past.edges[-1])
        at = start + np.arange(len(X.values))
    first = min(int(at[0]), past.first) if past else int(at[0])
    last = max(int(at[-1]) + 1, past.stop if past and merge else first)
    if layout.calendar:
        check_span(first, last - 1, layout.calendar, "X")

    edges = None
    if isinstance(layout.target_period, Calendar):
        edges = layout.edges(layout.target_period, first, last) - first
    elif layout.scheme is not None:
        periods = layout.target_period if periods is None else periods
        if periods is None:
            raise InputError("Pass periods: the number of rows of X in each period of y.")
        earlier = past.edges if past and past.edges is not None else np.zeros(1, dtype=int)
        edges = np.r_[earlier[:-1], _counted_edges(periods, earlier[-1], last - first, y)]
    stop = last if edges is None else first + int(edges[-1])
    T = max([stop] + [int(layout.edges(s.period, first, last)[-1]) for s in layout.slow]) - first

    def grid(name: str, width: int) -> Array:
        out = np.full((T, width), np.nan)
        if past:
            kept = getattr(past, name)[: T if merge else max(int(at[0]) - past.first, 0)]
            out[past.first - first :][: len(kept)] = kept
        return out

    rows, values = at - first, X.values
    if len(values) < T or merge:
        values = grid("X", values.shape[1])
        values[rows] = np.where(np.isnan(X.values), values[rows], X.values) if merge else X.values
    sample = Sample(first, values, grid("Y", widths[0]), grid("controls", widths[1]), rows, edges)
    for table, cells, argument in ((y, sample.Y, "y"), (controls, sample.controls, "controls")):
        if table is not None:
            if not isinstance(layout.target_period, Calendar):
                _check_pairing(X, table, argument)
            _place(layout, sample, cells, table, argument)
    if past and merge:
        return replace(sample, rows=np.union1d(past.rows + past.first - first, rows))
    return sample
