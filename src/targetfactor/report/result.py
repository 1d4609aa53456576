"""What every job's result has in common."""

import os
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from . import folder as output_folder
from .content import Content
from .provenance import as_json, versions


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result:
    """Tidy tables, with the record of how they were made.

    Attributes
    ----------
    coverage : DataFrame
        Each series' frequency, span, gaps and transformation.
    settings, inputs, warnings
        The arguments; each input's name and SHA-256; and what was warned of along the way.
    """

    coverage: pd.DataFrame
    settings: dict[str, Any]
    inputs: tuple[dict[str, str], ...]
    warnings: tuple[str, ...]
    _specification: list[dict[str, Any]]  # of each series, wherever it was stated

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        tables = {name: getattr(self, name) for name in table_names(type(self))}
        return {name: table for name, table in tables.items() if table is not None}

    def _content(self) -> Content:
        """What the result says to a reader. Each job defines this."""
        raise NotImplementedError

    def plot(self, ax: Any = None, *, target: str | None = None, chart: str | None = None) -> Any:
        """Draw on Matplotlib axes and return them; by default the first target's main chart."""
        content = self._content()
        content.require_chart(target, chart)
        if ax is None:
            from matplotlib import pyplot

            size = content.chart(chart).size
            ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
        content.draw(ax, target, chart)
        return ax

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables as CSV and as tables.xlsx, with report.html and run.json."""
        content = self._content()
        record = {
            "command": content.command,
            "written": datetime.now(UTC).isoformat(timespec="seconds"),
            "settings": as_json(self.settings),
            "inputs": list(self.inputs),
            "specification": self._specification,
            "versions": versions(),
            "warnings": list(self.warnings),
        }
        output_folder.write(folder, content, self.tables, record)

    def __repr__(self) -> str:
        from .text import as_text  # which imports Rich

        return as_text(self._content())

    def _repr_html_(self) -> str:
        from .page import fragment  # which imports Jinja

        return fragment(self._content())


def table_names(kind: type[Result]) -> list[str]:
    """The public fields that hold tables: the job's own, and then the coverage."""
    types = pd.DataFrame, pd.DataFrame | None
    coverage, *own = (f.name for f in fields(kind) if f.type in types and f.name[0] != "_")
    return [*own, coverage]
