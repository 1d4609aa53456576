"""From each thing given as data to its sets of vintages."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import pandas as pd

from ...data.calendars import parse_period
from ...errors import InputError, listing, warn
from ...notes import collecting, emit
from ..archives import is_archive
from ..named import is_named, source_and_vintage
from ..records import input_record
from ..tables.dialect import Dialect
from ..tables.formats import sheets_of
from ..tables.frames import as_csv, as_frame, is_table
from ..vintage_names import VintageDate, date_in, without_date
from . import long_table, wide_table
from .named import NamedVintage, named_vintages
from .scratch import Scratch
from .sets import Dated, Vintage, VintageSet
from .stored import StoredFile, files_in_archive, files_in_folder
from .whole import FileVintage, GivenVintage

_FORMS = (
    "a folder or archive of files named by day or month, as 2016-08-05.xls, or a table with a "
    "column for each vintage, as GDPC1_19911204 or ROUTPUT65M11"
)
_DOCUMENT_NAMES = ("readme", "license", "licence")
_DOCUMENT_KINDS = (".pdf", ".md", ".doc", ".docx")


class Found(NamedTuple):
    sets: list[VintageSet]
    record: dict[str, str]  # how run.json identifies it


class _Table(NamedTuple):
    """A table of vintages, in one of its two layouts."""

    columns: list[wide_table.Column]
    sets: list[VintageSet]


def _table_in(content: bytes, name: str, dialect: Dialect) -> _Table | None:
    """None if it is an ordinary table. A workbook may have vintages on several sheets."""
    table = _Table([], [])
    with collecting() as notes:
        for sheet in sheets_of(content, name, dialect.for_file(name).sheet, dialect.encoding):
            if (top := long_table.heading_row(sheet)) is not None:
                record = input_record(name, content)
                table.sets.append(long_table.set_of(sheet, top, record, dialect))
            elif (top := wide_table.heading_row(sheet)) is not None:
                table.columns.extend(wide_table.columns_of(sheet, top, dialect))
    if not table.columns and not table.sets:
        return None
    for note in notes:
        emit(note)
    return table


def _of_tables(tables: Sequence[_Table], record: dict[str, str]) -> Found:
    wide = wide_table.sets_of([column for table in tables for column in table.columns], record)
    return Found([*wide, *(each for table in tables for each in table.sets)], record)


def _record_of(name: str, files: Sequence[StoredFile]) -> dict[str, str]:
    """The hash of the files' own hashes and names."""
    lines = sorted(f"{file.sha256}  {file.base_name}\n" for file in files)
    return input_record(name, "".join(lines).encode(errors="backslashreplace"))


def _is_document(file: StoredFile) -> bool:
    name = PurePath(file.base_name.lower())
    return name.stem.startswith(_DOCUMENT_NAMES) or name.suffix in _DOCUMENT_KINDS


def _is_table_of_vintages(file: StoredFile, dialect: Dialect) -> bool:
    wanted = dialect.for_file(file.name).sheet
    try:
        with collecting():
            sheets = list(sheets_of(file.content(), file.name, wanted, dialect.encoding))
    except InputError:
        return False  # it will fail as a vintage, by name
    tops = [layout.heading_row(sheet) for sheet in sheets for layout in (long_table, wide_table)]
    return any(top is not None for top in tops)


def _of_tables_in(files: Sequence[StoredFile], record: dict[str, str], dialect: Dialect) -> Found:
    tables = []
    for file in files:
        table = _table_in(file.content(), file.name, dialect)
        if table is None:
            raise InputError(
                f"{file.name} is not a table of vintages, as {files[0].name} is. Give the two "
                "kinds as separate folders."
            )
        tables.append(table)
    return _of_tables(tables, record)


def _of_dated_files(files: Sequence[StoredFile], record: dict[str, str], dialect: Dialect) -> Found:
    dates = [date_in(file.base_name) for file in files]
    if undated := [file.name for file, date in zip(files, dates, strict=True) if date is None]:
        raise InputError(
            f"Found no date, or more than one, in the name of {listing(undated, 5)}. Name each "
            "vintage by its day or month, as 2016-08-05.xls or 1999-08.csv, and move other files "
            "out."
        )
    pairs = zip(dates, files, strict=True)
    entries = [Dated(date, FileVintage(file, dialect)) for date, file in pairs if date]
    return Found([VintageSet.of(record["name"], entries)], record)


def _of_files(name: str, files: list[StoredFile], dialect: Dialect) -> Found:
    if documents := [file.base_name for file in files if _is_document(file)]:
        warn(f"{name}: passed over the documents {listing(documents, 5)}.")
    files = [file for file in files if not _is_document(file)]
    if not files:
        raise InputError(f"{name} holds no vintages. Give {_FORMS}.")
    read = _of_tables_in if _is_table_of_vintages(files[0], dialect) else _of_dated_files
    return read(files, _record_of(name, files), dialect)


