"""The options that say where a long job runs."""

import os
import sys
from dataclasses import dataclass
from typing import Annotated, Any

from ..errors import InputError
from ..options.declaration import Option
from ..options.forms import Form, Output, Processes, Switch


class ClientAddress(str):
    """A scheduler's address, with the user's own client, which may hold its credentials.

    A client cannot be recorded or pickled, so a run's record and a worker get the address alone.
    """

    client: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


class Scheduler(Form):
    """The address of a Dask scheduler or, in Python, a client that is connected to one."""

    metavar = "ADDRESS"

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(value, str):
            return value
        client_class: Any = getattr(sys.modules.get("distributed"), "Client", ())
        if not isinstance(value, client_class):
            raise InputError(
                f"{name} must be an address in quotes or a Dask Client, not {value!r:.80}."
            )
        if value.status != "running":
            raise InputError(f"{name} is a Dask Client that is {value.status}. Open a new one.")
        address = ClientAddress(value.scheduler.address)
        address.client = value
        return address


@dataclass(frozen=True, kw_only=True)
class ProgressSettings:
    """The option of every job that may take long."""

    progress: Annotated[bool, Option(Switch(), is_key=False)] = False
    """Whether to show what is being worked on, in a terminal or a notebook."""


@dataclass(frozen=True, kw_only=True)
class RunSettings(ProgressSettings):
    """Where a long job runs. None of these options changes a number."""

    jobs: Annotated[int | None, Option(Processes(1))] = None
    """The number of processes; by default all cores for a long run."""
    scheduler: Annotated[Any, Option(Scheduler())] = None
    """The address of a Dask scheduler to run on.

    A Dask `Client` serves too, and is left open.
    """
    resume: Annotated[str | os.PathLike[str] | None, Option(Output(), is_key=False)] = None
    """A folder that keeps finished parts, for a later run with the same settings and data."""
