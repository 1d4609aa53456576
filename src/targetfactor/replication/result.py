"""The result of any replication."""

from dataclasses import dataclass, field

import pandas as pd

from ..data.panel import Reading
from ..notes import Note
from ..report.result import Result
from ..report.section import Chart, Columns, Section, Table, numbers
from ..report.words import capitalised

_HEADINGS = {
    "r2_paper": "R² in sample, as in the paper",
    "r2_from_x": "R² in sample, from X alone",
    "r2_out_of_sample": "R² out of sample",
    "with_pca": "With the first principal component",
    "with_nfci": "With the NFCI",
    "paper_single_draw": "The paper's single draw",
}
_QUICK = Note("quick-run", "This is a quick run: its numbers are rough.")


def _table(caption: str, frame: pd.DataFrame) -> Table:
    """Write out a table, with its headings in words."""
    columns: Columns = {}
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

    subject: str  # It completes the title.
    sentences: list[str]
    tables: dict[str, pd.DataFrame]  # These are saved, by file name.
    shown: dict[str, pd.DataFrame]  # These are shown, by caption. The first is the summary.
    charts: list[Chart]
    reading: Reading = field(default_factory=Reading)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Replication(Result):
    """One of the paper's exercises. `tables` has its tables, and `save` also writes its figures."""

    _findings: Findings

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._findings.tables | (super().tables if len(self.coverage) else {})

    def _section(self) -> Section:
        findings = self._findings
        first, *rest = (_table(caption, frame) for caption, frame in findings.shown.items())
        return Section(
            command=self.settings["name"],
            title=f"Replication: {findings.subject}",
            sentences=findings.sentences,
            cautions=[_QUICK] if self.settings["quick"] else [],
            summary=first,
            blocks=[*findings.charts, *rest],
        )

    def _attachments(self, section: Section) -> dict[str, bytes]:
        from ..report.pictures import png_files  # The parsers of markup are slow to import.

        return png_files(section.charts)
