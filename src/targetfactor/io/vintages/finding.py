"""Finding the sets of vintages in folders, archives, tables and names."""

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from ...data.calendars import parse_period
from ...data.panel import input_record
from ...errors import InputError, listing, warn
from ...notes import collecting
from .. import simulated
from ..archives import is_archive
from ..named import is_named, source_and_vintage
from ..tables.columnar import digest_of
from ..tables.dialect import Dialect
from ..tables.frames import as_frame, is_table
from ..vintage_names import VintageDate, date_in, firsts_as_months, without_date
from .sets import FileVintage, LoadedVintage, Vintage, VintageSet
from .stored import Scratch, StoredFile, files_in_archive, files_in_folder
from .tables import VintageTable, sets_in, tables_in, tables_in_frame

_FORMS = (
    "a folder or archive of files named by day or month, as 2016-08-05.xls, a table with the "
    "columns series, date, vintage and value, or one with a column for each vintage, as "
    "GDPC1_19911204 or ROUTPUT65M11"
)
_DOCUMENT_NAMES = ("readme", "license", "licence")
_DOCUMENT_KINDS = (".pdf", ".md", ".doc", ".docx")


def _record_of(name: str, files: Sequence[StoredFile]) -> dict[str, str]:
    """Identify several files by the hash of their own hashes and names."""
    lines = sorted(f"{file.sha256}  {file.base_name}\n" for file in files)
    return input_record(name, "".join(lines).encode(errors="backslashreplace"))


def _is_document(file: StoredFile) -> bool:
    name = PurePath(file.base_name.lower())
    return name.stem.startswith(_DOCUMENT_NAMES) or name.suffix in _DOCUMENT_KINDS


def _alike(names: Iterable[str]) -> set[str]:
    """Return the dated names that differ from another one only in their dates."""
    dated = {name: without_date(name) for name in names if date_in(PurePath(name).name)}
    counts = Counter(dated.values())
    return {name for name, rest in dated.items() if counts[rest] > 1}


def _is_table_of_vintages(file: StoredFile, dialect: Dialect, is_one_of_many: bool) -> bool:
    """Tell whether a file holds vintages, or is one.

    One of many dated files is a vintage even if it has a column of release dates.
    """
    try:
        with collecting():
            tables = tables_in(file.content(), file.name, dialect)
        return any(not (table.is_long and is_one_of_many) for table in tables)
    except InputError:
        return False  # it will fail as a vintage, by name


def _tables_in_each(files: Sequence[StoredFile], dialect: Dialect) -> Iterator[VintageTable]:
    for file in files:
        if not (own := tables_in(file.content(), file.name, dialect)):
            raise InputError(
                f"{file.name} is not a table of vintages, as {files[0].name} is. Give the two "
                "kinds as separate folders."
            )
        yield from own


def _of_dated_files(name: str, files: Sequence[StoredFile], dialect: Dialect) -> VintageSet:
    dates = [(date_in(file.base_name), file) for file in files]
    if undated := [file.name for date, file in dates if date is None]:
        raise InputError(
            f"Found no date, or more than one, in the name of {listing(undated, 5)}. Name each "
            "vintage by its day or month, as 2016-08-05.xls or 1999-08.csv, and move other files "
            "out."
        )
    known = zip(firsts_as_months([date for date, _ in dates if date], name), files, strict=True)
    entries = [FileVintage(date, file.name, file, dialect) for date, file in known]
    return VintageSet.of(_record_of(name, files), entries)


def _of_files(name: str, files: list[StoredFile], dialect: Dialect) -> list[VintageSet]:
    if documents := [file.base_name for file in files if _is_document(file)]:
        warn(
            f"{name}: passed over the documents {listing(documents, 5)}.", code="documents-skipped"
        )
    files = [file for file in files if not _is_document(file)]
    if not files:
        raise InputError(f"{name} holds no vintages. Give {_FORMS}.")
    is_one_of_many = files[0].base_name in _alike(file.base_name for file in files)
    if _is_table_of_vintages(files[0], dialect, is_one_of_many):
        return sets_in(_tables_in_each(files, dialect), _record_of(name, files), dialect)
    return [_of_dated_files(name, files, dialect)]


def _date_of_key(key: Any) -> VintageDate:
    first, last = parse_period(key, "The date of a vintage")
    period = key if isinstance(key, pd.Period) else pd.Period(str(key).strip())
    if not 1000 <= period.year < 3000 or str(period.year) not in str(key):  # pandas fills one in
        raise InputError(f"The date of a vintage: {key!r} needs its whole year, as in 2019-12.")
    is_named_by_period = first != last and not period.freqstr.startswith("W")
    return VintageDate(last[0], str(period if is_named_by_period else last[0]))


