"""The options that say where a long job runs."""

import os
from dataclasses import dataclass
from typing import Annotated

from ..options.declaration import Option
from ..options.forms import Output, Processes, Switch, Text


@dataclass(frozen=True, kw_only=True)
class ProgressSettings:
    """The option of every job that may take long."""

    progress: Annotated[bool, Option(Switch(), is_key=False)] = False
    """Whether to show a progress bar in a terminal."""


@dataclass(frozen=True, kw_only=True)
class RunSettings(ProgressSettings):
    """Where a long job runs. None of these options changes a number."""

    jobs: Annotated[int | None, Option(Processes(1))] = None
    """The number of processes; by default all cores for a long run."""
    scheduler: Annotated[str | None, Option(Text("ADDRESS"))] = None
    """The address of a Dask scheduler to run on."""
    resume: Annotated[str | os.PathLike[str] | None, Option(Output(), is_key=False)] = None
    """A folder that keeps finished parts, for a later run with the same settings and data."""
