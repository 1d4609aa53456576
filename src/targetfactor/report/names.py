"""The names and units that a reader knows series by."""

import re
from collections.abc import Iterable

import pandas as pd

from ..data.series import Series
from ..data.units import Units
from .section import Cell
from .words import capitalised, shortened

# A specification's units are free text. This finds the ways in which users write "per cent".
_PER_CENT = re.compile(r"per ?cent|%", re.IGNORECASE)
# What each transformation's change is measured against. The others' descriptions say it already.
_CHANGES = {
    "2": "change on the previous {}",
    "3": "change in the change on the previous {}",
    "5": "log change on the previous {}",
    "6": "change in the log change on the previous {}",
    "7": "change in the growth rate on the previous {}",
    "pch": "% change on the previous {}",
    "pca": "% change on the previous {}, annualised",
    "cch": "100 x log change on the previous {}",
    "cca": "100 x log change on the previous {}, annualised",
}
_GROWTH = "% growth since the latest actual {}, annualised"
_PERIODS = {"D": "day", "B": "day", "W": "week", "M": "month", "Q": "quarter", "Y": "year"}


class Names:
    """The label and units of each series in a result. A series with no label goes by its code."""

    def __init__(self, series: Iterable[Series]) -> None:
        self.series = {item.name: item for item in series}

    def cell(self, code: str) -> Cell:
        """Give the label, with the code as its note. A row such as "(mean)" loses its brackets."""
        if code not in self.series:
            return Cell(capitalised(code[1:-1]) if code[:1] + code[-1:] == "()" else code)
        label = self.series[code].label
        return Cell(label, code) if label else Cell(code)

    def cells(self, codes: Iterable[str]) -> list[Cell]:
        return [self.cell(code) for code in codes]

    def label(self, code: str) -> str:
        return self.cell(code).text

    def full(self, code: str, most: int = 120) -> str:
        """Write "Consumer prices (CPI)", with the label cut so that it fits `most` characters."""
        cell = self.cell(code)
        room = max(most - len(code) - 3, 12)
        return f"{shortened(cell.text, room)} ({code})" if cell.note else cell.text

    def _stated_units(self, code: str) -> str:
        return self.series[code].units if code in self.series else ""

    def _words(self, code: str, units: Units, period: pd.Period | None) -> str:
        """Describe the units as a result's tables do, and say what a change is measured against."""
        change = _GROWTH if units.is_growth else _CHANGES.get(units.code)
        if change is None or units.is_binary or code not in self.series:
            return units.words
        calendar = units.per or self.series[code].calendar
        kind = period.freqstr[0] if isinstance(period, pd.Period) else calendar.kind
        words = change.format(_PERIODS[max(kind, calendar.kind, key=list(_PERIODS).index)])
        return f"{words}, of the {calendar.name} average" if units.is_averaged else words

    def units(self, code: str, units: Units, period: pd.Period | None = None) -> str:
        """Describe answers in `units`, with the series' own units where those still apply.

        `period` is that of some answer. It is needed where a model may have averaged the series.
        """
        stated, words = self._stated_units(code), self._words(code, units, period)
        if units.code == "5":
            return f"{words}, where 0.01 is about 1%"
        if not units.keeps_raw_units:
            return words
        if units.is_level and units.per is None:
            return stated or "in the data's own units"
        if units.is_level:
            return ", ".join(filter(None, [stated, words]))
        return f"{words}, {self.units_of_change(code, units)}" if stated else words

    def units_of_change(self, code: str, units: Units, period: pd.Period | None = None) -> str:
        """Describe a difference between two answers, or a contribution to one."""
        stated = self._stated_units(code) if units.keeps_raw_units else ""
        if units.is_per_cent or _PER_CENT.search(stated):
            return "percentage points"
        return stated or self.units(code, units, period)

    def modelled_units(self, code: str, period: pd.Period, instead: Units | None = None) -> str:
        """Describe a series' values as they are modelled, or converted from there to `instead`."""
        series = self.series[code]
        words = self.units(code, instead or Units(series.code), period)
        return f"{words}, seasons removed" if series.season else words
