"""The result of any replication."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from ..data.panel import Panel
from ..workflows.result import Result, record


class Findings(NamedTuple):
    headline: list[str]
    tables: dict[str, pd.DataFrame]
    shown: dict[str, pd.DataFrame]
    panel: Panel = Panel({})


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Replication(Result):
    """`tables` has the exercise's tables, and `save` also writes its figures."""

    _findings: Findings

    @classmethod
    def of(cls, found: Findings, notes: list[str], settings: dict[str, Any]) -> "Replication":
        return cls(_findings=found, **record(found.panel, notes, settings))

    @property
    def _kind(self) -> str:  # type: ignore[override]
        return self.settings["name"]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._findings.tables | (super().tables if len(self.coverage) else {})

    def _headline(self) -> list[str]:
        quick = ["This is a quick run: its numbers are rough."] if self.settings["quick"] else []
        return self._findings.headline + quick

    def _shown(self) -> dict[str, pd.DataFrame]:
        return self._findings.shown
