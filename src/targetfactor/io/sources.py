"""`read`: files, named sources and pandas objects into one panel."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..data.panel import (
    Panel,
    Reading,
    fingerprint,
    input_record,
    join,
    reading_of,
    with_transforms,
)
from ..data.series import Series, names_by_label
from ..data.transforms import AUTO
from ..errors import InputError, listing, warn
from ..files import read_bytes
from ..notes import recording
from ..options.declaration import declared
from .fred_labels import with_fred_labels
from .named import has_vintages, is_named, read_named
from .options import ReadSettings
from .spec.applying import specified
from .spec.table import find_specification
from .tables.cells.sheets import Sheet
from .tables.dialect import Dialect
from .tables.formats import sheets_of
from .tables.frames import as_csv, as_frame, is_table, read_frame
from .tables.successive import continued
from .tables.table import Contents, read_table
from .tables.vintage_rows import REAL_TIME
from .vintage_names import refuse_vintage_columns, series_in_vintages


def _read_file(path: Any, dialect: Dialect) -> tuple[Contents, dict[str, str]]:
    """Read a file and make its record. If it holds vintages, name the option for them."""
    name, path = str(path), Path(path)
    if path.is_dir():
        raise InputError(
            f"Cannot read {path}: it is a folder. Name its files or, if they are vintages, add "
            f"{REAL_TIME}."
        )
    content = read_bytes(path)
    contents = read_table(content, name, dialect)
    if names := series_in_vintages(item.name for item in contents.series):
        warn(
            f"{name} has a column for each vintage of {listing(names)}, and each was read as a "
            "series.",
            code="vintages-read-as-series",
            remedy=f"To replay them, add {REAL_TIME}.",
        )
    return contents, input_record(name, content)


def read_one(
    item: Any, name: str, dialect: Dialect, vintage: str | None = None, timeout: float = 30.0
) -> Reading:
    """Read one of the things given as data. `name` is used if it has none of its own."""
    if isinstance(item, Panel):
        return reading_of(item)
    empty: list[Series] = []
    if is_table(item):
        series = read_frame(as_frame(item), name, dialect)
        record = fingerprint(name, series)
    elif isinstance(item, Mapping):
        raise InputError(
            f"Cannot read a {type(item).__name__}. Pass a path or dated pandas data or, if these "
            f"are vintages by date, add {REAL_TIME}."
        )
    elif not isinstance(item, str | os.PathLike):
        raise InputError(f"Cannot read a {type(item).__name__}. Pass a path or dated pandas data.")
    elif is_named(item):
        series, record = read_named(str(item), dialect, vintage, timeout)
    else:
        (series, empty), record = _read_file(item, dialect)
    return Reading(
        series=join(with_fred_labels(series), dialect.prefer),
        sources=(record["name"],),
        inputs=(record,),
        empty={each.name: each for each in empty},
    )


def _joined(items: list[Any], dialect: Dialect, *download: Any) -> Reading:
    """Read several things and join their series. `download` is passed to `read_one`."""
    readings = [read_one(item, f"table {n}", dialect, *download) for n, item in enumerate(items, 1)]
    every = [item for each in readings for item in each.series.values()]
    series = join(continued(every, dialect.prefer), dialect.prefer)
    if not any(len(item.observed) for item in series.values()):
        raise InputError("The data holds no values.")
    return Reading(
        series=series,
        sources=tuple(name for reading in readings for name in reading.sources),
        inputs=tuple(record for reading in readings for record in reading.inputs),
        notes=tuple(note for reading in readings for note in reading.notes),
        options={key: value for reading in readings for key, value in reading.options.items()},
        left_out={name: why for reading in readings for name, why in reading.left_out.items()},
        empty={name: item for reading in readings for name, item in reading.empty.items()},
    )


def spec_sheets(spec: Any, encoding: str | None) -> tuple[list[Sheet], dict[str, str]]:
    """Read a specification's cells from a file or a Python table, and make its input record."""
    if is_table(spec):
        name, content, encoding = "spec", as_csv(spec), None
    elif isinstance(spec, str | os.PathLike):
        name, content = str(spec), read_bytes(Path(spec))
    else:
        raise InputError(f"spec takes a path or a DataFrame, not a {type(spec).__name__}.")
    return list(sheets_of(content, name, None, encoding)), input_record(name, content)


