"""Running a project file, and saving its sections as one briefing."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from ..arguments import as_list
from ..errors import InputError, listing, warn
from ..evaluation.checkpoints import deleting_own_checkpoints
from ..files import protect_vintages, write_files
from ..io.saved_runs import folders_among, is_saved_run, saved_runs
from ..jobs.request import Request
from ..progress import showing, working
from ..report import page
from ..report.folder import PAGE, RECORD, OutputFolder
from ..report.local_paths import LocalPaths, without_paths
from ..report.result import Result
from ..report.words import printable
from .project import PlannedSection, Project, read_project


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
        result = self.sections.get(section.name)
        return section.heading(result._names.label if result else str)  # noqa: SLF001

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html and run.json, and each section's own results in a folder of its own."""
        folder, project = Path(folder), self._project
        output = OutputFolder(folder, project.inputs)
        named = [*project.inputs, *project.outputs, str(folder / RECORD)]
        paths, listed = LocalPaths(named), []
        files: dict[Path, bytes] = {}
        parts: list[page.Chapter | page.Missing] = []
        for section in project.sections:
            name, title, failure = section.name, self._title(section), None
            if result := self.sections.get(name):
                parts.append(chapter := result._chapter(title, salt=name))  # noqa: SLF001
                inputs = [*project.inputs, *(item["name"] for item in result.inputs)]
                files |= result._files(OutputFolder(folder / name, inputs), chapter)  # noqa: SLF001
            else:
                parts.append(page.Missing(title, without_paths(self.failures[name], named)))
                failure = paths.in_message(self.failures[name])
            listed.append({"folder": name, "title": title, "failure": failure})

        inputs = paths.as_json([project.record])
        record = {"command": "run", "title": project.title, "inputs": inputs, "sections": listed}
        below = [path.relative_to(folder).as_posix() for path in files]
        own = {PAGE: page.briefing(project.title, parts)}
        write_files(files | output.replaced_by(own, record, below))

    def _lines(self, section: PlannedSection) -> list[str]:
        if section.name in self.failures:
            return [f"This section failed: {self.failures[section.name]}"]
        return self.sections[section.name]._section().headline  # noqa: SLF001

    def __repr__(self) -> str:
        names = {"sections": listing(self.sections), "failures": listing(self.failures)}
        listed = "; ".join(f"{kind} {text}" for kind, text in names.items() if text)
        return printable(f"<Briefing {self._project.title!r}: {listed}>")

    def _repr_html_(self) -> str:
        said = self.failures | {name: r._section() for name, r in self.sections.items()}  # noqa: SLF001
        parts = [(self._title(section), said[section.name]) for section in self._project.sections]
        return page.briefing_fragment(self._project.title, parts)

    def __str__(self) -> str:
        lines = [self._project.title]
        for section in self._project.sections:
            lines += ["", f"{self._title(section)} ({section.name})"]
            lines += [f"  {line}" for line in self._lines(section)]
        return "\n".join(map(printable, lines))


def _check_outputs(out: Path | None, project: Project) -> None:
    """Refuse, before any work, a folder that cannot be written or that would lose a file."""
    if out is not None:
        for values in (section.request.values for section in project.sections):
            protect_vintages(out, as_list(values["data"]))
        OutputFolder(out, project.inputs).require_replaceable([PAGE, RECORD])
    for section in project.sections:
        folder = out / section.name if out and (out / section.name).exists() else None
        section.request.check_outputs(folder, project.inputs)


def _with_own_previous(section: PlannedSection) -> Request:
    """Put the section's counterpart in an earlier briefing before the rest of that briefing.

    The counterpart has the same title or, for a section without one, the same folder name.
    """
    request, previous = section.request, section.request.values.get("previous")
    if not is_saved_run(previous):
        return request
    folders = folders_among(previous)
    runs = [run for folder in folders for run in saved_runs(folder) if run.title is not None]
    own = [run for run in runs if run.folder.name == section.name]
    if section.title is not None:
        own = [run for run in own + runs if run.title == section.title]
    first = [run.folder for run in own if run.command == request.job.__name__][:1]
    return replace(request, values={**request.values, "previous": list(map(str, first + folders))})


def run(
    path: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Briefing:
    r"""Run every section of a project file, once the whole file has been checked.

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
        Whether to show what is being worked on, in a terminal or a notebook.

    Returns
    -------
    Briefing
        `sections` has each section's result by name, and `failures` says why any other failed.

    Examples
    --------
    >>> import targetfactor as tf
    >>> from pathlib import Path
    >>> project = 'data = "us-macro"\n[[forecast]]\ntarget = "unemp"'
    >>> _ = Path("example.toml").write_text(project)
    >>> list(tf.run("example.toml").sections)
    ['forecast-1']
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a project file, not a {type(path).__name__}.")
    project, folder = read_project(Path(path)), None if out is None else Path(out)
    _check_outputs(folder, project)

    results, failures = {}, {}
    with showing(progress), deleting_own_checkpoints() as checkpoints:
        for number, section in enumerate(project.sections, 1):
            earlier = len(checkpoints)
            try:
                own_folder = folder / section.name if folder else None
                request = _with_own_previous(section)
                with working(f"section {number} of {len(project.sections)}"):
                    results[section.name] = request.run(own_folder, progress=progress)
            except Exception as error:
                del checkpoints[earlier:]  # its finished work is kept for the next run
                kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
                failures[section.name] = f"{kind}{error}"
                message = f"The section {section.name} failed: {failures[section.name]}"
                warn(message, code="section-failed")
        briefing = Briefing(sections=results, failures=failures, _project=project)
        if folder:
            with working(f"saving to {folder}"):
                briefing.save(folder)
    return briefing
