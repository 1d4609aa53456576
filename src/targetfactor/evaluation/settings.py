"""The options that say where a long job runs."""

import os
from dataclasses import dataclass
from typing import Annotated

from ..options.declaration import Option
from ..options.forms import Output, Processes, Switch, Text

Progress = Annotated[
    bool, Option(Switch(), "Whether to show a progress bar in a terminal.", is_key=False)
]


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """Where a long job runs. None of these options changes a number."""

    jobs: Annotated[
        int | None,
        Option(Processes(1), "The number of processes; by default all cores for a long run."),
    ] = None
    scheduler: Annotated[
        str | None, Option(Text("ADDRESS"), "The address of a Dask scheduler to run on.")
    ] = None
    resume: Annotated[
        str | os.PathLike[str] | None,
        Option(
            Output(),
            "A folder that keeps finished parts, for a later run with the same settings and data.",
            is_key=False,
        ),
    ] = None
    progress: Progress = False
