from typing import Annotated, Any

from typer import Option

from .shell import Shell, reads_data


@reads_data
def command(
    shell: Shell, raw: Annotated[bool, Option("--raw", help="Skip the transformations.")] = False
) -> Any:
    """Show what was read, series by series."""
    from ..workflows.inspect import Inspection, inspect

    return inspect(shell.open(Inspection), raw=raw, **shell.sample)
