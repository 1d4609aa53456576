"""What `inspect` returns."""

import os
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from ...data.calendars import labels
from ...files import write_files
from ...report.content import Chart, Content
from ...report.method import coverage_table, without_paths
from ...report.result import Result
from ...report.section import Figure, Section
from ...report.words import in_words
from . import charts, starter

_MOST_TABLES = 20  # in the headline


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

    def _counts(self) -> str:
        counts = self.coverage["frequency"].value_counts()
        frequencies = ", ".join(f"{count} {name}" for name, count in counts.items())
        return f"{len(self.coverage)} series ({frequencies})"

    def _section(self) -> Section:
        first, last = map(in_words, self.panel.iloc[[0, -1], 0])
        paths = [item["name"] for item in self.inputs]
        places = [without_paths(line, paths) for line in _tables_found(self.coverage)]
        return Section(
            summary=[],
            sentences=[f"{self._counts()}, {first} to {last}.", *places],
            blocks=[coverage_table(self.coverage, is_folded=False), Figure("availability")],
        )

    def _content(self) -> Content:
        first, last = labels(self.panel.iloc[[0, -1], 0])
        differs = (self.coverage["modelled_as"] != self.coverage["transformation"]).any()
        hidden = ["found_in"] if differs else ["found_in", "modelled_as"]
        availability = partial(
            charts.availability, panel=self.panel, widths=self._widths, coverage=self.coverage
        )
        size = charts.availability_size(len(self.coverage))
        return Content(
            command="inspect",
            title="Data as read",
            headline=[f"{self._counts()}, {first} to {last}.", *_tables_found(self.coverage)],
            shown={"Series": self.coverage.drop(columns=hidden)},
            section=self._section,
            shows_coverage=True,
            charts={"availability": Chart(availability, per_target=False, size=size)},
        )


def _tables_found(coverage: pd.DataFrame) -> list[str]:
    counts = Counter(filter(None, coverage["found_in"]))
    lines = [f"{place} ({count} series)." for place, count in counts.items()]
    if len(lines) > _MOST_TABLES:
        rest = len(lines) - _MOST_TABLES
        lines[_MOST_TABLES:] = [f"The other {rest} are in the coverage table."]
    return lines
