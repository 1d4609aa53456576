from typing import Annotated

from typer import Argument, Option

from . import options
from .common import check_out, deliver

_DATA = (
    "macro: a FRED-MD file. equity: the Goyal-Welch-Zafirov workbook. "
    "fci: a FRED-MD file, and FRED files or their folder."
)


def command(
    name: Annotated[str, Argument(metavar="NAME", help="simulation, macro, equity or fci.")],
    data: Annotated[list[str] | None, Argument(metavar="DATA", help=_DATA)] = None,
    quick: Annotated[
        bool, Option("--quick", help="Fewer draws or origins, for a first look.")
    ] = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
) -> None:
    """Redo the paper's tables and figures beside its own."""
    from ..replication.replicate import replicate
    from ..replication.result import Replication

    check_out(out, Replication, data or [])
    deliver(
        lambda: replicate(
            name, data, quick=quick, jobs=jobs, scheduler=scheduler, resume=out, progress=True
        ),
        out,
    )
