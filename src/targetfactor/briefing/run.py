"""Running a project file."""

import os
import sys
from pathlib import Path
from typing import Any

from ..arguments import as_list
from ..data.panel import Panel
from ..errors import InputError, warn
from ..evaluation.checkpoints import deleting_own_checkpoints
from ..files import prepare_folder, protect_inputs, protect_vintages
from ..io.sources import read
from ..io.tables.dialect import OTHER_FILES, Dialect, is_file_named
from ..io.vintages import VintageData
from ..models.ptfa import load
from ..report.cells import printable
from ..report.result import Result, check_folder
from .kinds import KINDS, READER_KEYS
from .plan import PlannedSection, Project
from .project import read_project
from .result import OWN_FILES, Briefing


def _dialect(section: PlannedSection, files: list[str]) -> dict[str, Any]:
    """How those files are written. An option by file may name the project's other files too."""
    options = section.dialect
    for key, value in options.items():
        if isinstance(value, dict):
            options[key] = {
                name: item
                for name, item in value.items()
                if name == OTHER_FILES or any(is_file_named(file, name) for file in files)
            } or None
    return options


class _Reader:
    """Reads each source once, however many sections use it."""

    def __init__(self) -> None:
        self._panels: dict[str, Panel] = {}

    def panel(self, section: PlannedSection, key: str) -> Panel:
        """`key` is "data" or "previous"."""
        given, files = section.arguments, as_list(section.arguments[key])
        options: dict[str, Any] = _dialect(section, files) | {
            "spec": given.get("spec"),
            "transform": "auto" if section.is_auto else None,
            "vintage": given.get("vintage") if key == "data" else None,
        }
        if "timeout" in given:
            options["timeout"] = given["timeout"]
        request = repr((files, options))
        if request not in self._panels:
            self._panels[request] = read(files, **options)
        return self._panels[request]

    def data(self, section: PlannedSection) -> Panel | VintageData:
        if not section.arguments.get("real_time"):
            return self.panel(section, "data")
        files = as_list(section.arguments["data"])
        dialect = Dialect(**_dialect(section, files)).checked(files)
        return VintageData(files, dialect, section.arguments.get("spec"), section.is_auto)


def _result_of(
    section: PlannedSection, reader: _Reader, out: Path | None, progress: bool
) -> Result:
    apart = ("data", "spec", *READER_KEYS)
    arguments = {key: value for key, value in section.arguments.items() if key not in apart}
    if "previous" in arguments:
        arguments["previous"] = reader.panel(section, "previous")
    if "progress" in section.kind.defaults:
        arguments["progress"] = progress
    if "resume" in section.kind.defaults:
        arguments["resume"] = out / section.name if out else None
    if section.kind is KINDS["track_record"] and "model" in arguments:
        arguments["model"] = load(arguments["model"])
    return section.kind.job(reader.data(section), **arguments)


def _check_out(out: Path, project: Project) -> None:
    """Refuse, before any work, a folder that cannot be written or that would lose an input."""
    inputs = project.files
    protect_vintages(out, inputs, str(out))
    prepare_folder(out)
    protect_inputs([out / name for name in OWN_FILES], inputs)
    for section in project.sections:
        if (out / section.name).exists():
            check_folder(out / section.name, section.kind.result, inputs)


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def run(
    path: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Briefing:
    """Run every section of a project file, once the whole file has been checked.

    A section that fails does not stop the others. It is warned of, and listed in `failures`.

    Parameters
    ----------
    path
        A TOML file with `title`, `data` and `spec` at the top, and then any number of [[forecast]],
        [[nowcast]], [[index]], [[backtest]] and [[track_record]] sections, whose keys are those
        functions' arguments. Paths in it start from its own folder.
    out
        A folder to save the briefing in. An interrupted backtest or track record resumes from it.
    progress
        Whether to say on the standard error stream which section is running.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a project file, not a {type(path).__name__}.")
    project, folder = read_project(Path(path)), None if out is None else Path(out)
    if folder:
        _check_out(folder, project)

    reader, results, failures = _Reader(), {}, {}
    with deleting_own_checkpoints() as checkpoints:
        for number, section in enumerate(project.sections, 1):
            if progress:
                heading = printable(section.heading())
                print(f"[{number}/{len(project.sections)}] {heading}", file=sys.stderr)
            earlier = len(checkpoints)
            try:
                results[section.name] = _result_of(section, reader, folder, progress)
            except Exception as error:
                del checkpoints[earlier:]  # its finished work is kept for the next run
                failures[section.name] = _reason(error)
                warn(f"The section {section.name} failed: {failures[section.name]}")
        briefing = Briefing(sections=results, failures=failures, _project=project)
        if folder:
            briefing.save(folder)
    return briefing
