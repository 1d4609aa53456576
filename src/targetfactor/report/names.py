"""The names that a reader knows series by."""

from collections.abc import Iterable

import pandas as pd

from .section import Cell
from .words import capitalised, real_units


class Names:
    """Each series' label and units, from a result's coverage. Without a label, its code serves."""

    def __init__(self, coverage: pd.DataFrame) -> None:
        blank = [""] * len(coverage)
        self._labels = dict(zip(coverage["series"], coverage.get("label", blank), strict=True))
        self._units = dict(zip(coverage["series"], coverage.get("units", blank), strict=True))
        self._treatments = dict(zip(coverage["series"], coverage["transformation"], strict=True))

    def label(self, code: str) -> str:
        """A part that is no series, such as "(own past)", loses its brackets."""
        if code not in self._labels and code.startswith("(") and code.endswith(")"):
            return capitalised(code[1:-1])
        return self._labels.get(code) or code

    def full(self, code: str, most: int = 120) -> str:
        """As "Consumer prices (CPI)". A long label is cut to leave room for the code."""
        if not (label := self._labels.get(code)):
            return self.label(code)
        room = max(most - len(code) - 3, 12)
        return f"{label if len(label) <= room else label[: room - 1] + '…'} ({code})"

    def cell(self, code: str) -> Cell:
        return Cell(self.label(code), code if self._labels.get(code) else "")

    def cells(self, codes: Iterable[str]) -> list[Cell]:
        return [self.cell(code) for code in codes]

    def modelled_as(self, code: str) -> str:
        """Its transformation in words, such as "log change"."""
        return self._treatments.get(code, "").partition(": ")[2].removesuffix(" (chosen)")

    def units(self, code: str, answered: str) -> str:
        """`answered` is what a result's `units` column says."""
        return real_units(answered, self._units.get(code, ""))
