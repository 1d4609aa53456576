"""Reading one file: find the table, find the dates, parse the numbers."""

import re
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar, infer_calendar
from ...data.series import Series
from ...data.transforms import transform_code
from ...errors import InputError, listing, warn
from .columns import read_columns
from .dates import mend_year, to_days
from .dialect import Dialect
from .headings import code_rows, read_heading
from .locate import Block, Located, locate
from .numbers import parse_numbers
from .sheets import HEADING_LINES, Sheet, check_cells, sheets_of, text_of
from .side_by_side import named_apart, tables_in
from .split_dates import fold_grid, is_grid

_CONTENTS = "series (?:start|begin).*|first obs.*", "series end.*|last obs.*"


@dataclass(frozen=True)
class _Dated:
    """Rows of one frequency, oldest first."""

    rows: Array
    days: Array
    calendar: Calendar


def _describe(found: Located, row: int) -> str:
    return (
        f"{found.sheet.place(row, found.column)}: {text_of(found.sheet.cell(row, found.column))!r}"
    )


def _by_frequency(found: Located, rows: Array, days: Array, fallback: Array | None) -> list[_Dated]:
    """Split rows whose dates are written as years, quarters, months and days.

    The days of `fallback` tell the frequency of a single one. Without it, days stay days.
    """
    kinds = np.array([stamp.kind.replace("?", "D") for i in rows if (stamp := found.stamps[i])])
    months = days.astype("datetime64[M]")
    if set(kinds) == {"D", "M"} and not np.isin(months[kinds == "M"], months[kinds == "D"]).any():
        kinds[:] = "D"  # one series of months, typed in two ways
    parts = []
    for kind in dict.fromkeys(kinds.tolist()):
        own = np.flatnonzero(kinds == kind)
        if len(own) == 1 and len(rows) > 1 and own[0] not in (0, len(rows) - 1):
            raise InputError(
                f"{_describe(found, rows[own[0]])} is unlike the other dates. Correct it."
            )
        own = own[days[own].argsort(kind="stable")]
        calendar = Calendar(kind)
        if kind == "D" and fallback is not None:
            calendar = infer_calendar(days[own] if len(np.unique(days[own])) > 1 else fallback)
        parts.append(_Dated(rows[own], days[own], calendar))
    return parts


def _check_dates(found: Located, dated: _Dated) -> None:
    gaps = np.diff(dated.calendar.ordinals(dated.days))
    for i in np.flatnonzero(gaps == 0):
        other = dated.rows[i + 1]
        hint = ", or name the column of months or quarters 'month' or 'quarter'"
        raise InputError(
            f"{_describe(found, dated.rows[i])} is the same {dated.calendar.name} period as "
            f"{text_of(found.sheet.cell(other, found.column))!r} in {found.sheet.line(other)}. "
            f"Keep one of the two{hint if dated.calendar.kind == 'Y' else ''}."
        )
    for end in (0, -1) if len(gaps) > 3 else ():
        if gaps[end] > max(
            20 * dated.calendar.per_year, 150 * (dated.calendar.kind == "Y"), 20 * np.median(gaps)
        ):
            raise InputError(
                f"{_describe(found, dated.rows[end])} is {gaps[end] // dated.calendar.per_year} "
                "years from every other date. Correct its year, or delete the row."
            )


def _block_days(found: Located, block: Block, dialect: Dialect) -> Array:
    def describe(i: int) -> str:
        return _describe(found, block.rows[i])

    stamps = [stamp for i in block.rows if (stamp := found.stamps[i])]
    usual = False if code_rows(found, block) else None  # FRED-MD's layout has the month first
    return mend_year(to_days(stamps, dialect.day_first, usual, describe), describe)


def _choose(found: Located, parts: list[tuple[Block, _Dated]], wanted: str | int | None) -> int:
    menu = [
        f"{n} ({part.calendar.name}, from {found.sheet.line(part.rows.min())})"
        for n, (_, part) in enumerate(parts, 1)
    ]
    if wanted is None:
        chosen = max(range(len(parts)), key=lambda n: parts[n][1].calendar.per_year)
        if len(parts) > 1:
            warn(
                f"{found.sheet.where} stacks tables {listing(menu)}. Read {chosen + 1}; --block "
                "picks another."
            )
        return chosen
    for n, (_, part) in enumerate(parts):
        if str(wanted).lower() in (str(n + 1), part.calendar.name, part.calendar.kind.lower()):
            return n
    raise InputError(f"{found.sheet.where} has no block {wanted!r}. It has: {listing(menu)}.")


