"""The commands. Those of the jobs are made from the jobs' declared options."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from glob import glob
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer

from ..jobs.request import Request, keys_of
from ..options.declaration import Declared, examine, paths_in
from ..options.forms import File, Known, Output, Switch
from ..progress import showing, working

_OUT = "Write the tables, report.html and run.json here."
_RESUMES = " An interrupted run resumes from it, if its settings and data are unchanged."


def _flags(name: str, declared: Declared) -> tuple[str, ...]:
    word = name.replace("_", "-")
    is_on = declared.parameter.default is True
    return declared.option.flags or (f"--{word}/--no-{word}" if is_on else f"--{word}",)


def _files_matching(argument: str) -> list[str]:
    """Expand a pattern as a Unix shell would. One that matches nothing stands for itself."""
    pattern = os.path.expandvars(os.path.expanduser(argument))  # noqa: PTH111
    return sorted(glob(pattern, recursive=True)) or [pattern]  # noqa: PTH207


def typed_arguments(jobs: Iterable[Any]) -> list[str]:
    """Give the command's arguments, with wildcards expanded on Windows, whose shells do not.

    Typer would expand them all, and so turn `--sheet "*"` into the names of the files at hand.
    """
    if sys.platform != "win32":
        return sys.argv[1:]
    without_files = {
        flag
        for job in jobs
        for name, declared in keys_of(job).items()
        if not isinstance(declared.option.form, File | Output | Switch)
        for flag in _flags(name, declared)
    }
    arguments = []
    for before, argument in pairwise(sys.argv):
        arguments += [argument] if before in without_files else _files_matching(argument)
    return arguments


@functools.cache  # most options recur in every command
def _parameter(name: str, declared: Declared) -> inspect.Parameter:
    """Describe an option to Typer. A flag that is not given has the value None."""
    form, default = declared.option.form, declared.parameter.default
    flags, text = _flags(name, declared), declared.help.partition("\n\n")[0]
    text = " ".join(f"{text} {form.syntax}".replace("`", "").split())
    is_required = declared.is_required
    kind: Any = bool if isinstance(form, Switch) else list[str] if form.repeats else str
    if not is_required and default not in (None, ()) and kind is not bool:
        text += f" [default: {','.join(default) if isinstance(default, tuple) else default}]"
    if not flags[0].startswith("-"):
        info = typer.Argument(metavar=flags[0], help=text)
    else:
        info = typer.Option(*flags, metavar=None if kind is bool else form.metavar, help=text)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default if is_required else None,
        annotation=Annotated[kind if is_required else kind | None, info],
    )


def _converted(keys: Mapping[str, Declared], texts: Mapping[str, Any], known: Known) -> Any:
    """Turn the flags' texts into checked values. A mistake is reported under its flag."""
    values = {}
    for name, text in texts.items():
        form, flag = keys[name].option.form, _flags(name, keys[name])[0]
        values[name] = form.checked(flag, form.from_command(flag, text, known))
    return values


def _request(job: Any, texts: Mapping[str, Any], out: Path | None) -> Request:
    """Check the output folder, read the data, and only then split the lists of series' names."""
    keys = keys_of(job)
    of_files = {name: texts[name] for name in texts if isinstance(keys[name].option.form, File)}
    known = Known(files=paths_in(keys, _converted(keys, of_files, Known())))
    request = Request(job, _converted(keys, texts, known))
    request.check_outputs(out, list(known.files))
    if "spec" in keys:
        known = known._replace(series=getattr(request.read("data"), "names", ()))
        request = replace(request, values=_converted(keys, texts, known))
    for mistake in examine(keys, request.values)[1].values():
        raise mistake
    return request


def _run_and_save(request: Request, out: Path | None) -> Any:
    from ..evaluation.checkpoints import deleting_own_checkpoints

    with deleting_own_checkpoints():
        result = request.run(out, progress=True)
        if out is not None:
            with working(f"saving to {out}"):
                result.save(out)
    return result


def command_for(job: Any) -> Callable[..., None]:
    """Make the function that Typer turns into a job's command."""

    def command(out: Path | None, **given: Any) -> None:
        texts = {name: text for name, text in given.items() if text not in (None, [])}
        with showing():
            summary = str(_run_and_save(_request(job, texts, out), out))
        print(summary)  # after saving, so that a closed pipe cannot lose the files
        if out is not None:
            print(f"\nWrote the tables and {out / 'report.html'}")

    parameters = [_parameter(name, declared) for name, declared in keys_of(job).items()]
    info = typer.Option(metavar="DIR", help=_OUT + _RESUMES * ("resume" in job.options))
    out = parameters[0].replace(name="out", default=None, annotation=Annotated[Path | None, info])
    parameters.insert(2, out)
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    command.__doc__ = job.__doc__.partition("\n\nParameters\n")[0].replace("`", "")
    return command


def run(
    project: Annotated[
        Path, typer.Argument(metavar="FILE", help="A project file, such as inspect --out writes.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help=_OUT + _RESUMES)] = None,
) -> None:
    """Run every section of a project file, and write one briefing.

    If a section fails, the page has the others and says so, and the exit status is 1.
    """
    with showing():
        from ..briefing.run import run

        summary = str(briefing := run(project, out=out, progress=True))
    print(summary)
    if out is not None:
        print(f"\nWrote a folder for each section, and {out / 'report.html'}")
    if briefing.failures:
        raise typer.Exit(1)
