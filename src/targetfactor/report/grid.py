"""A table with variables down and periods across, such as a projection table."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from .words import Cell, number, per_cent, period_heading

SHADE = "#e4e9ef"  # of actual values
GAP = "..."  # It heads the column of periods that are passed over.
# Measured on a printed sheet, in characters: the room beside the names, and the narrowest column.
_PANEL_WIDTH, _LEAST_COLUMN = 102, 6


@dataclass(frozen=True)
class Line:
    """A row of unrounded numbers. A period that it lacks is left blank."""

    label: str
    values: Mapping[pd.Period, float]
    actual: Collection[pd.Period] = ()  # These periods' values are history, and are shaded.
    is_signed: bool = False

    @classmethod
    def of(cls, label: str, rows: pd.DataFrame, column: str, *, is_signed: bool = False) -> "Line":
        """Take a column of one target's rows, by their `period`."""
        pairs = zip(rows["period"], rows[column], strict=True)
        values = {period: value for period, value in pairs if not np.isnan(value)}
        return cls(label, values, is_signed=is_signed)


@dataclass(frozen=True)
class Variable:
    """A series with its lines. The first stands beside the name, and the others beneath it."""

    name: Cell
    units: str
    lines: Sequence[Line]
    digits: int | None  # None writes shares in whole per cent.
    cautions: Sequence[str] = ()  # A page shows these under the lines.

    def text(self, line: Line, period: pd.Period) -> str:
        value = line.values.get(period, np.nan)
        if self.digits is not None:
            return number(value, self.digits, signed=line.is_signed)
        return number(100 * value, 0, signed=True) if line.is_signed else per_cent(value)

    def within(self, periods: Collection[pd.Period]) -> "Variable":
        """Keep the first line, and those others that have a value in one of the periods."""
        first, *others = self.lines
        return replace(self, lines=[first, *(x for x in others if x.values.keys() & periods)])


def periods_of(variables: Iterable[Variable]) -> set[pd.Period]:
    """Return the periods in which some line has a value."""
    return {period for each in variables for line in each.lines for period in line.values}


def _passes_over(first: pd.Period, second: pd.Period) -> bool:
    """Tell whether any period lies between the two. A weekend does not count."""
    if first.freqstr == "D":
        return bool(np.busday_count(str(first + 1), str(second)))
    return first + 1 < second


@dataclass(frozen=True)
class Grid:
    """Variables of one frequency, over every period in which some line has a value.

    An empty column stands for each run of periods that is passed over.
    """

    caption: str
    variables: Sequence[Variable]
    name: str = ""  # A grid with a name is also saved as a formatted sheet, and as NAME.tex.
    is_folded: bool = False

    @property
    def periods(self) -> list[pd.Period]:
        shown = sorted(periods_of(self.variables))
        return sorted([*shown, *(a + 1 for a, b in pairwise(shown) if _passes_over(a, b))])

    @property
    def note(self) -> str:
        is_shaded = any(line.actual for each in self.variables for line in each.lines)
        return "Actual values are shaded." if is_shaded else ""

    @property
    def _shares_units(self) -> bool:
        return len(self.variables) > 1 and len({each.units for each in self.variables}) == 1

    @property
    def title(self) -> str:
        """The caption, with the units if several variables all have the same."""
        return f"{self.caption}, {self.variables[0].units}" if self._shares_units else self.caption

    def panels(self) -> list["Panel"]:
        """Cut the periods into equal runs that fit across a sheet. Cautions go with the first."""
        periods = self.periods
        texts = [v.text(line, p) for v in self.variables for line in v.lines for p in line.values]
        column = max([_LEAST_COLUMN, *(len(text) + 1 for text in texts)])
        n_panels = math.ceil(len(periods) / max(_PANEL_WIDTH // column, 1))
        variables = [replace(v, units="") if self._shares_units else v for v in self.variables]
        panels = []
        for i in range(n_panels):
            run = periods[i * len(periods) // n_panels : (i + 1) * len(periods) // n_panels]
            kept = [each.within(run) for each in variables]
            kept = [v for v in kept if v.cautions or v.lines[1:] or v.lines[0].values.keys() & run]
            panels.append(Panel(run, kept))
            variables = [replace(each, cautions=()) for each in variables]
        return panels


@dataclass(frozen=True)
class Panel:
    """As many of a grid's periods as fit side by side."""

    periods: list[pd.Period]
    variables: list[Variable]

    @property
    def spans(self) -> list[tuple[str, int]]:
        """The upper headings, such as years, each with the number of columns that it covers."""
        uppers = groupby(period_heading(period)[0] for period in self.periods)
        return [(upper, len(list(run))) for upper, run in uppers if upper]

    @property
    def headings(self) -> list[str]:
        shown = periods_of(self.variables)
        return [period_heading(period)[1] if period in shown else GAP for period in self.periods]


def merged(grids: Iterable[tuple[str, Grid]]) -> Grid:
    """Join titled grids of one frequency, and show no line twice.

    A variable that comes again with the same first line only adds its new lines. Titles tell
    those lines apart, and also variables that have the same name and units but other numbers.
    """
    variables: list[Variable] = []
    for title, grid in grids:
        for new in grid.variables:
            alike = [old for old in variables if (old.name, old.units) == (new.name, new.units)]
            if old := next((each for each in alike if each.lines[0] == new.lines[0]), None):
                added = [line for line in new.lines if line not in old.lines]
                lines = [*old.lines, *(replace(x, label=f"{x.label} ({title})") for x in added)]
                cautions = [*old.cautions, *new.cautions]
                variables[variables.index(old)] = replace(old, lines=lines, cautions=cautions)
            else:
                variables.append(replace(new, units=f"{new.units} ({title})") if alike else new)
    return replace(grid, variables=variables)
