"""Finding the dated tables in a sheet: which way time runs, its column, and the blocks."""

import re
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from ...errors import InputError, listing, warn
from .dates import DATE_WORDS, Stamp, by_column, numeric_dates, parse_date, unflagged
from .numbers import is_missing, looks_numeric
from .sheets import HEADING_LINES, Cell, Sheet, text_of, transposed
from .split_dates import join_date_parts

_BARE = re.compile(r"[0-9]{1,12}(?:[.,][0-9]+)?")
_MONTH_DOT_YEAR = re.compile(r"(?:0?[1-9]|1[0-2])\.(?:19|20)[0-9]{2}")
_FLAGS = re.compile("[bdefnprsuz]{1,3}")


@dataclass
class Block:
    """Dated rows, and the undated ones between them and the block before."""

    above: list[int]
    rows: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Located:
    sheet: Sheet
    column: int
    stamps: list[Stamp | None]
    blocks: list[Block]


def _stamps(cells: list[Cell], leading: bool) -> list[Stamp | None]:
    """The dates along one line. Bare numbers count if named as dates, or first and in order."""
    texts = [unflagged(text_of(cell)) for cell in cells]
    stamps = [parse_date(text) for text in texts]
    bare = [i for i, text in enumerate(texts) if _BARE.fullmatch(text)]
    named = any(DATE_WORDS.fullmatch(text) for text in texts[: bare[-1]]) if bare else False
    if named or (bare and leading):
        numbers = [float(texts[i].replace(",", ".")) for i in bare]
        steps, found = np.sign(np.diff(numbers)), [stamps[i] for i in bare]
        if all(_MONTH_DOT_YEAR.fullmatch(texts[i]) for i in bare):
            found = [parse_date(texts[i].replace(".", "/")) for i in bare]
        elif named or any(stamps) or abs(steps.sum()) >= 0.8 * len(steps) or (steps >= 0).all():
            found = numeric_dates(numbers, named)
        for i, stamp in zip(bare, found, strict=True):
            stamps[i] = stamp
    return by_column(texts, stamps)


def _best_line(
    lines: list[list[Cell]], leading: int, fewest: int = 2
) -> tuple[tuple[int, int], int, list[Stamp | None]]:
    """The line with the most distinct dates; written-out dates outrank bare numbers."""
    best: tuple[tuple[int, int], int, list[Stamp | None]] = ((0, 0), 0, [])
    for position, cells in enumerate(lines):
        probe = [c for c in cells[:: max(1, len(cells) // 12)] + cells[-3:] if isinstance(c, str)]
        named = any(isinstance(c, str) and DATE_WORDS.fullmatch(c) for c in cells[:HEADING_LINES])
        if not (
            position < leading
            or named
            or any((not looks_numeric(c) and parse_date(c)) or c.count(".") == 2 for c in probe)
        ):
            continue
        stamps = _stamps(cells, position < leading)
        count = len(set(stamps) - {None})
        dated = [cell for cell, stamp in zip(cells, stamps, strict=True) if stamp]
        written = sum(not _BARE.fullmatch(text_of(cell)) for cell in dated) > len(dated) / 2
        merit = (count * (4 if written or named else 1) if count >= fewest else 0, int(named))
        if merit > best[0]:
            best = merit, position, stamps
    return best


def _blocks(sheet: Sheet, column: int, stamps: list[Stamp | None], fewest: int) -> list[Block]:
    blocks: list[Block] = []
    pending: list[int] = []

    def values(i: int) -> list[Cell]:
        return [c for j, c in enumerate(sheet.rows[i]) if j != column and not is_missing(c)]

    def has_numbers(i: int) -> bool:
        cells = values(i)
        return bool(cells) and 2 * sum(map(looks_numeric, cells)) >= len(cells)

    def is_heading(i: int) -> bool:
        flags = sheet.transposed and all(_FLAGS.fullmatch(str(cell)) for cell in values(i))
        return bool(values(i)) and not has_numbers(i) and not flags

    def starts_again(i: int) -> bool:
        dates = [stamps[r] for r in blocks[-1].rows]
        return stamps[i] == dates[0] and len(set(dates)) == len(dates) > 1

    def refuse(i: int) -> InputError:
        return InputError(
            f"{sheet.place(i, column)}: {text_of(sheet.cell(i, column))!r} is not a date, but "
            "has numbers beside it. Correct the date, or delete the row."
        )

    for i, stamp in enumerate(stamps):
        if stamp is None or (
            (not blocks or pending) and not any(stamps[i + 1 : i + 2]) and not values(i)
        ):
            label = text_of(sheet.cell(i, column))
            beside_dates = any(stamps[max(i - 1, 0) : i + 2])
            if (
                beside_dates
                and re.search(r"^\d|\d{4}$", label)
                and len(label) < 26
                and has_numbers(i)
            ):
                raise refuse(i)
            pending.append(i)
            continue
        if pending or not blocks:
            headed = list(filter(is_heading, pending))
            earlier = [sheet.rows[r] for r in blocks[-1].above] if blocks else []
            new = any(sheet.rows[r] not in earlier for r in headed)
            if not blocks or new or (headed and starts_again(i)):
                blocks.append(Block(pending))
            else:  # blank lines, a remark, or the same heading after a page break
                for r in filter(has_numbers, pending):
                    raise refuse(r)
            pending = []
        blocks[-1].rows.append(i)
    blocks = [
        b for b in blocks if len(b.rows) >= fewest or (b is blocks[-1] and b is not blocks[0])
    ]
    blocks = [b for b in blocks if any(looks_numeric(c) for i in b.rows for c in values(i))]
    footer = [sheet.line(i) for i in pending if has_numbers(i)]
    if blocks and footer:
        warn(f"{sheet.where}: skipped undated numbers after the table ({listing(footer, 4)}).")
    return blocks


def locate(sheet: Sheet, fewest: int = 2) -> Located | None:
    """The dated table, if it has at least `fewest` dates."""
    sheet = join_date_parts(sheet)
    columns = transposed(sheet.rows)
    first_used = next((j for j, cells in enumerate(columns) if any(cells)), 0)
    merit, column, stamps = _best_line(columns, first_used + 2, fewest)
    # Time runs across if a row near the top holds more dates than any column.
    top = sheet.rows[:HEADING_LINES]
    first_numbers = next((i for i, row in enumerate(top) if sum(map(looks_numeric, row)) > 1), 0)
    across = _best_line(top, first_numbers + 1) if merit[0] < 4 * len(columns) else ((0, 0), 0, [])
    if across[0][0] > merit[0]:
        merit, column, stamps = across
        titles = [i for i in range(column) if sum(map(looks_numeric, top[i])) < 2]
        for cells, i in product(columns, titles):
            cells[i] = ""
        sheet = replace(sheet, rows=columns, transposed=True)
    blocks = _blocks(sheet, column, stamps, fewest) if merit[0] else []
    return Located(sheet, column, stamps, blocks) if blocks else None
