"""Series whose values are built from simpler ones: totals that reset each year, and closed days.

The simpler values are called flows. They are modelled, and a forecast of them is then built up.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ..calendars import Calendar
from .calendar import season_length
from .weighing import rows_to_judge, rule_scores

_LARGEST_RESTART = 0.45  # A year's first total over the last before it. In quarters it is near 1/4.
_RESTART_SHARE = 0.6  # It must fall so far in this share of years. A balance may not always.
_RISING_SHARE = 0.95  # A total with so many positive flows is plain to see.
_LEAD = 5.0  # The flows of any other, such as a budget's balance, must score so much higher.
_CLOSED_CYCLES = 8  # A season is closed if it has been zero so many times running, or every time.


@dataclass(frozen=True)
class Composition:
    """How a series is built from its flows. The season of period t is t % length."""

    length: int = 1
    restart: int | None = None  # The season in which a running total starts again.
    closed: tuple[int, ...] = ()  # The seasons in which it is always zero.

    @property
    def is_plain(self) -> bool:
        return self.restart is None and not self.closed

    def flows(self, values: Array, first: int) -> Array:
        """Return the flows in values from the period `first`. A closed period repeats the last.

        What a total gained across a gap is shared out evenly, as with China's January.
        """
        rows = np.arange(len(values))
        if self.restart is None:
            is_closed = np.isin((first + rows) % self.length, self.closed) & (values == 0)
            source = np.maximum.accumulate(np.where(is_closed, -1, rows))
            return np.where(source < 0, np.nan, values[source])
        seen = np.flatnonzero(~np.isnan(values))
        year_before = seen - (first + seen - self.restart) % self.length - 1
        before = np.maximum(np.r_[year_before[:1], seen[:-1]], year_before)
        gained = values[seen] - np.where(before > year_before, values[before.clip(0)], 0.0)
        following = np.searchsorted(seen, rows).clip(max=len(seen) - 1)
        is_covered = (before[following] < rows) & (rows <= seen[following])
        return np.where(is_covered, (gained / (seen - before))[following], np.nan)

    def interpolated(self, values: Array, first: int) -> Array:
        """Fill a total's gaps from its flows, since a straight line would cross its restarts."""
        if self.restart is None:
            return values
        flows = self.flows(values, first)
        totals = self.built(np.nan_to_num(flows)[:, None], 0.0, first - 1)[:, 0]
        return np.where(np.isnan(values) & ~np.isnan(flows), totals, values)

    def built(self, flows: Array, latest: float, period: int) -> Array:
        """Return the values that (S, N) flows make, after the `latest` value in that period."""
        seasons = (period + 1 + np.arange(len(flows))) % self.length
        if self.restart is None:
            return flows * ~np.isin(seasons, self.closed)[:, None]
        years = (seasons == self.restart).cumsum()
        return np.tril(years[:, None] == years) @ flows + latest * (years == 0)[:, None]


def _closed_seasons(cycles: Array) -> tuple[int, ...]:
    """Return the seasons in which (cycles, length) values are always zero, if seldom elsewhere."""
    recent = cycles[-_CLOSED_CYCLES:]
    zeros, seen = (recent == 0).sum(axis=0), (~np.isnan(recent)).sum(axis=0)
    is_closed = (zeros == seen) & (seen >= 3)
    is_rare = 5 * zeros[~is_closed].sum() < seen[~is_closed].sum()
    return tuple(np.flatnonzero(is_closed & is_rare).tolist())


def _restart(cycles: Array, calendar: Calendar) -> int | None:
    """Return the season in which a total restarts, if the values are one."""
    values, length = cycles.ravel(), cycles.shape[1]
    rows = np.flatnonzero(~np.isnan(values))
    is_fall = np.abs(values[rows[1:]]) < _LARGEST_RESTART * np.abs(values[rows[:-1]])
    falls = np.bincount((rows[:-1][is_fall] + 1) % length, minlength=length)
    restart = int(falls.argmax())
    if calendar.kind not in "MQ" or falls[restart] < max(_RESTART_SHARE * (len(cycles) - 1), 1):
        return None
    both = np.column_stack([values, Composition(length, restart).flows(values, 0)])
    if np.mean(both[rows, 1] > 0) > _RISING_SHARE:
        return restart
    of_values, of_flows = rule_scores(both, calendar, np.isfinite(both[:, [0, 0]])).max(axis=0)
    return restart if of_flows > of_values + _LEAD else None


def composition_of(values: Array, calendar: Calendar, first: int) -> Composition:
    """Find how the values from the period `first` are built."""
    length, recent = season_length(calendar), values[rows_to_judge(calendar)]
    before = (first + len(values) - len(recent)) % length
    after = -(before + len(recent)) % length
    cycles = np.r_[np.full(before, np.nan), recent, np.full(after, np.nan)].reshape(-1, length)
    if (restart := _restart(cycles, calendar)) is not None:
        return Composition(length, restart)
    return Composition(length, None, _closed_seasons(cycles))
