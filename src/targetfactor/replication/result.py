"""The result of any replication."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from ..data.panel import Reading
from ..report.content import Chart, Content
from ..report.result import Result


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What an exercise returns."""

    subject: str  # for the title
    headline: list[str]
    tables: dict[str, pd.DataFrame]
    shown: dict[str, pd.DataFrame]
    figures: list[Callable[..., None]]  # from `charts`, each saved under its function's name
    reading: Reading = field(default_factory=Reading)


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
            charts=charts,
            charts_are_files=True,
        )