def _of_pairs(given: Collection[tuple[Any, Any]], name: str, dialect: Dialect) -> VintageSet:
    """Make a set from pairs of a vintage's date and its data."""
    entries, hashes = list[Vintage](), []
    dates = firsts_as_months([_date_of_key(key) for key, _ in given], name)
    for date, (key, data) in zip(dates, given, strict=True):
        if isinstance(data, str | os.PathLike) and not is_named(data):
            file = StoredFile.at(Path(data))
            entries.append(FileVintage(date, file.name, file, dialect))
            hashes.append(f"{date.label} {file.sha256}")
        else:
            loaded = LoadedVintage.of(date, data, f"{name}, vintage {key}", dialect)
            entries.append(loaded)
            hashes += [f"{date.label} {record['sha256']}" for record in loaded.reading.inputs]
    if not entries:
        raise InputError(f"{name} holds no vintages. Give them as {{date: DataFrame or path}}.")
    return VintageSet.of(input_record(name, "\n".join(sorted(hashes)).encode()), entries)


def _of_frame(frame: pd.DataFrame, name: str, dialect: Dialect) -> list[VintageSet]:
    if not (tables := tables_in_frame(frame, name)):
        raise InputError(
            f"{name} has neither the columns date and vintage, nor a column for each vintage, as "
            "GDPC1_19911204. Give whole tables as {date: DataFrame}, or leave real_time out."
        )
    own = dialect if tables[0].preview.head.is_frame else Dialect()
    return sets_in(tables, input_record(name, digest_of(frame, name)), own)


def _of_item(
    item: Any, name: str, dialect: Dialect, scratch: Scratch, is_one_of_many: bool
) -> list[VintageSet] | StoredFile:
    """Find the sets in one item of the data, or return its file if that is a single vintage."""
    if isinstance(item, Mapping):
        return [_of_pairs(item.items(), name, dialect)]
    if is_table(item):
        return _of_frame(as_frame(item), name, dialect)
    if not isinstance(item, str | os.PathLike) or is_named(item):
        what = item if isinstance(item, str) else f"A {type(item).__name__}"
        raise InputError(f"{what} is one vintage. In real time, give {_FORMS}.")
    path = Path(item)
    if path.is_dir():
        return _of_files(str(path), files_in_folder(path), dialect)
    if is_archive(path):
        return _of_files(str(path), files_in_archive(path, scratch), dialect)
    file = StoredFile.at(path)
    is_dated = date_in(path.name) and path.exists()
    if is_dated and not _is_table_of_vintages(file, dialect, is_one_of_many):
        return file
    if not (tables := tables_in(file.content(), file.name, dialect)):
        raise InputError(
            f"{file.name} is one table with no date in its name, so it does not say what was known "
            f"when. Under --real-time, each DATA must be {_FORMS}."
        )
    return sets_in(tables, {"name": file.name, "sha256": file.sha256}, dialect)


def find_sets(data: Any, dialect: Dialect, scratch: Scratch) -> list[VintageSet]:
    """Find the sets of vintages in the data, in the order given.

    Dated files that are given one by one make a set if their names are otherwise alike. So do the
    named vintages of one source, and the simulated economy's name stands for all of its vintages.
    """
    items = list(data) if isinstance(data, list | tuple) else [data]
    if not items:
        raise InputError(f"There is no data. Give {_FORMS}.")
    found: dict[int, list[VintageSet]] = {}
    alike = defaultdict(list)
    many = _alike(str(item) for item in items if isinstance(item, str | os.PathLike))
    by_source: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for number, item in enumerate(items, 1):
        source, month = source_and_vintage(item) if is_named(item) else ("", None)
        if months := [month] if month else simulated.VINTAGES * (source == simulated.NAME):
            by_source[source] += [(number, month) for month in months]
            continue
        is_one_of_many = isinstance(item, str | os.PathLike) and str(item) in many
        each = _of_item(item, f"table {number}", dialect, scratch, is_one_of_many)
        if isinstance(each, list):
            found[number] = each
        else:
            alike[Path(each.path).parent, without_date(each.base_name)].append((number, each))
    for numbered in alike.values():
        numbers, files = zip(*numbered, strict=True)
        name = listing((file.name for file in files), 2)
        found[numbers[0]] = [_of_dated_files(name, files, dialect)]
    for source, named in by_source.items():
        pairs = [(month, f"{source}@{month}") for _, month in named]
        found[named[0][0]] = [_of_pairs(pairs, source, dialect)]
    return [each for number in sorted(found) for each in found[number]]
