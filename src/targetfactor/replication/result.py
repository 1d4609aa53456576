"""The result of any replication."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from ..data.panel import Reading
from ..report.content import Chart, Content
from ..report.result import Result
from ..report.section import Block, Figure, Section, Table, numbers
from ..report.words import capitalised

_HEADINGS = {
    "r2_paper": "R² in sample, as in the paper",
    "r2_from_x": "R² in sample, from X alone",
    "r2_out_of_sample": "R² out of sample",
    "with_pca": "With the first principal component",
    "with_nfci": "With the NFCI",
    "paper_single_draw": "The paper's single draw",
}


def _table(caption: str, frame: pd.DataFrame) -> Table:
    """With its headings in words."""
    columns: dict[str, list] = {}
    for name, column in frame.items():
        heading = _HEADINGS.get(str(name)) or capitalised(str(name).replace("_", " "))
        if column.dtype.kind in "fiu":
            columns[heading] = numbers(column, 3 if column.dtype.kind == "f" else 0)
        else:
            columns[heading] = list(column.fillna(""))
    return Table(caption, columns)


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What an exercise returns."""

    subject: str  # for the title
    headline: list[str]
    tables: dict[str, pd.DataFrame]
    shown: dict[str, pd.DataFrame]
    figures: list[Callable[..., None]]  # from `charts`, each saved under its function's name
    reading: Reading = field(default_factory=Reading)


def _section(findings: Findings, cautions: list[str]) -> Section:
    first, *rest = (_table(caption, frame) for caption, frame in findings.shown.items())
    blocks: list[Block] = [*(Figure(figure.__name__) for figure in findings.figures), *rest]
    return Section(summary=first, sentences=findings.headline, cautions=cautions, blocks=blocks)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Replication(Result):
    """`tables` has the exercise's tables, and `save` also writes its figures."""

    _findings: Findings

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._findings.tables | (super().tables if len(self.coverage) else {})

    def _content(self) -> Content:
        findings = self._findings
        caveat = ["This is a quick run: its numbers are rough."] if self.settings["quick"] else []
        charts = {
            figure.__name__: Chart(partial(figure, tables=findings.tables), per_target=False)
            for figure in findings.figures
        }
        return Content(
            command=self.settings["name"],
            title=f"Replication: {findings.subject}",
            headline=findings.headline + caveat,
            shown=findings.shown,
            section=partial(_section, findings, caveat),
            charts=charts,
            charts_are_files=True,
        )
