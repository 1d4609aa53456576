"""Telling a table's series from its other columns, and unstacking long format."""

import re
from collections import Counter
from dataclasses import dataclass

from ...errors import InputError, listing, warn
from .dates import DATE_WORDS, parse_date
from .headings import NAME_WORDS, Heading
from .locate import Block, Located
from .numbers import is_missing, looks_numeric
from .sheets import Cell, text_of

_FLAGS = re.compile(r"(?:.*[ _])?(?:flags?|status|(?:foot)?notes?|comments?|remarks?|conf)", re.I)
_COUNTER = re.compile(
    r"|#|unnamed: ?\d+|(?:row|obs|line)?[ _]?(?:n[or]?\.?|num(?:ber)?|id)?|index|\.\.\.1|x", re.I
)
_CODE = re.compile("(?:code|[ _]id)$", re.I)
_VALUE = re.compile(r"(?:obs(?:ervation)?[ _]?)?(?:values?|val|wert|valeur|valor)", re.I)


@dataclass(frozen=True)
class Columns:
    values: dict[int, list[Cell]]
    keys: list[str] | None  # in long format, the series of each row


def _counts_rows(cells: list[Cell]) -> bool:
    texts = [text_of(cell) for cell in cells]
    if not all(text.isascii() and text.isdigit() and len(text) < 10 for text in texts):
        return False
    numbers = sorted(map(int, texts))
    return numbers[-1] - numbers[0] < 1.2 * len(numbers) and len(set(numbers)) == len(numbers)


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


def _numeric_keys(
    values: dict[int, list[Cell]], heading: Heading, before: int
) -> dict[int, list[Cell]]:
    """Leading columns of codes, for a long table in which no text says whose row it is."""
    return {
        j: cells
        for j, cells in values.items()
        if j < before and _CODE.search(heading.names[j]) and 2 * len(set(cells)) <= len(cells)
    }


def _keys(
    labels: dict[int, list[Cell]], dates: list[object], heading: Heading, tidy: bool
) -> list[str] | None:
    """The fewest label columns that tell apart the rows of one date."""
    named = [j for j in labels if NAME_WORDS.fullmatch(heading.names.get(j, "?"))]
    if len(set(dates)) > 0.7 * len(dates) and not (tidy and named):
        return None
    chosen: list[int] = []

    def distinct(columns: list[int]) -> int:
        return len(set(zip(dates, *(labels[j] for j in columns), strict=True)))

    while rest := [j for j in labels if j not in chosen]:
        best = max(rest, key=lambda j: (distinct([*chosen, j]), all(labels[j]), j in named))
        if distinct([*chosen, best]) == distinct(chosen) and (chosen or best not in named):
            break
        chosen.append(best)
    if not chosen:
        return None
    return [
        " ".join(map(text_of, row))
        for row in zip(*(labels[j] for j in sorted(chosen)), strict=True)
    ]


def read_columns(found: Located, block: Block, heading: Heading) -> Columns:
    sheet, rows = found.sheet, [found.sheet.rows[i] for i in block.rows]
    lengths = Counter(map(len, rows))
    width = max(*lengths, max(heading.names, default=0) + 1)
    short = sum(
        count for length, count in lengths.items() if length <= max(heading.names, default=0)
    )
    if short and sheet.separator == " ":
        raise InputError(
            f"{sheet.where}: with spaces between fields, a short row is ambiguous. Mark its gaps "
            "NA."
        )
    if short:
        warn(f"{sheet.where}: {short} rows end early; their last cells are taken as missing.")
    table = zip(*(row + [""] * (width - len(row)) for row in rows), strict=True)
    dates: list[object] = [found.stamps[i] for i in block.rows]
    stacked = len(set(dates)) <= 0.7 * len(dates)
    values, labels, skipped = {}, {}, {}
    for j, column in enumerate(table):
        cells, name = list(column), heading.names.get(j, "")
        if j == found.column or (not name and all(map(is_missing, cells))):
            continue
        if sheet.transposed and set(cells) == {""}:  # a title or a note
            skipped[j] = name
            continue
        counter = (not name and j <= found.column + 1) or (
            name
            and _COUNTER.fullmatch(name)
            and (j < found.column or name.lower() not in ("x", "n", "index"))
        )
        if (
            (
                _FLAGS.fullmatch(name)
                and (_is_text(cells) or not all(looks_numeric(c) for c in cells))
            )
            or (counter and _counts_rows(cells))
            or (DATE_WORDS.fullmatch(name) and name.lower() not in ("data", "ds"))
        ):
            skipped[j] = name
        elif _is_text(cells) or (stacked and name and NAME_WORDS.fullmatch(name)):
            labels[j] = cells
        elif not name:
            i = next(i for i, cell in zip(block.rows, cells, strict=True) if not is_missing(cell))
            raise InputError(
                f"{sheet.place(i, j)}: {text_of(sheet.cell(i, j))!r} has no name in the heading. "
                "Name its column, or look for a stray separator in that row."
            )
        else:
            values[j] = cells
    tidy = [j for j in values if _VALUE.fullmatch(heading.names[j])]
    keys = _keys(labels, dates, heading, bool(tidy))
    if stacked and not keys:
        codes = _numeric_keys(values, heading, found.column)
        keys = _keys(codes, dates, heading, tidy=False)
        values = {j: cells for j, cells in values.items() if not (keys and j in codes)}
    if keys and tidy:
        skipped |= {j: heading.names[j] for j in values if j != tidy[0]}
        values = {tidy[0]: values[tidy[0]]}
    if not keys:
        skipped |= {j: heading.names.get(j, "") for j in labels}
    if skipped:
        which = listing(
            repr(name) if name else f"number {j + 1}" for j, name in sorted(skipped.items())
        )
        lines = "rows" if sheet.transposed else "columns"
        warn(f"{sheet.where}: skipped {lines} of text, dates, flags or row numbers: {which}.")
    return Columns(values, keys)
