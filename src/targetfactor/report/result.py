"""What every job's result has in common."""

import os
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..files import prepare_folder, protect_inputs, write_files
from .content import Content
from .folder import COMMON_FILES, files_of
from .names import Names
from .provenance import Provenance, as_json, versions

if TYPE_CHECKING:
    from .page import Chapter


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
    _data_end: pd.Period | None  # the data's last period

    @cached_property
    def _names(self) -> Names:
        return Names(self.coverage)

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
        prepare_folder(Path(folder))
        files, _ = saved(self, Path(folder))
        write_files(files)

    def __repr__(self) -> str:
        from .text import as_text  # which imports Rich

        return as_text(self._content())

    def _repr_html_(self) -> str:
        from .page import fragment  # which imports Jinja

        return fragment(self._content())


def saved(
    result: Result, folder: Path, title: str | None = None
) -> tuple[dict[Path, bytes], "Chapter"]:
    """The files of the result's folder, and the chapter that its page is made of."""
    from .page import chapter, report  # which imports Jinja

    content = result._content()  # noqa: SLF001
    latest, specification = result._data_end, result._specification  # noqa: SLF001
    record = {
        "command": content.command,
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "settings": as_json(result.settings),
        "inputs": list(result.inputs),
        "specification": specification,
        "versions": versions(),
        "warnings": list(result.warnings),
    }
    made = Provenance(result.coverage, result.settings, result.inputs, result.warnings, latest)
    only = chapter(content, made, title, salt=folder.name)
    return files_of(folder, content, result.tables, record, report(only)), only


def headline_of(result: Result) -> list[str]:
    return result._content().headline  # noqa: SLF001


def check_folder(folder: Path, kind: type[Result], inputs: list[str]) -> None:
    """Refuse a folder that cannot be written, or where such a result would overwrite an input."""
    prepare_folder(folder)
    # A specification is seldom written, and often read. `save` still guards it.
    names = [*(f"{name}.csv" for name in table_names(kind) if name != "spec"), *COMMON_FILES]
    protect_inputs([folder / name for name in names], inputs)


def table_names(kind: type[Result]) -> list[str]:
    """The public fields that hold tables: the job's own, and then the coverage."""
    types = pd.DataFrame, pd.DataFrame | None
    coverage, *own = (f.name for f in fields(kind) if f.type in types and f.name[0] != "_")
    return [*own, coverage]
