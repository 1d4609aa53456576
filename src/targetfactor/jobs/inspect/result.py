"""What `inspect` returns."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...files import write_files
from ...report.provenance import coverage_table
from ...report.result import Result
from ...report.section import Chart, Section
from ...report.style import SIZE, Axes, finish, is_narrow, literal, read_out, times
from ...report.words import in_words
from . import starter

_MOST_NAMES, _MOST_POINTS = 40, 1500  # The chart has room for no more.
_MOST_TABLES = 20  # The sentences say where at most so many tables were found.


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Inspection(Result):
    """The data as it was read. `panel` has the series under their stated transformations.

    Under transform="auto", `spec` is their specification, to edit and pass back. Outliers are
    counted in `coverage` but not removed, and its `modelled_as` is what the whole sample suggests:
    each job judges both in its own window. Its `found_in` says where in its file each series is.
    """

    panel: pd.DataFrame
    spec: pd.DataFrame | None
    _widths: list[int]  # the most rows that one period of each series spans

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables and the report and, if the folder has none, a first outlook.toml."""
        super().save(folder)
        path = Path(folder) / starter.NAME
        text = starter.starter(self.settings, self.coverage, Path(folder))
        if text is not None and not os.path.lexists(path):
            write_files({path: text.encode(errors="backslashreplace")})

    def _draw_availability(self, ax: Axes) -> None:
        """Shade where each series has values. A slower series fills its own periods."""
        from matplotlib.colors import ListedColormap
        from matplotlib.dates import date2num

        seen = self.panel.iloc[:, 1:].notna().to_numpy().T.copy()
        x = date2num(times(self.panel.iloc[:, 0]))
        for row, width in zip(seen, self._widths, strict=True):
            row[:] = np.convolve(row, np.ones(width))[width - 1 :] > 0
        box = x[0], x[-1] + (np.median(np.diff(x)) if len(x) > 1 else 1), len(seen) - 0.5, -0.5
        shown = seen[:: -(-len(seen) // _MOST_POINTS), :: -(-len(x) // _MOST_POINTS)]
        blue = ListedColormap(["white", "#7fa6d1"])
        ax.imshow(shown, blue, vmin=0, vmax=1, aspect="auto", interpolation="nearest", extent=box)
        ax.xaxis_date()
        finish(ax, "Where each series has values")
        named = np.arange(0, len(seen), -(-len(seen) // _MOST_NAMES))
        codes, names, most = self.panel.columns[1:], self._names, 24 if is_narrow(ax) else 50
        ax.set_yticks(named, [literal(names.full(code, most), most + 10) for code in codes[named]])
        ax.tick_params(axis="y", labelsize=7.5)
        values = {name.capitalize(): self.coverage[name] for name in ("first", "last", "gaps")}
        read_out(ax, range(len(codes)), map(names.full, codes), values, digits=0, across=True)
        ax.grid(False)

    def _section(self) -> Section:
        coverage, names = self.coverage, self._names
        counts = coverage["frequency"].value_counts()
        frequencies = ", ".join(f"{count} {name}" for name, count in counts.items())
        first, last = map(in_words, self.panel.iloc[[0, -1], 0])
        places = map(self._without_paths, _tables_found(coverage))
        size = SIZE[0], max(SIZE[1], 1.4 + 0.14 * min(len(coverage), _MOST_NAMES))
        chart = Chart("availability", self._draw_availability, size=size)
        return Section(
            command="inspect",
            title="Data as read",
            sentences=[f"{len(coverage)} series ({frequencies}), {first} to {last}.", *places],
            blocks=[coverage_table(coverage, names, is_folded=False), chart],
            lists_series=True,
        )


def _tables_found(coverage: pd.DataFrame) -> list[str]:
    counts = Counter(filter(None, coverage["found_in"]))
    lines = [f"{place} ({count} series)." for place, count in counts.items()]
    if len(lines) > _MOST_TABLES:
        rest = len(lines) - _MOST_TABLES
        lines[_MOST_TABLES:] = [f"The other {rest} are in the coverage table."]
    return lines
