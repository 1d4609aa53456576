"""Which periods serially correlated noise ties together: each cell, and its series' last value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Links:
    """Pairs of periods, in order of the later. All neighbours are among them.

    The first pairs period 0 with itself, and serves the cells that have no earlier value.
    """

    later: Array  # (links,)
    earlier: Array  # (links,)
    of_cell: Array  # (T, m) the link of each cell of one batch

    @classmethod
    def of(cls, seen: Array, *, also_gaps: bool) -> "Links":
        """For the observed cells of a (T, m) table and, with `also_gaps`, for its missing ones."""
        periods = np.arange(len(seen), dtype=np.int64)
        last_seen = np.full(seen.shape, -1, dtype=np.int64)
        last_seen[1:] = np.maximum.accumulate(np.where(seen, periods[:, None], -1))[:-1]
        is_linked = (last_seen >= 0) & (seen | also_gaps)
        keys = np.where(is_linked, periods[:, None] * len(seen) + last_seen, 0)
        neighbours = periods * len(seen) + np.maximum(periods - 1, 0)
        pairs = np.union1d(neighbours, keys[keys != neighbours[:, None]])
        return cls(pairs // len(seen), pairs % len(seen), np.searchsorted(pairs, keys))

    def without_gaps(self, n_series: int) -> "Links":
        """The same links, for series that have a value in every period."""
        neighbours = np.searchsorted(self.later, np.arange(len(self.of_cell)), side="right") - 1
        return Links(self.later, self.earlier, neighbours[:, None].repeat(n_series, axis=1))

    @cached_property
    def last_seen(self) -> Array:
        """(T, m) the period of each cell's earlier value."""
        return self.earlier[self.of_cell]

    @cached_property
    def _in_links(self) -> Array:
        return self.of_cell * self.of_cell.shape[1] + np.arange(self.of_cell.shape[1])

    @cached_property
    def _in_periods(self) -> Array:
        return self.last_seen * self.of_cell.shape[1] + np.arange(self.of_cell.shape[1])

    def previous(self, table: Array) -> Array:
        """(T, m) for each cell, the entry of a (T, m) table at its series' last value."""
        return table.take(self._in_periods)

    def at_cells(self, table: Array) -> Array:
        """(T, m) for each cell, the entry of a (links, m) table at its link."""
        return table.take(self._in_links)

    def at_links(self, table: Array) -> Array:
        """(links, m) from a (T, m) table that is zero for the cells without a link."""
        by_link = np.zeros((len(self.later), table.shape[1]))
        by_link.put(self._in_links, table)
        return by_link