def _date_of_key(key: Any) -> VintageDate:
    first, last = parse_period(key, "The date of a vintage")
    period = key if isinstance(key, pd.Period) else pd.Period(str(key).strip())
    if not 1000 <= period.year < 3000 or str(period.year) not in str(key):  # pandas fills one in
        raise InputError(f"The date of a vintage: {key!r} needs its whole year, as in 2019-12.")
    is_named_by_period = first != last and not period.freqstr.startswith("W")
    return VintageDate(last[0], str(period if is_named_by_period else last[0]))


def _of_mapping(given: Mapping[Any, Any], name: str, dialect: Dialect) -> Found:
    if not given:
        raise InputError(f"{name} holds no vintages. Give them as {{date: DataFrame or path}}.")
    return _of_pairs(given.items(), name, dialect)


def _of_pairs(given: Iterable[tuple[Any, Any]], name: str, dialect: Dialect) -> Found:
    """From each vintage's date and its data."""
    entries, hashes = [], []
    for key, data in given:
        date = _date_of_key(key)
        vintage: Vintage
        if is_named(data):
            vintage = NamedVintage.of(data, dialect)
            hashes.append(f"{date.label} {vintage.sha256}")
        elif isinstance(data, str | os.PathLike):
            vintage = FileVintage(StoredFile.at(Path(data)), dialect)
            hashes.append(f"{date.label} {vintage.file.sha256}")
        else:
            vintage = GivenVintage.of(data, f"{name}, vintage {key}")
            hashes += [f"{date.label} {record['sha256']}" for record in vintage.reading.inputs]
        entries.append(Dated(date, vintage))
    record = input_record(name, "\n".join(sorted(hashes)).encode())
    return Found([VintageSet.of(name, entries)], record)


def _of_names(source: str, names: Sequence[str], dialect: Dialect) -> Found:
    """From names such as fred-md@2023-04, all of one source."""
    return _of_pairs([(name.partition("@")[2], name) for name in names], source, dialect)


def _of_frame(frame: pd.DataFrame, name: str) -> Found:
    content = as_csv(frame)
    table = _table_in(content, name, Dialect())
    if table is None:
        raise InputError(
            f"{name} has no column for each vintage, as GDPC1_19911204. Give whole tables as "
            "{date: DataFrame}, or leave real_time out."
        )
    return _of_tables([table], input_record(name, content))


def _of_one_file(path: Path, dialect: Dialect) -> Found | StoredFile:
    """A table of vintages; or the file itself, if it is one vintage."""
    file = StoredFile.at(path)
    if date_in(path.name) and path.exists() and not _is_table_of_vintages(file, dialect):
        return file
    content = file.content()
    table = _table_in(content, file.name, dialect)
    if table is None:
        raise InputError(
            f"{path} is one table with no date in its name, so it does not say what was known "
            f"when. Under --real-time, each DATA must be {_FORMS}."
        )
    return _of_tables([table], input_record(file.name, content))


def _of_item(item: Any, number: int, dialect: Dialect, scratch: Scratch) -> Found | StoredFile:
    if isinstance(item, Mapping):
        return _of_mapping(item, f"table {number}", dialect)
    if is_table(item):
        return _of_frame(as_frame(item), f"table {number}")
    if not isinstance(item, str | os.PathLike) or is_named(item):
        what = item if isinstance(item, str) else f"A {type(item).__name__}"
        raise InputError(f"{what} is one vintage. In real time, give {_FORMS}.")
    path = Path(item)
    if path.is_dir():
        return _of_files(str(path), files_in_folder(path), dialect)
    if is_archive(path):
        return _of_files(str(path), files_in_archive(path, scratch), dialect)
    return _of_one_file(path, dialect)


def find_sets(data: Any, dialect: Dialect, scratch: Scratch) -> list[Found]:
    """Dated files that are given one by one make a set, if their names are otherwise alike.

    So do the named vintages of one source.
    """
    items = list(data) if isinstance(data, list | tuple) else [data]
    if not items:
        raise InputError(f"There is no data. Give {_FORMS}.")
    found: dict[int | str, Found] = {}
    alike = defaultdict(list)
    by_source: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for number, item in enumerate(items, 1):
        if names := named_vintages(item):
            by_source[source_and_vintage(item)[0]] += [(number, name) for name in names]
            continue
        each = _of_item(item, number, dialect, scratch)
        if isinstance(each, Found):
            found[number] = each
        else:
            alike[Path(each.path).parent, without_date(each.base_name)].append((number, each))
    for numbered in alike.values():
        numbers, files = zip(*numbered, strict=True)
        name = listing((file.name for file in files), 2)
        found[numbers[0]] = _of_dated_files(files, _record_of(name, files), dialect)
    for source, named in by_source.items():
        found[named[0][0]] = _of_names(source, [name for _, name in named], dialect)
    return [found[number] for number in sorted(found)]
