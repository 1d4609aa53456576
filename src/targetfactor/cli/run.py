from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from .options import Out


def command(
    project: Annotated[
        Path, Argument(metavar="FILE", help="A project file, such as inspect --out writes.")
    ],
    out: Out = None,
) -> None:
    """Run every section of a project file, and write one briefing.

    If a section fails, the page has the others and says so, and the exit status is 1.
    """
    from ..briefing.run import run

    briefing = run(project, out=out, progress=True)
    print(briefing)
    if out is not None:
        print(f"\nWrote a folder for each section, and {out / 'report.html'}")
    if briefing.failures:
        raise Exit(1)
