"""Finding the dated tables in a sheet: which way time runs, its column, and the blocks."""

import re
from dataclasses import dataclass, field, replace

from ....errors import InputError, did_you_mean, listing, warn
from ....text import composed
from ..cells.dates import YEAR, Stamp, no_date, parse_date, within_year
from ..cells.numbers import is_missing, looks_numeric
from ..cells.sheets import HEADING_LINES, Cell, Sheet, text_of, transposed
from ..cells.words import FLAG_LETTERS
from .candidates import (
    Candidate,
    PoorReading,
    best_of,
    candidate,
    candidates_across,
    candidates_down,
)
from .split_dates import join_date_parts, with_headings_split
from .translated import translated

_FLAGS = re.compile(FLAG_LETTERS)


@dataclass
class Block:
    """A run of dated rows, and the undated rows above it that may be its heading."""

    above: list[int]
    rows: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Located:
    """A sheet's line of dates, and the blocks of rows that it dates."""

    sheet: Sheet  # transposed, if time runs across
    column: int
    stamps: list[Stamp | None]
    blocks: list[Block]
    name_rows: tuple[int, ...] = ()  # the first block's rows of names, if the user gave them


def _no_date(sheet: Sheet, row: int, column: int) -> InputError:
    kind = "column" if sheet.transposed else "row"
    return InputError(
        f"{sheet.quote(row, column)} {no_date(text_of(sheet.cell(row, column)))}, but "
        f"has numbers beside it. Correct the date, or delete the {kind} if it is a total or a "
        "remark. If the table was not found rightly, pass --date-column or --header-row."
    )


def _blocks(chosen: Candidate, fewest: int, first_row: int) -> list[Block]:
    """Split the dated rows at each new heading. Rows before `first_row` are always heading."""
    sheet, column, stamps = chosen.sheet, chosen.column, chosen.stamps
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

    def is_stray_date(i: int) -> bool:
        """Recognise a date among the titles, such as the day of the download."""
        return (not blocks or bool(pending)) and not any(stamps[i + 1 : i + 2]) and not values(i)

    def is_mistyped_date(i: int) -> bool:
        label = text_of(sheet.cell(i, column))
        is_like_one = re.search(r"^\d|\d{4}$", label) and len(label) < 26
        return bool(is_like_one and any(stamps[max(i - 1, 0) : i + 2]) and has_numbers(i))

    for i, stamp in enumerate(stamps):
        if stamp is None or is_stray_date(i):
            if i >= first_row and is_mistyped_date(i):
                raise _no_date(sheet, i, column)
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
                    raise _no_date(sheet, r, column)
            pending = []
        blocks[-1].rows.append(i)
    blocks = [
        b for b in blocks if len(b.rows) >= fewest or (b is blocks[-1] and b is not blocks[0])
    ]
    blocks = [b for b in blocks if any(looks_numeric(c) for i in b.rows for c in values(i))]
    footer = [sheet.line(i) for i in pending if has_numbers(i)]
    if blocks and footer:
        warn(
            f"{sheet.where}: skipped undated numbers after the table ({listing(footer, 4)}).",
            code="undated-numbers",
        )
    return blocks


def _without_titles(chosen: Candidate) -> Candidate:
    """Where time runs across, blank the titles above the dates, but keep names of groups."""
    sheet = chosen.sheet
    repeats = chosen.distinct < sum(map(bool, chosen.stamps))
    for j in range(chosen.column):
        numbers = sum(looks_numeric(row[j]) for row in sheet.rows)
        if numbers == 1 or (numbers == 0 and not repeats):
            for row in sheet.rows:
                row[j] = ""
    return chosen


