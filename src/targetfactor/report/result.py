"""What every job's result has in common."""

import os
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from inspect import get_annotations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..concurrency import without_garbage_collection
from ..errors import counted
from ..files import write_files
from ..io.saved_runs import folders_among
from ..notes import Note
from .folder import PAGE, RECORD, OutputFolder
from .latex import latex_files
from .local_paths import LocalPaths, without_paths
from .names import Names
from .provenance import coverage_table, settings_table
from .section import Section
from .spreadsheets import WORKBOOK, table_files
from .words import printable

if TYPE_CHECKING:
    from .page import Chapter


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result:
    """Tidy tables, with the record of how they were made.

    Attributes
    ----------
    coverage : DataFrame
        Each series' frequency, span, gaps and transformation. For a target of the default
        forecaster, `forecast_from` names the forms that it was given.
    settings, inputs
        The arguments, and each input's name and SHA-256.
    notes, warnings
        What was warned of along the way. Each note has a `code`, a `message` and a `remedy`;
        `warnings` has the same notes as texts.
    """

    coverage: pd.DataFrame
    settings: dict[str, Any]
    inputs: tuple[dict[str, str], ...]
    notes: tuple[Note, ...]
    _names: Names
    _paths: tuple[str, ...]  # the files that the job read or wrote
    _specification: list[dict[str, Any]]  # of each series, wherever it was stated
    _data_end: pd.Period | None  # the data's last period

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each note."""
        return tuple(dict.fromkeys(note.text for note in self.notes))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        tables = {name: getattr(self, name) for name in table_names(type(self))}
        return {name: table for name, table in tables.items() if table is not None}

    def _section(self) -> Section:
        """Build what the result says to a reader. Each job defines this."""
        raise NotImplementedError

    def _attachments(self, section: Section) -> dict[str, bytes]:
        """Make any files that the job saves beside its tables and its page, by name."""
        return latex_files(grids) if (grids := section.saved_grids) else {}

    @property
    def _local_paths(self) -> LocalPaths:
        return LocalPaths(self._paths, self.settings.get("resume"))

    def _without_paths(self, text: str) -> str:
        return without_paths(self._local_paths.in_message(text), self._paths)

    def _chapter(self, title: str | None, salt: str) -> "Chapter":
        """Put the section together with the record of how the result was made, for a page."""
        from .page import Chapter  # Jinja is slow to import.

        section = self._section()
        record = [settings_table(self.settings, self.inputs, self._names)]
        if not section.lists_series:
            record.insert(0, coverage_table(self.coverage, self._names))
        return Chapter(
            title=title or section.title,
            section=section,
            notes=[replace(note, message=self._without_paths(note.message)) for note in self.notes],
            record=record,
            data_end=self._data_end,
            vintage=self.settings.get("vintage"),
            salt=salt,
        )

    def _files(self, output: OutputFolder, chapter: "Chapter") -> dict[Path, bytes]:
        """Make the files of the result's folder, whose page shows that chapter."""
        from .page import report  # Jinja is slow to import.

        paths = self._local_paths
        record = {
            "command": chapter.section.command,
            "settings": paths.as_json(self.settings),
            "inputs": paths.as_json(self.inputs),
            "specification": self._specification,
            "warnings": list(map(paths.in_message, self.warnings)),
        }
        tables = {name: paths.in_table(table) for name, table in self.tables.items()}
        with without_garbage_collection:
            files = table_files(tables, chapter.section.saved_grids)
            files |= self._attachments(chapter.section) | {PAGE: report(chapter)}
        return output.replaced_by(files, record)

    def plot(self, ax: Any = None, *, target: str | None = None, chart: str | None = None) -> Any:
        """Draw one of the report's charts, by default the first target's main chart.

        Returns
        -------
        matplotlib.axes.Axes
            These are `ax` or, if that is not given, the axes of a new figure.
        """
        chosen = self._section().chart(chart, target)
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=chosen.size, layout="constrained").add_subplot()
        chosen.draw(ax)
        return ax

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables as CSV and as tables.xlsx, with report.html and run.json.

        It replaces only the files that an earlier run wrote, and that nobody has edited.
        """
        previous = map(str, folders_among(self.settings.get("previous")))
        output = OutputFolder(Path(folder), [*previous, *(item["name"] for item in self.inputs)])
        write_files(self._files(output, self._chapter(None, output.folder.name)))

    def __repr__(self) -> str:
        section, warned = self._section(), counted(len(self.warnings), "warning")
        heading = f"<{type(self).__name__} with {warned}; tables: {', '.join(self.tables)}>"
        said = [*section.sentences[:3], *(note.message for note in section.cautions[:2])]
        return "\n".join(map(printable, [heading, *said, "Use print() for the full summary."]))

    def __str__(self) -> str:
        from .text import as_text  # Rich is slow to import.

        return as_text(self._section())

    def _repr_html_(self) -> str:
        from .page import fragment  # Jinja is slow to import.

        return fragment(self._section())


def files_known_of(kind: type[Result], asked: Collection[str]) -> list[str]:
    """List the files that such a result is sure to save, given the optional tables `asked` for."""
    always = [each.name for each in fields(kind) if each.type is pd.DataFrame]
    tables = [name for name in table_names(kind) if name in always or name in asked]
    return [*(f"{name}.csv" for name in tables), PAGE, WORKBOOK, RECORD]


def table_names(kind: type[Result]) -> list[str]:
    """List the public fields that hold tables: the job's own, and then those that it inherits."""
    types = pd.DataFrame, pd.DataFrame | None
    annotations = (item for base in kind.__mro__ for item in get_annotations(base).items())
    return [name for name, annotation in annotations if annotation in types and name[0] != "_"]
