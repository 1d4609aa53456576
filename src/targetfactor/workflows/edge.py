"""The predictors as each origin knows them, with the ragged edge squared off.

A series whose latest known value is older than the origin is moved forward until that value stands
there. Every training pair then sees it just as late as the forecast does. Left as a gap, it would
be given a weight in training that the origin cannot honour. A faster series is moved before it is
averaged, so that an unfinished period is never taken for a whole one.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..core.arrays import Array
from ..data.panel import Grid, on_grid
from ..data.series import Series
from ..data.transforms import shifted
from ..notes import collecting

STALE_YEARS = 2


def _delays(observed: Array, now: Array, known: Array, per_year: int) -> Array:
    """How long before each `now` the latest known value is; -1 if there is none, or it is stale."""
    latest = np.searchsorted(observed, known, side="right")
    delays = now - np.r_[0, observed][latest]
    return np.where((latest > 0) & (delays <= STALE_YEARS * per_year), delays, -1).astype(np.int32)


@dataclass(frozen=True)
class Edge:
    grid: Grid
    start: int
    faster: dict[int, Series]  # by column, the raw series that were averaged
    delays: Array  # (origins, columns), in a faster series' own periods, or else in rows
    _averaged: dict[tuple[int, int], Array] = field(default_factory=dict)

    @classmethod
    def of(cls, series: list[Series], grid: Grid, start: int) -> "Edge":
        calendar, now = grid.calendar, grid.first + np.arange(len(grid.values))
        faster = {j: s for j, s in enumerate(series) if s.is_faster_than(calendar)}
        delays = []
        for j, item in enumerate(series):
            own = item.calendar
            if j in faster:
                ends = own.ends(calendar, now)
                delays.append(_delays(item.observed, ends, ends - item.lag, own.per_year))
                continue
            known = calendar.ends(own, own.holding(calendar, now) - item.lag) if item.lag else now
            observed = now[~np.isnan(grid.values[:, j])]
            delays.append(_delays(observed, now, np.minimum(known, now), calendar.per_year))
        return cls(grid, start, faster, np.column_stack(delays))

    def _moved_average(self, column: int, delay: int) -> Array:
        if (column, delay) not in self._averaged:
            item, grid = self.faster[column], self.grid
            with collecting():  # said once, of the series as it is
                item = replace(item, first=item.first + delay).averaged(grid.calendar).transformed()
            moved = on_grid([item], grid.calendar, grid.first, grid.first + len(grid.values) - 1)
            self._averaged[column, delay] = moved.values[:, 0]
        return self._averaged[column, delay]

    def window(self, first: int, origin: int) -> tuple[Array, Array]:
        """A copy of the rows from `first` to `origin`, and by how many rows each column moved."""
        values = self.grid.values[first : origin + 1].copy()
        delays = self.delays[origin]
        rows = np.maximum(delays, 0).astype(float)
        values[:, delays < 0] = np.nan
        for j in np.flatnonzero(delays > 0).tolist():
            if j in self.faster:
                column = self._moved_average(j, int(delays[j]))
                rows[j] *= self.grid.calendar.per_year / self.faster[j].calendar.per_year
            else:
                column = shifted(self.grid.values[: origin + 1, j], int(delays[j]))
            values[:, j] = column[first : origin + 1]
            values[: max(self.start + int(np.ceil(rows[j])) - first, 0), j] = np.nan
        return values, rows
