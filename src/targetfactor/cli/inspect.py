from typing import Annotated, Any

from typer import Option

from .common import DataOptions, reads_data


@reads_data
def command(
    common: DataOptions,
    raw: Annotated[bool, Option("--raw", help="Skip the transformations.")] = False,
) -> Any:
    """Show what was read, series by series.

    --out also writes a first project file, outlook.toml, for the command run.
    """
    from ..jobs.inspect.function import inspect
    from ..jobs.inspect.result import Inspection

    panel = common.open(Inspection)
    return inspect(panel, raw=raw, **common.sample(panel))
