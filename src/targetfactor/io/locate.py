"""Finding the dated tables in a sheet: which way time runs, its column, and the blocks."""

import re
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from ..errors import InputError, listing, warn
from .dates import DATE_WORDS, Stamp, numeric_dates, parse_date, with_quarters
from .numbers import is_missing, looks_numeric
from .sheets import Cell, Sheet, check_cells, text_of

_BARE = re.compile(r"[0-9]{1,12}(?:[.,][0-9]+)?")
_PARTS = {
    "year|yyyy|jahr": "{}",
    "quarter|qtr|q|quartal": " Q{}",
    "month|mm|monat": "-{}",
    "day|dd": "-{}",
}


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
    texts = [text_of(cell) for cell in cells]
    stamps = with_quarters(texts, [parse_date(text) for text in texts])
    bare = [i for i, text in enumerate(texts) if _BARE.fullmatch(text)]
    named = any(DATE_WORDS.fullmatch(text) for text in texts[: bare[-1]]) if bare else False
    if not (named or (bare and leading)):
        return stamps
    numbers = [float(texts[i].replace(",", ".")) for i in bare]
    steps = np.sign(np.diff(numbers))
    if named or any(stamps) or abs(steps.sum()) >= 0.8 * len(steps) or (steps >= 0).all():
        for i, stamp in zip(bare, numeric_dates(numbers, named), strict=True):
            stamps[i] = stamp
    return stamps


def _best_line(
    lines: list[list[Cell]], leading: int
) -> tuple[tuple[int, int], int, list[Stamp | None]]:
    """The line with the most distinct dates; written-out dates outrank bare numbers."""
    best: tuple[tuple[int, int], int, list[Stamp | None]] = ((0, 0), 0, [])
    for position, cells in enumerate(lines):
        probe = [c for c in cells[:: max(1, len(cells) // 12)] + cells[-3:] if isinstance(c, str)]
        named = any(isinstance(c, str) and DATE_WORDS.fullmatch(c) for c in cells[:30])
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
        merit = (count * (4 if written or named else 1) if count > 1 else 0, int(named))
        if merit > best[0]:
            best = merit, position, stamps
    return best


def _join_date_parts(sheet: Sheet) -> Sheet:
    """Put columns for the year and the quarter, or the month and day, into the year's."""
    for top, row in enumerate(sheet.rows[:30]):
        found = {
            form_key: j
            for form_key in _PARTS
            for j, cell in enumerate(row)
            if re.fullmatch(form_key, str(cell), re.I)
        }
        year, quarter, month, day = _PARTS
        if year not in found or not (quarter in found or month in found):
            continue
        parts = [
            key
            for key in ((year, month, day) if month in found else (year, quarter))
            if key in found
        ]
        rows = [list(line) for line in sheet.rows]
        for i in range(top + 1, len(rows)):
            texts = [
                text_of(sheet.cell(i, found[key])).lstrip("QqM" if key == quarter else "")
                for key in parts
            ]
            if all(texts) and texts[0].isdigit():
                rows[i][found[year]] = "".join(
                    _PARTS[key].format(text) for key, text in zip(parts, texts, strict=True)
                )
        return replace(sheet, rows=rows)
    return sheet


def _blocks(sheet: Sheet, column: int, stamps: list[Stamp | None]) -> list[Block]:
    blocks: list[Block] = []
    pending: list[int] = []

    def values(i: int) -> list[Cell]:
        return [c for j, c in enumerate(sheet.rows[i]) if j != column and not is_missing(c)]

    def has_numbers(i: int) -> bool:
        cells = values(i)
        return bool(cells) and 2 * sum(map(looks_numeric, cells)) >= len(cells)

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
            headed = [r for r in pending if values(r) and not has_numbers(r)]
            earlier = [sheet.rows[r] for r in blocks[-1].above] if blocks else []
            if not blocks or any(sheet.rows[r] not in earlier for r in headed):
                blocks.append(Block(pending))
            else:  # blank lines, a remark, or the same heading after a page break
                for r in filter(has_numbers, pending):
                    raise refuse(r)
            pending = []
        blocks[-1].rows.append(i)
    blocks = [b for b in blocks if len(b.rows) > 1 or (b is blocks[-1] and b is not blocks[0])]
    blocks = [b for b in blocks if any(looks_numeric(c) for i in b.rows for c in values(i))]
    footer = [sheet.line(i) for i in pending if has_numbers(i)]
    if blocks and footer:
        warn(f"{sheet.where}: skipped undated numbers after the table ({listing(footer, 4)}).")
    return blocks


def locate(sheet: Sheet) -> Located | None:
    check_cells(len(sheet.rows) * max(map(len, sheet.rows), default=0), sheet.where)
    sheet = _join_date_parts(sheet)
    columns: list[list[Cell]] = [list(cells) for cells in zip_longest(*sheet.rows, fillvalue="")]
    first_used = next((j for j, cells in enumerate(columns) if any(cells)), 0)
    merit, column, stamps = _best_line(columns, first_used + 2)
    # Time runs across if a row near the top holds more dates than any column.
    top = [row if i < 30 else [] for i, row in enumerate(sheet.rows[:30])]
    first_numbers = next((i for i, row in enumerate(top) if sum(map(looks_numeric, row)) > 1), 0)
    across = _best_line(top, first_numbers + 1) if merit[0] < 4 * len(columns) else ((0, 0), 0, [])
    if across[0][0] > merit[0]:
        (merit, column, stamps), sheet = across, replace(sheet, rows=columns, transposed=True)
    blocks = _blocks(sheet, column, stamps) if merit[0] else []
    return Located(sheet, column, stamps, blocks) if blocks else None