def _read(found: Located, stem: str, dialect: Dialect) -> list[Series]:
    sheet, parts, dates = found.sheet, [], {}
    for block in found.blocks:
        days = dates[block.rows[0]] = _block_days(found, block, dialect)
        so_far = None if dialect.as_dated else np.concatenate(list(dates.values()))
        parts += [
            (block, part) for part in _by_frequency(found, np.array(block.rows), days, so_far)
        ]
    # Rows of one block that differ in frequency may be a long table's series, so look first.
    block = parts[_choose(found, parts, dialect.block) if len(found.blocks) > 1 else 0][0]
    heading = read_heading(found, block)
    columns = read_columns(found, block, heading)
    rows, days = np.array(block.rows), dates[block.rows[0]]
    numbers = parse_numbers(
        columns.values,
        lambda i, j: f"{sheet.place(rows[i], j)} ({heading.names[j]})",
        decimal=dialect.decimal,
        separator=sheet.separator,
        missing=dialect.missing,
    )
    groups: dict[str, _Dated] = {}
    if columns.keys:
        members: dict[str, list[int]] = {}
        for position, key in enumerate(columns.keys):
            members.setdefault(key, []).append(position)
        for key, own in members.items():
            split = _by_frequency(found, rows[own], days[own], None if dialect.as_dated else days)
            groups[key] = max(split, key=lambda part: part.calendar.per_year)
            if len(split) > 1:
                warn(
                    f"{sheet.where}: {key} has several frequencies; read the "
                    f"{groups[key].calendar.name} rows."
                )
    else:
        groups[""] = parts[_choose(found, parts, dialect.block)][1]

    series = []
    for key, dated in groups.items():
        _check_dates(found, dated)
        positions = np.searchsorted(rows, dated.rows)
        for j in columns.values:
            name = key if key and len(numbers) == 1 else f"{key} {heading.names[j]}".strip()
            source = (
                f"{sheet.where}, {'row' if sheet.transposed else 'column'} {sheet.offset + j + 1}"
            )
            values = numbers[j][positions]
            item = Series.from_days(
                name, dated.days, values, dated.calendar, source, as_dated=dialect.as_dated
            )
            if j in heading.codes:
                item = item.stating(transform_code(heading.codes[j], f"{name} in {sheet.where}"))
            elif heading.codes:
                warn(f"{sheet.where}: {name} has no t-code, so its answers are in levels.")
            series.append(item)
    return fold_grid(series, stem, sheet.where) if is_grid(heading.names.values()) else series


def _lists_series(sheet: Sheet) -> bool:
    """A table of contents has dates too: those on which each series starts and ends."""
    return any(
        all(any(re.fullmatch(words, str(cell), re.I) for cell in row) for words in _CONTENTS)
        for row in sheet.rows[:HEADING_LINES]
    )


def _read_sheet(sheet: Sheet, name: str, dialect: Dialect) -> list[Series]:
    check_cells(len(sheet.rows) * max(map(len, sheet.rows), default=0), sheet.where)
    fewest = 1 if dialect.as_dated else 2
    located = [(table, locate(table, fewest)) for table in tables_in(sheet)]
    stem = PurePath(name).stem
    return named_apart([(table, _read(found, stem, dialect)) for table, found in located if found])


def read_table(content: bytes, name: str, dialect: Dialect) -> list[Series]:
    dialect = dialect.for_file(name)
    for sheet in sheets_of(content, name, dialect.sheet, dialect.encoding):
        if sheet.siblings and _lists_series(sheet):
            continue
        try:
            series = _read_sheet(sheet, name, dialect)
        except InputError as error:
            if sheet.siblings:
                raise InputError(f"{error} --sheet picks another sheet.") from None
            raise
        if any(len(item.observed) for item in series):
            if sheet.siblings:
                warn(
                    f"{name}: read sheet {sheet.name!r}; --sheet picks another of "
                    f"{listing(sheet.siblings)}."
                )
            return series
    raise InputError(
        f"{name} holds no dated table. It needs a column (or a row) of at least two dates, such "
        "as 2020-03-01, 2020-03 or 2020Q1, with numbers beside them."
    )
