"""The columns of a DataFrame, with the levels of its index among them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ...arguments import as_name


@dataclass(frozen=True, eq=False)
class Column:
    cells: pd.Series
    is_index: bool = False

    @property
    def heading(self) -> str:
        """Empty if it has none. Of two levels, an empty one does not count."""
        name = self.cells.name
        levels = name if isinstance(name, tuple) else [name]
        return " ".join(as_name(level) for level in levels if level not in (None, ""))

    @property
    def title(self) -> str:
        """As messages have it."""
        kind = "index" if self.is_index else "column"
        return f"{kind} {self.heading!r}" if self.heading else f"the unnamed {kind}"

    @property
    def first(self) -> Any:
        """Its first cell that is not missing, or None."""
        is_filled = self.cells.notna().to_numpy()
        return self.cells.iloc[is_filled.argmax()] if is_filled.any() else None

    @cached_property
    def is_text(self) -> bool:
        """A column that is mostly numbers is not, so that its other cells are found as faults."""
        if self.cells.dtype.kind != "O" or not isinstance(self.first, str):
            return False
        distinct = pd.Series(self.cells.dropna().astype(str).unique())
        return bool(pd.to_numeric(distinct, errors="coerce").isna().mean() > 0.5)


def columns_of(frame: pd.DataFrame) -> list[Column]:
    """An unnamed index of whole numbers only counts the rows, and is left out."""
    levels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
    if len(levels) == 1 and frame.index.name is None and frame.index.dtype.kind in "iu":
        levels = []
    of_index = [Column(pd.Series(level), is_index=True) for level in levels]
    return of_index + [Column(cells) for _, cells in frame.items()]
