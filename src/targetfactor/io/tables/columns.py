"""Telling a table's series from its other columns."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from ...errors import InputError, listing, warn
from .dates import Stamp, parse_date
from .headings import Heading
from .locate import Block, Located
from .long_format import (
    Cells,
    is_stacked,
    key_columns,
    keys_of,
    names_series,
    numeric_codes,
    tell_rows_apart,
    written_out,
)
from .marks import is_missing
from .numbers import looks_numeric
from .sheets import Cell, text_of
from .words import DATE_WORDS, bare_heading

_FLAGS = re.compile(r"(?:.*[ _])?(?:flags?|status|(?:foot)?notes?|comments?|remarks?|conf)", re.I)
_COUNTER = re.compile(
    r"|#|unnamed: ?\d+|(?:row|obs|line)?[ _]?(?:n[or]?\.?|num(?:ber)?|id)?|index|\.\.\.1|x", re.I
)
_VALUE = re.compile(r"(?:obs(?:ervation)?[ _]?)?(?:values?|val|wert|valeur|valor)", re.I)


@dataclass(frozen=True)
class Columns:
    values: Cells
    keys: list[str] | None  # in long format, the series of each row
    texts: Cells  # the columns of words that are no part of a key


def cells_of(found: Located, block: Block) -> Cells:
    """The block's columns, but for its dates."""
    columns = zip_longest(*(found.sheet.rows[i] for i in block.rows), fillvalue="")
    return {j: list(cells) for j, cells in enumerate(columns) if j != found.column}


