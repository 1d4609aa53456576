"""The pairs of periods that AR(1) noise links: that of a cell, and of its series' last value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class Links:
    """Pairs of periods, sorted by the later one. Every pair of neighbours is among them.

    The first pairs period 0 with itself, and serves the cells that have no earlier value.
    """

    later: Array  # (links,)
    earlier: Array  # (links,)
    of_cell: Array  # (T, m) the link of each cell of one batch

    @classmethod
    def of(cls, seen: Array, *, also_gaps: bool) -> "Links":
        """Return the links of a (T, m) table's observed cells and, if `also_gaps`, of the rest."""
        periods = np.arange(len(seen), dtype=np.int64)
        last_seen = np.full(seen.shape, -1, dtype=np.int64)
        last_seen[1:] = np.maximum.accumulate(np.where(seen, periods[:, None], -1))[:-1]
        is_linked = (last_seen >= 0) & (seen | also_gaps)
        keys = np.where(is_linked, periods[:, None] * len(seen) + last_seen, 0)
        neighbours = periods * len(seen) + np.maximum(periods - 1, 0)
        pairs = np.union1d(neighbours, keys[keys != neighbours[:, None]])
        return cls(pairs // len(seen), pairs % len(seen), np.searchsorted(pairs, keys))

    @cached_property
    def _of_neighbours(self) -> Array:
        """The (T,) index of the link between each period and the one before."""
        return np.searchsorted(self.later, np.arange(len(self.of_cell)), side="right") - 1

    @cached_property
    def _after_gaps(self) -> tuple[Array, ...]:
        """The periods and series of the few cells whose link reaches further back."""
        return np.nonzero((self.of_cell != self._of_neighbours[:, None]) & (self.of_cell > 0))

    @property
    def _has_only_neighbours(self) -> bool:
        return len(self.later) == len(self.of_cell)

    @cached_property
    def without_gaps(self) -> "Links":
        """The same links, for any number of series that have a value in every period."""
        return Links(self.later, self.earlier, self._of_neighbours[:, None])

    @cached_property
    def last_seen(self) -> Array:
        """The (T, m) period of the last observed value before each cell."""
        return self.earlier[self.of_cell]

    def previous(self, table: Array) -> Array:
        """Return, for each linked cell of a (T, m) table, the entry at its series' last value."""
        found = np.concatenate([table[:1], table[:-1]])
        cells = self._after_gaps
        found[cells] = table[self.last_seen[cells], cells[1]]
        return found

    def at_cells(self, table: Array) -> Array:
        """Return, for each linked cell, the entry of a (links, m) table at that cell's link."""
        if self._has_only_neighbours:
            return table
        found, cells = table[self._of_neighbours], self._after_gaps
        found[cells] = table[self.of_cell[cells], cells[1]]
        return found

    def at_links(self, table: Array) -> Array:
        """Rearrange a (T, m) table, which is zero for unlinked cells, into (links, m)."""
        if self._has_only_neighbours:
            return table
        by_link, cells = np.zeros((len(self.later), table.shape[1])), self._after_gaps
        by_link[self._of_neighbours] = table
        by_link[self._of_neighbours[cells[0]], cells[1]] = 0.0
        by_link[self.of_cell[cells], cells[1]] = table[cells]
        return by_link
