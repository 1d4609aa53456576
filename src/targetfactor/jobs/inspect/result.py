"""What `inspect` returns."""

import os
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from ...files import write_files
from ...report.method import coverage_table
from ...report.result import Result
from ...report.section import Chart, Section
from ...report.words import in_words
from . import charts, starter

_MOST_TABLES = 20  # The sentences say where at most so many tables were found.


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Inspection(Result):
    """`panel` has the period, then the series under their stated transformations.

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

    def _section(self) -> Section:
        coverage, names = self.coverage, self._names
        counts = coverage["frequency"].value_counts()
        frequencies = ", ".join(f"{count} {name}" for name, count in counts.items())
        first, last = map(in_words, self.panel.iloc[[0, -1], 0])
        places = map(self._without_paths, _tables_found(coverage))
        draw = partial(
            charts.availability, panel=self.panel, widths=self._widths, rows=coverage, names=names
        )
        chart = Chart("availability", draw, size=charts.availability_size(len(coverage)))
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