def holding_numbers(table: Cells) -> set[int]:
    return {
        j
        for j, cells in table.items()
        if looks_numeric(cells[len(cells) // 2]) or any(map(looks_numeric, set(cells)))
    }


def _whole_numbers(cells: list[Cell]) -> list[int]:
    """Nothing, unless every cell is one."""
    texts = [text_of(cell) for cell in cells]
    are_whole = all(text.isascii() and text.isdigit() and len(text) < 10 for text in texts)
    return list(map(int, texts)) if are_whole else []


def _counts_rows(cells: list[Cell], name: str, place: int) -> bool:
    """`place` counts from the column of dates. Left of it, a count of one a row needs no name."""
    if name:
        is_called_so = _COUNTER.fullmatch(name) and (
            place < 0 or name.lower() not in ("x", "n", "index")
        )
    else:
        is_called_so = place <= 1
    numbers = _whole_numbers(cells) if is_called_so or place < 0 else []
    if not numbers or len(set(numbers)) < len(numbers):
        return False
    if is_called_so:
        return max(numbers) - min(numbers) < 1.2 * len(numbers)
    return len(numbers) > 3 and max(numbers) - min(numbers) == len(numbers) - 1


def _restates_dates(cells: list[Cell], dates: list[Stamp]) -> bool:
    """Such as the year, 2001.79 or 200110 beside October 2001."""

    def is_in_year(cell: Cell, date: Stamp, scale: int) -> bool:
        try:
            return date.year <= float(text_of(cell).replace(",", ".")) / scale <= date.year + 1
        except ValueError:
            return False

    return len(cells) > 3 and any(
        all(is_in_year(cell, date, scale) for cell, date in zip(cells, dates, strict=True))
        for scale in (1, 100, 10_000)
    )


def _is_text(cells: list[Cell]) -> bool:
    if any(looks_numeric(cell) and not parse_date(str(cell)) for cell in cells[:1] + cells[-1:]):
        return False
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled or not all(isinstance(cell, str) for cell in filled[:50]):
        return False
    if all(parse_date(str(cell)) for cell in filled[:20]):
        return True
    # Cells such as 1.2M are mistyped numbers, to be named, rather than labels to be skipped.
    numeric = (looks_numeric(cell) or re.match(r"[-+$]?\d+[.,]\d", str(cell)) for cell in filled)
    return not any(numeric)


def _is_apparatus(cells: list[Cell], name: str, place: int, dates: list[Stamp]) -> bool:
    """Whether it holds flags, row numbers or the dates once more."""
    word = bare_heading(name)
    if _FLAGS.fullmatch(word) and (_is_text(cells) or not all(map(looks_numeric, cells))):
        return True
    if DATE_WORDS.fullmatch(word) and word.lower() not in ("data", "ds"):
        return True
    return _counts_rows(cells, name, place) or _restates_dates(cells, dates)


def _note_short_rows(found: Located, block: Block, heading: Heading) -> None:
    sheet, last = found.sheet, max(heading.names, default=0)
    lengths = Counter(len(sheet.rows[i]) for i in block.rows)
    short = sum(count for length, count in lengths.items() if length <= last)
    if short and sheet.separator == " ":
        raise InputError(
            f"{sheet.where}: with spaces between fields, a short row is ambiguous. Mark its gaps "
            "NA."
        )
    if short:
        warn(f"{sheet.where}: {short} rows end early; their last cells are taken as missing.")


def _unnamed(found: Located, block: Block, column: int, cells: list[Cell]) -> InputError:
    i, cell = next(pair for pair in zip(block.rows, cells, strict=True) if not is_missing(pair[1]))
    remedy = "Name its column, or look for a stray separator in that row. If the names are in "
    remedy += "another row, pass --header-row."
    return InputError(
        f"{found.sheet.place(i, column)}: {text_of(cell)!r} has no name in the heading. "
        + ("Name its row." if found.sheet.transposed else remedy)
    )


def _attributes(values: Cells, value: int, name: str, is_long: bool) -> list[int]:
    """The other numbers beside a column called "value", such as a base year or the decimals."""
    all_are = is_long or name.lower().startswith("obs")
    return [j for j, cells in values.items() if j != value and (all_are or len(set(cells)) == 1)]


def read_columns(found: Located, block: Block, heading: Heading, table: Cells) -> Columns:
    _note_short_rows(found, block, heading)
    names = heading.names
    blank: list[Cell] = [""] * len(block.rows)
    table = table | {j: blank for j in names if j not in table}
    dates = [stamp for i in block.rows if (stamp := found.stamps[i])]
    stacked = is_stacked(dates)
    values, labels, empty, skipped = {}, {}, {}, []
    for j, cells in table.items():
        name, is_key = names.get(j, ""), stacked and names_series(names.get(j, ""))
        if all(map(is_missing, cells)) and not (is_key and any(cells)):
            is_title = found.sheet.transposed and not any(cells)
            if name and not is_title and not _is_apparatus(cells, name, j - found.column, dates):
                empty[j] = cells
        elif _is_apparatus(cells, name, j - found.column, dates):
            skipped.append(j)
        elif is_key or _is_text(cells):
            labels[j] = cells
        elif name:
            values[j] = cells
        else:
            raise _unnamed(found, block, j, cells)

    value = next((j for j in values if _VALUE.fullmatch(bare_heading(names[j]))), None)
    labels = written_out(labels, dates)
    keyed = key_columns(labels, dates, names, has_value=value is not None)
    if stacked and not (keyed and tell_rows_apart(labels, keyed, dates)):
        codes = numeric_codes(values, names, found.column, value)
        with_codes = key_columns(labels | codes, dates, names, has_value=False)
        if codes.keys() & with_codes:
            keyed, labels = with_codes, labels | codes
            values = {j: cells for j, cells in values.items() if j not in codes}
    if value is not None:
        skipped += _attributes(values, value, names[value], is_long=bool(keyed))
    elif values and not keyed:  # these may be months of a grid; if not, they are named at the end
        values |= empty
    values = {j: values[j] for j in sorted(values) if j not in skipped}
    if skipped := sorted([*skipped, *([] if keyed else labels)]):
        which = listing(repr(names[j]) if j in names else f"number {j + 1}" for j in skipped)
        lines = "rows" if found.sheet.transposed else "columns"
        warn(f"{found.sheet.where}: skipped {lines} of text, dates, flags or row numbers: {which}.")
    texts = {j: cells for j, cells in labels.items() if j not in keyed}
    keys = keys_of(labels, keyed, dates, found.sheet.where) if keyed else None
    return Columns(values, keys, texts)
