"""What `run` returns."""

import json
import os
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from ..files import prepare_folder, protect_inputs, write_files
from ..report import page
from ..report.cells import printable
from ..report.folder import note_leftovers
from ..report.method import without_paths
from ..report.provenance import versions
from ..report.result import Result, headline_of, label_of, saved
from .project import PlannedSection, Project

OWN_FILES = ("report.html", "run.json")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Briefing:
    """The results of a project file's sections, each under its folder's name, as "forecast-1".

    Attributes
    ----------
    sections
        What each job returned, in the file's order.
    failures
        Why each of the other sections failed.
    """

    sections: dict[str, Result]
    failures: dict[str, str]
    _project: Project

    def _title(self, section: PlannedSection) -> str:
        if section.name in self.failures:
            return section.heading()
        return section.heading(partial(label_of, self.sections[section.name]))

    def _record(self, files: list[str]) -> dict[str, Any]:
        return {
            "command": "run",
            "written": datetime.now(UTC).isoformat(timespec="seconds"),
            "title": self._project.title,
            "inputs": [self._project.record],
            "sections": [
                {
                    "folder": section.name,
                    "title": self._title(section),
                    "failure": self.failures.get(section.name),
                }
                for section in self._project.sections
            ],
            "versions": versions(),
            "files": files,
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html and run.json, and each section's own results in a folder of its own."""
        folder = Path(folder)
        files: dict[Path, bytes] = {}
        parts: list[page.Chapter | page.Missing] = []
        prepare_folder(folder)
        for section in self._project.sections:
            if section.name in self.failures:
                reason = without_paths(self.failures[section.name], section.request.inputs)
                parts.append(page.Missing(self._title(section), reason))
                continue
            prepare_folder(folder / section.name)
            own, chapter = saved(
                self.sections[section.name], folder / section.name, self._title(section)
            )
            files |= own
            parts.append(chapter)

        names = [*(path.relative_to(folder).as_posix() for path in files), *OWN_FILES]
        note_leftovers(folder, names)
        files[folder / "report.html"] = page.briefing(self._project.title, parts)
        files[folder / "run.json"] = json.dumps(self._record(names), indent=2).encode() + b"\n"
        protect_inputs(files, self._project.inputs)
        write_files(files)

    def _lines(self, section: PlannedSection) -> list[str]:
        if section.name in self.failures:
            return [f"This section failed: {self.failures[section.name]}"]
        return headline_of(self.sections[section.name])

    def __repr__(self) -> str:
        lines = [self._project.title]
        for section in self._project.sections:
            lines += ["", f"{self._title(section)} ({section.name})"]
            lines += [f"  {line}" for line in self._lines(section)]
        return "\n".join(map(printable, lines))
