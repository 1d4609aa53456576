"""What `run` returns."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from ..files import prepare_folder, protect_inputs, write_files
from ..report import page
from ..report.cells import printable
from ..report.earlier_run import RECORD, EarlierRun
from ..report.folder import PAGE
from ..report.local_paths import LocalPaths, without_paths
from ..report.provenance import versions
from ..report.result import Result, headline_of, label_of, saved
from .project import PlannedSection, Project

OWN_FILES = (PAGE, RECORD)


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

    def _record(self, paths: LocalPaths) -> dict[str, Any]:
        failures = {name: paths.in_message(reason) for name, reason in self.failures.items()}
        return {
            "command": "run",
            "written": datetime.now(UTC).isoformat(timespec="seconds"),
            "title": self._project.title,
            "inputs": [paths.as_json(self._project.record)],
            "sections": [
                {
                    "folder": section.name,
                    "title": self._title(section),
                    "failure": failures.get(section.name),
                }
                for section in self._project.sections
            ],
            "versions": versions(),
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html and run.json, and each section's own results in a folder of its own."""
        folder = Path(folder)
        files: dict[Path, bytes] = {}
        parts: list[page.Chapter | page.Missing] = []
        named = [*self._project.inputs, *self._project.outputs, str(folder / RECORD)]
        prepare_folder(folder)
        for section in self._project.sections:
            if section.name in self.failures:
                reason = without_paths(self.failures[section.name], named)
                parts.append(page.Missing(self._title(section), reason))
                continue
            prepare_folder(folder / section.name)
            its_files, chapter = saved(
                self.sections[section.name], folder / section.name, self._title(section)
            )
            files |= its_files
            parts.append(chapter)

        below = [path.relative_to(folder).as_posix() for path in files]
        own = {PAGE: page.briefing(self._project.title, parts)}
        protect_inputs([*files, *(folder / name for name in OWN_FILES)], self._project.inputs)
        files |= EarlierRun(folder).replaced_by(own, self._record(LocalPaths(named)), below)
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