def _specified(reading: Reading, spec: Any, encoding: str | None) -> Reading:
    sheets, record = spec_sheets(spec, encoding)
    table = find_specification(sheets, [*reading.series, *names_by_label(reading.series)])
    return replace(
        specified(reading, table),
        inputs=reading.with_inputs([record]).inputs,
        options={**reading.options, "spec": record["name"]},
    )


def codes_given(transform: Any) -> dict[str, Any]:
    """Return the codes in `transform`, by name or pattern. A bare "auto" names none."""
    return {} if transform is None or isinstance(transform, str) else dict(transform)


def _codes_asked(transform: Any, reading: Reading) -> Mapping[str, Any]:
    """Check the argument `transform`, and return its codes by name or pattern."""
    if isinstance(transform, str):
        return {name: AUTO for name, item in reading.series.items() if not item.is_stated}
    codes = codes_given(transform)
    refuse_vintage_columns(codes, reading.series)
    reading.require_kept(codes, "transform")
    return codes


def options_record(
    dialect: Dialect, codes: Mapping[str, Any], is_auto: bool, vintage: str | None = None
) -> dict[str, Any]:
    """Return the reader's options that were given, for the record of a run."""
    given = {"as_dated": None, "vintage": vintage, "transform": codes}
    options = vars(dialect) | given | {"transform_auto": is_auto or None}
    return {name: value for name, value in options.items() if value not in (None, (), {}, [])}


@declared(ReadSettings)
def read(settings: ReadSettings) -> Panel:
    """Read dated series, joined by period. Every choice made for you is a `DataWarning`.

    Returns
    -------
    Panel
        It holds the series as they were read. Every job takes it as its data.

    Examples
    --------
    >>> import targetfactor as tf
    >>> tf.read("us-macro")
    <Panel of 12 series, quarterly, 1959Q1 to 2009Q3>
    """
    data, spec, transform = settings.data, settings.spec, settings.transform
    vintage, dialect = settings.vintage, Dialect.of(vars(settings))
    items = list(data) if isinstance(data, list | tuple) else [data]
    dialect.require_files([str(item) for item in items if isinstance(item, str | os.PathLike)])
    if vintage and not any(map(has_vintages, items)):
        raise InputError(
            "vintage applies to the sources fred-md, fred-qd and simulated-economy only, and not "
            "to a name that has its own, as fred-md@2023-04."
        )
    with recording() as notes:
        reading = _joined(items, dialect, vintage, settings.timeout)
        if spec is not None:
            reading = _specified(reading, spec, dialect.encoding)
    reading = reading.including_empty(codes_given(transform))
    asked = _codes_asked(transform, reading)
    codes = {**reading.options.get("transform", {}), **asked}
    is_auto = isinstance(transform, str) or AUTO in asked.values()
    chosen = options_record(dialect, codes, is_auto, vintage)
    return Panel(
        replace(
            reading,
            series=with_transforms(reading.series, asked),
            notes=(*reading.notes, *notes),
            options={**reading.options, **chosen},
        )
    )


def shared_dialect(options: Mapping[str, Any]) -> Dialect:
    """Keep those of the main data's options that hold for a job's other files too."""
    shared = ("day_first", "decimal", "missing", "dash", "encoding")
    return Dialect(**{name: options[name] for name in shared if name in options})


def dialect_of(data: Any) -> Dialect:
    """Return the `shared_dialect` of a job's data without reading it.

    Only a panel, or vintages that come with their own dialect, can have been given such options.
    """
    options: dict[str, Any] = {}
    for item in data if isinstance(data, list | tuple) else [data]:
        if isinstance(item, Panel):
            options |= reading_of(item).options
        elif isinstance(own := getattr(item, "dialect", None), Dialect):
            options |= vars(own)
    return shared_dialect(options)
