"""`open_vintages`: from a job's settings to its vintages."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ...data.panel import Reading
from ...data.transforms import AUTO
from ...notes import recording
from ..settings import DataSettings
from ..sources import codes_given, spec_sheets
from ..tables.dialect import Dialect
from ..tables.sheets import Sheet
from .finding import find_sets
from .statements import SeriesOptions, specification_for
from .stored import Scratch
from .vintages import Vintages


@dataclass(frozen=True)
class VintageData:
    """Vintages with the options for reading them, passed as `data` in place of a Panel."""

    data: Any
    dialect: Dialect
    spec: Any = None
    is_auto: bool = False  # transform "auto", beside any codes that the job is given


def _vintages(settings: DataSettings, targets: Sequence[str], scratch: Scratch) -> Vintages:
    asked = settings.data
    if not isinstance(asked, VintageData):
        asked = VintageData(settings.data, Dialect())
    codes = codes_given(settings.transform)
    is_auto = asked.is_auto or isinstance(settings.transform, str)
    options = asked.dialect.given() | {"transform": codes}
    if is_auto or AUTO in codes.values():
        options["transform_auto"] = True

    with recording() as notes:
        sheets: list[Sheet] = []
        spec_inputs = []
        if (spec := asked.spec if settings.spec is None else settings.spec) is not None:
            sheets, spec_record = spec_sheets(spec, asked.dialect.encoding)
            spec_inputs.append(spec_record)
            options["spec"] = spec_record["name"]
        found = find_sets(asked.data, asked.dialect, scratch)
        sets = tuple(each for item in found for each in item.sets)
        specification, specified = specification_for(sheets, sets, asked.dialect.prefer)
        settings.require_kept(specified)
        specified.require_kept(codes, "transform")
        statements = SeriesOptions(specification, codes, is_auto, settings.selection(targets))
        statements.check(sets)
    given = Reading(
        sources=tuple(item.record["name"] for item in found),
        inputs=(*(item.record for item in found), *spec_inputs),
        notes=tuple(notes),
        options={name: value for name, value in options.items() if value not in (None, (), {})},
    )
    return Vintages(sets, statements, given, tuple(spec_inputs), prefer=asked.dialect.prefer)


@contextmanager
def open_vintages(settings: DataSettings, targets: Sequence[str] = ()) -> Iterator[Vintages]:
    """Open the settings' data as sets of vintages. Unpacked files last as long as the context.

    `targets` are for a job whose settings need not name them.
    """
    with Scratch() as scratch:
        yield _vintages(settings, targets, scratch)
