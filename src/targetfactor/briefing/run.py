"""Running a project file."""

import os
import sys
from pathlib import Path

from ..errors import InputError, warn
from ..evaluation.checkpoints import deleting_own_checkpoints
from ..files import prepare_folder, protect_inputs, protect_vintages
from ..report.cells import printable
from ..report.earlier_run import EarlierRun
from .project import Project, read_project
from .result import OWN_FILES, Briefing


def _check_outputs(out: Path | None, project: Project) -> None:
    """Refuse, before any work, a folder that cannot be written or that would lose a file."""
    if out is not None:
        protect_vintages(out, project.inputs)
        prepare_folder(out)
        protect_inputs([out / name for name in OWN_FILES], project.inputs)
        EarlierRun(out).require_replaceable(OWN_FILES)
    for section in project.sections:
        folder = out / section.name if out and (out / section.name).exists() else None
        section.request.check_outputs(folder, project.inputs)


def _reason(error: Exception) -> str:
    """Give an InputError's message as it is, and any other error with its type."""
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
    _check_outputs(folder, project)

    results, failures = {}, {}
    with deleting_own_checkpoints() as checkpoints:
        for number, section in enumerate(project.sections, 1):
            if progress:
                heading = printable(section.heading())
                print(f"[{number}/{len(project.sections)}] {heading}", file=sys.stderr)
            earlier = len(checkpoints)
            try:
                own_folder = folder / section.name if folder else None
                results[section.name] = section.request.run(own_folder, progress=progress)
            except Exception as error:
                del checkpoints[earlier:]  # its finished work is kept for the next run
                failures[section.name] = _reason(error)
                message = f"The section {section.name} failed: {failures[section.name]}"
                warn(message, code="section-failed")
        briefing = Briefing(sections=results, failures=failures, _project=project)
        if folder:
            briefing.save(folder)
    return briefing