def column_named(sheet: Sheet, given: object, name_rows: tuple[int, ...] = ()) -> int | None:
    """Find the column, from 0, that `date_column` gives by heading, or else by letter or number."""
    if given is None:
        return None
    text = composed(str(given)).strip().casefold()
    headings = [sheet.rows[i] for i in name_rows] or sheet.rows[: 2 * HEADING_LINES]
    for row in headings if re.search(r"\D", text) else ():
        if text in (texts := [text_of(cell).casefold() for cell in row]):
            return texts.index(text)
    number = int(text) if re.fullmatch("[0-9]{1,9}", text) else 0
    if re.fullmatch("[a-z]{1,3}", text):
        number = sum((ord(letter) - 96) * 26**place for place, letter in enumerate(text[::-1]))
    width = max(map(len, sheet.rows), default=0)
    if not 1 <= number <= width:
        hint = did_you_mean(given, (cell for row in headings for cell in row))
        raise PoorReading(
            f"{sheet.where} has no column {given!r}. {hint}Give --date-column a heading, a letter, "
            f"or a number from 1 to {width}."
        )
    return number - 1


def _chosen(
    sheet: Sheet, fewest: int, column: int | None, name_rows: tuple[int, ...]
) -> Candidate | None:
    first_row = max(name_rows, default=-1) + 1
    if column is not None:
        named = candidate(sheet, column, insist=True, first_row=first_row)
        if named.distinct < fewest:
            raise InputError(
                f"{sheet.where}: {sheet.crossing(column)} holds no dates. Check --date-column, or "
                "write them as 2020-03-01, 2020-03 or 2020Q1."
            )
        return named
    columns = transposed(sheet.rows)
    found = [each for each in candidates_down(sheet, columns, first_row) if each.distinct >= fewest]
    if name_rows:  # a heading of dates says that time runs across
        turned = replace(sheet, rows=columns, transposed=True)
        across = [candidate(turned, i, insist=True) for i in name_rows]
        if across := [each for each in across if each.distinct >= 2]:
            return across[0]
    elif not any(each.is_written and each.distinct >= len(columns) for each in found):
        found += [each for each in candidates_across(sheet, columns) if each.distinct >= 2]
    return best_of(found) if found else None


def locate(
    sheet: Sheet, fewest: int = 2, column: int | None = None, name_rows: tuple[int, ...] = ()
) -> Located | None:
    """Find a table of at least `fewest` dates. `column` and `name_rows` are the user's."""
    sheet, column = join_date_parts(sheet, column)
    chosen = _chosen(sheet, fewest, column, name_rows)
    if chosen is None and (split := with_headings_split(sheet)):
        chosen = _chosen(join_date_parts(translated(split))[0], fewest, column, name_rows)
    if chosen is None:
        return None
    chosen.adopt()
    if chosen.sheet.transposed:
        chosen, name_rows = _without_titles(chosen), ()
    blocks = _blocks(chosen, fewest, max(name_rows, default=-1) + 1)
    return (
        Located(chosen.sheet, chosen.column, chosen.stamps, blocks, name_rows) if blocks else None
    )


def closest_to_dates(sheet: Sheet) -> str:
    """Say which cells of a sheet without a dated table are most like dates, as a sentence."""
    rows = sheet.rows[: 4 * HEADING_LINES]
    lines = {f"column {j + 1}": cells for j, cells in enumerate(transposed(rows))}
    lines |= {f"row {i + 1}": cells for i, cells in enumerate(rows[:HEADING_LINES])}

    def likeness(text: str) -> int:
        has_year = re.search(rf"(?<![\d.,])(?:{YEAR.pattern})(?!\d)", text) and len(text) < 40
        is_part = within_year(text) or (
            re.search(r"^\d|\b\d{4}$", text) and not looks_numeric(text)
        )
        return 2 if has_year or parse_date(text) else int(bool(is_part))

    texts = {
        place: list(filter(None, dict.fromkeys(map(text_of, c)))) for place, c in lines.items()
    }
    place = max(texts, key=lambda place: sum(map(likeness, texts[place])), default="")
    if not any(texts.values()):
        return "It is empty."
    line = texts[place] or next(own for own in texts.values() if own)
    cells = sorted(line, key=likeness, reverse=True)[:3]
    shown = listing(repr(text[:40]) for text in cells)
    place += f" of sheet {sheet.name!r}" * bool(sheet.name)
    if not likeness(cells[0]):
        return f"No cell is like a date, and the first column has {shown}."
    return f"The cells most like dates are in {place}: {shown}."
