"""Running a job on named files, as the command line and a project file both do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from ..arguments import as_list
from ..errors import InputError
from ..files import protect_inputs, protect_vintages
from ..io.options import AutoAndCodes, ReadSettings
from ..options.declaration import Declared, options_of, paths_in
from ..options.forms import Data, Output

# The options of `read` that no job has.
_READER_ONLY = options_of(ReadSettings).keys() - {"data", "spec", "transform"}


def keys_of(job: Any) -> dict[str, Declared]:
    """The options that a command or a section gives a job: its own, and those of the reader."""
    own = {name: each for name, each in job.options.items() if each.option.is_key}
    if "spec" not in own:  # it reads no data through `read`
        return own
    return own | {name: each for name, each in options_of(ReadSettings).items() if name not in own}


@dataclass(frozen=True)
class Request:
    """A job's public function, with checked values for some of its keys."""

    job: Any
    values: Mapping[str, Any]
    panels: dict[str, Any] = field(default_factory=dict)  # requests that share it read a file once

    @property
    def inputs(self) -> list[str]:
        """The files, folders and named sources that it reads."""
        return paths_in(keys_of(self.job), self.values)

    @property
    def outputs(self) -> list[str]:
        """The files that it writes outside its folder."""
        return [self.values[name] for name in self._with_form(Output)]

    def _with_form(self, form: type) -> list[str]:
        keys = keys_of(self.job)
        return [name for name in self.values if isinstance(keys[name].option.form, form)]

    def check_outputs(self, out: Path | None, inputs: list[str]) -> None:
        """Refuse, before any work, to lose one of `inputs` or a file of the user's own."""
        from ..report.folder import OutputFolder
        from ..report.result import files_known_of

        protect_inputs(map(Path, self.outputs), inputs)
        if out is not None:
            if self.values.get("real_time"):
                protect_vintages(out, as_list(self.values["data"]))
            given = [keys_of(self.job)[name].option for name, value in self.values.items() if value]
            asked = [table for option in given for table in option.adds_tables]
            names = files_known_of(resolve_name(self.job.result), asked)
            OutputFolder(out, inputs).require_replaceable(names)
            for output in self.outputs:
                if Path(output).resolve() in [(out / name).resolve() for name in names]:
                    raise InputError(f"{output} is one of the run's own files. Use another name.")

    def read(self, key: str) -> Any:
        """Read the files of the key "data" or "previous". Vintages are read later, by the job."""
        from ..io.sources import read
        from ..io.tables.dialect import Dialect
        from ..io.vintages import VintageData

        values, files = self.values, as_list(self.values[key])
        dialect = Dialect.of(values).for_files(files)
        is_auto = isinstance(values.get("transform"), str | AutoAndCodes)
        if values.get("real_time"):
            return VintageData(files, dialect, values.get("spec"), is_auto)
        options = {name: values[name] for name in ("spec", *_READER_ONLY) if name in values}
        options |= {name: getattr(dialect, name) for name in options if hasattr(dialect, name)}
        options["transform"] = "auto" if is_auto else None
        if key != "data":
            options.pop("vintage", None)
        if (request := repr((files, options))) not in self.panels:
            self.panels[request] = read(files, **options)
        return self.panels[request]

    def run(self, out: Path | None, *, progress: bool) -> Any:
        """Run the job. A long one keeps its finished parts in `out`, and resumes from them."""
        from ..io.saved_runs import folders_among

        arguments = {**self.values, "resume": out, "progress": progress}
        if "spec" in self.job.options:  # the reader applies it, and "auto"
            # The job itself reads the folder of a previous round.
            keys = [
                k for k in self._with_form(Data) if k == "data" or not folders_among(arguments[k])
            ]
            arguments |= {key: self.read(key) for key in keys}
            codes = arguments.get("transform")
            arguments["transform"] = dict(codes) if isinstance(codes, dict) and codes else None
            arguments["spec"] = None
        return self.job(**{name: arguments[name] for name in arguments if name in self.job.options})
