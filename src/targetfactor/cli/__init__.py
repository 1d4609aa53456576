"""The command line. Each command imports its job when it runs, so that help is quick."""

import atexit
import gc
import os
import sys
import warnings
from typing import Annotated

import typer

from ..errors import InputError, Mistakes
from ..jobs.functions import backtest, factors, forecast, index, inspect, nowcast, track_record
from ..replication.replicate import replicate
from ..version import __version__
from .commands import command_for, run, typed_arguments

__all__ = ["main"]

_JOBS = forecast, backtest, nowcast, track_record, index, factors, inspect, replicate
_app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
)
_app.command()(run)
for _job in _JOBS:
    _app.command(_job.__name__.replace("_", "-"))(command_for(_job))


def _version(asked: bool) -> None:
    if asked:
        print(f"targetfactor {__version__}")
        raise typer.Exit


@_app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Forecasts, backtests, nowcasts and indices from supervised factor models.

    Try: targetfactor forecast us-macro --target realgdp --horizons 1-4
    """


def _say(kind: str, message: object) -> None:
    from ..report.words import printable

    print(f"{kind}: {printable(message)}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Notes follow its result; a mistake gets one message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Starting BLAS's threads costs more than they earn at the sizes that files have.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000)  # Importing and compiling create many objects, and little garbage.
    atexit.register(gc.freeze)
    if arguments is None:
        arguments = typed_arguments(_JOBS)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            _app(arguments, prog_name="targetfactor")
        except InputError as error:
            for mistake in error.args if isinstance(error, Mistakes) else [error]:
                _say("Error", mistake)
            sys.exit(2)
        except SystemExit as ending:
            # A library's deprecations say nothing of the user's data.
            notes = [w for w in caught if not issubclass(w.category, DeprecationWarning)]
            has_result = ending.code in (None, 0, 1)  # 1 is a briefing with a failed section
            for text in dict.fromkeys(str(item.message) for item in notes if has_result):
                _say("Note", text)
            raise
