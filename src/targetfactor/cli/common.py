"""What happens around every job: reading the data, guarding the output, and printing."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import InputError
from . import parsing
from .options import Out

if TYPE_CHECKING:
    from ..data.panel import Panel
    from ..io.vintages import VintageData
    from ..report.result import Result


@dataclass
class DataOptions:
    """The options that every command with data has."""

    data: Annotated[
        list[str],
        Argument(
            metavar="DATA",
            help="Files, or simulated-economy, us-macro, fred-md, fred-qd or fred:ID.",
        ),
    ]
    out: Out = None
    start: Annotated[str | None, Option(metavar="PERIOD", help="The sample's first period.")] = None
    end: Annotated[str | None, Option(metavar="PERIOD", help="Its last, as 2019-12 or 2019Q4.")] = (
        None
    )
    spec: Annotated[
        Path | None, Option(metavar="FILE", help="A table of transformations, groups and lags.")
    ] = None
    transform: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=CODE", help="1 to 7, chg, pch, ...; NAME may be like IP*. Or just auto."
        ),
    ] = None
    columns: Annotated[
        list[str] | None,
        Option(
            metavar="NAMES", help="The predictors to keep, by name or like IP*; by default all."
        ),
    ] = None
    drop: Annotated[
        list[str] | None, Option(metavar="NAMES", help="Predictors to leave out, named likewise.")
    ] = None
    sheet: Annotated[
        list[str] | None,
        Option(
            metavar="[FILE=]NAME", help="A workbook's sheet, by name, pattern or number; repeats."
        ),
    ] = None
    block: Annotated[
        list[str] | None,
        Option(metavar="[FILE=]N", help="One of a sheet's tables, by number or frequency."),
    ] = None
    header_row: Annotated[
        list[str] | None,
        Option(metavar="[FILE=]N", help="The row of names, from 1; or several, as 3-5."),
    ] = None
    date_column: Annotated[
        list[str] | None,
        Option(metavar="[FILE=]NAME", help="The dates' column, by heading, letter or number."),
    ] = None
    prefer: Annotated[
        str | None,
        Option(metavar="WHICH", help="Of two series of one name: faster, slower, first or last."),
    ] = None
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2020.")
    ] = None
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark, . or ,")] = None
    missing: Annotated[
        list[str] | None, Option(metavar="MARKS", help="More marks for missing values.")
    ] = None
    dash: Annotated[
        str | None, Option(metavar="MEANING", help="What a cell of - means: zero or missing.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Of text files, as cp1251 or shift_jis.")
    ] = None
    vintage: Annotated[
        str | None, Option(metavar="MONTH", help="Of a named source, as 2023-04.")
    ] = None
    timeout: Annotated[float, Option(metavar="SECONDS", help="The wait for a download.")] = 30.0

    def sample(self, data: "Panel | VintageData") -> dict[str, Any]:
        """The arguments that every job takes. The data's names may have commas."""
        known = getattr(data, "names", ())
        return {
            "start": self.start,
            "end": self.end,
            "transform": parsing.transforms(self.transform),
            "columns": parsing.names(self.columns, known) if self.columns else None,
            "drop": parsing.names(self.drop, known) or None,
        }

    @property
    def inputs(self) -> list[str]:
        return [*self.data, str(self.spec or "")]

    def _dialect(self, files: Sequence[str]) -> dict[str, Any]:
        """The arguments of `read` that say how those files are written."""
        every = [*self.data, *files]
        return {
            "sheet": parsing.by_file(self.sheet, files, every, parsing.sheets),
            "block": parsing.by_file(self.block, files, every, parsing.last),
            "header_row": parsing.by_file(self.header_row, files, every, parsing.header_rows),
            "date_column": parsing.by_file(self.date_column, files, every, parsing.last),
            "day_first": self.day_first,
            "decimal": self.decimal,
            "missing": tuple(parsing.names(self.missing)),
            "dash": self.dash,
            "encoding": self.encoding,
            "prefer": self.prefer,
        }

    def open(self, kind: type["Result"], others: Sequence[str] = ()) -> "Panel":
        """Read the data, once it is clear that the result spares it and the `others`."""
        check_out(self.out, kind, [*self.inputs, *others])
        return self.read(self.data, self.vintage)

    def open_vintages(self, kind: type["Result"], others: Sequence[str] = ()) -> "VintageData":
        """In place of `open`, under --real-time. The job reads each vintage when it needs it."""
        from ..files import protect_vintages
        from ..io.tables.dialect import Dialect
        from ..io.vintages import VintageData

        if self.vintage:
            raise InputError(
                "--vintage picks one download, and --real-time replays many. Drop one."
            )
        if self.out:
            protect_vintages(self.out, self.data, "--out")
        check_out(self.out, kind, [*self.inputs, *others])
        dialect = Dialect(**self._dialect(self.data)).checked(self.data)
        return VintageData(self.data, dialect, self.spec, parsing.asks_for_auto(self.transform))

    def read(self, files: list[str], vintage: str | None = None) -> "Panel":
        from ..io.sources import read

        return read(
            files,
            spec=self.spec,
            transform="auto" if parsing.asks_for_auto(self.transform) else None,
            vintage=vintage,
            timeout=self.timeout,
            **self._dialect(files),
        )


def check_out(out: Path | None, kind: type["Result"], inputs: list[str]) -> None:
    """Refuse, before any work, a folder that cannot be written or that holds an input."""
    from ..report.result import check_folder

    if out is not None:
        check_folder(out, kind, inputs)


def deliver(job: Callable[[], "Result"], out: Path | None) -> None:
    """Run the job. Save before printing, so that a closed pipe cannot lose the files."""
    from ..evaluation.checkpoints import deleting_own_checkpoints

    with deleting_own_checkpoints():
        result = job()
        if out is not None:
            result.save(out)
    print(result)
    if out is not None:
        print(f"\nWrote the tables and {out / 'report.html'}")


def reads_data(job: Callable[..., "Result"]) -> Callable[..., None]:
    """Give a command the options of `DataOptions` in place of its first parameter."""
    _, *own = inspect.signature(job).parameters.values()
    shared = inspect.signature(DataOptions).parameters

    @functools.wraps(job)
    def command(**given: Any) -> None:
        common = DataOptions(**{name: given.pop(name) for name in shared})
        deliver(lambda: job(common, **given), common.out)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command
