"""Where the smoother keeps each period and each aggregated row, and for how long."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..observations import RowSpans
from .links import Links


class Schedule(NamedTuple):
    """Assigns each period a slot of the front, and each aggregated row a lane."""

    n_slots: int
    slot: Array  # (T,)
    first_leaving: Array  # (T + 1,) where each step's part of `leaving_slot` begins
    leaving_slot: Array  # (T,) in the order in which the periods are eliminated
    first_link: Array  # (T + 1,) where each period's part of the links begins
    link_earlier: Array  # (links,) the period that each reaches back to
    n_lines: int  # of all aggregated rows together
    lines_before: Array  # (lanes + 1,) the number of lines that the earlier lanes hold
    lane_row: Array  # (T, lanes) the row that is open in each lane, or -1
    lane_weight: Array  # (T, lanes) floats
    row_start: Array  # (rows,)
    row_end: Array  # (rows,)
    row_close: Array  # (rows,) the step at which it is eliminated


def _assign_slots(first: Array, last: Array) -> Array:
    """Assign the fewest slots to intervals from `first` to `last`, which are sorted by `first`."""
    if (np.diff(last) >= 0).all():  # they end in the same order, so slots are reused in turn
        present = np.arange(1, len(last) + 1) - np.searchsorted(last, first)
        return np.arange(len(last)) % present.max()
    seats: list[int] = []
    taken: list[tuple[int, int]] = []  # a heap of (last period, slot)
    for arrival, departure in zip(first.tolist(), last.tolist(), strict=True):
        seat = heapq.heappop(taken)[1] if taken and taken[0][0] < arrival else len(taken)
        heapq.heappush(taken, (departure, seat))
        seats.append(seat)
    return np.array(seats)


def _closing(spans: RowSpans, last_needed: Array) -> Array:
    """Return when each exact row is eliminated: it has no pivot before its newest period is."""
    newest = spans.end - (spans.weights != 0).argmax(axis=1)
    return np.maximum(spans.end, last_needed[np.maximum(newest, 0)])


def _lanes(
    n_periods: int, every: Sequence[RowSpans], closings: Sequence[Array], lines: Sequence[int]
) -> list[Array]:
    """Return the last six fields of a schedule. Each batch has lanes of its own."""
    none = np.zeros(0, dtype=np.int64)
    rows: list[Array] = [np.zeros((n_periods, 0), dtype=np.int64)]
    weights: list[Array] = [np.zeros((n_periods, 0))]
    starts, first_row = [np.maximum(spans.start, 0) for spans in every], 0
    for spans, start, close in zip(every, starts, closings, strict=True):
        lane = _assign_slots(start, close)
        row = np.full((n_periods, lane.max() + 1), -1, dtype=np.int64)
        i, back = np.nonzero(np.arange((close - start).max() + 1) <= (close - start)[:, None])
        row[close[i] - back, lane[i]] = first_row + i

        weight = np.zeros(row.shape)
        i, back = np.nonzero(spans.periods >= start[:, None])
        weight[spans.periods[i, back], lane[i]] = spans.weights[i, back]
        rows.append(row)
        weights.append(weight)
        first_row += len(start)
    by_row = starts, [spans.end for spans in every], closings
    by_lane = [count for count, row in zip(lines, rows[1:], strict=True) for _ in row.T]
    lines_before = np.cumsum([0, *by_lane], dtype=np.int64)
    by_period = np.hstack(rows), np.hstack(weights)
    return [lines_before, *by_period, *(np.concatenate([none, *x]) for x in by_row)]


def schedule_for(
    n_periods: int,
    lags: int,
    links: Links | None,
    aggregated: Sequence[tuple[RowSpans, bool]],
    lines: Sequence[int],
) -> Schedule:
    """Return the schedule.

    For each aggregated batch, `aggregated` has its spans and whether it is exact, and `lines` has
    the number of lines in one of its rows.
    """
    periods, steps = np.arange(n_periods, dtype=np.int64), np.arange(n_periods + 1)
    later, earlier = (periods[:0], periods[:0]) if links is None else (links.later, links.earlier)
    last_needed = np.minimum(periods + lags, n_periods - 1)
    np.maximum.at(last_needed, earlier, later)
    slot = _assign_slots(periods, last_needed).astype(np.int64)
    leaving = np.argsort(last_needed, kind="stable")
    closings = [_closing(spans, last_needed) if exact else spans.end for spans, exact in aggregated]
    every = [spans for spans, _ in aggregated]
    return Schedule(
        int(slot.max()) + 1,
        slot,
        np.searchsorted(last_needed[leaving], steps),
        slot[leaving],
        np.searchsorted(later, steps),
        earlier,
        sum(len(spans.end) * count for spans, count in zip(every, lines, strict=True)),
        *_lanes(n_periods, every, closings, lines),
    )
