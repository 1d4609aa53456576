"""Tables that stand side by side in one sheet, each with its own column of dates."""

import re
from dataclasses import replace
from itertools import pairwise

from ...data.panel import finest
from ...data.series import Series
from ...errors import listing, warn
from .blocks import read_block
from .choosing import choose_table
from .dates import parse_date
from .dialect import Dialect
from .locate import Located, locate
from .marks import is_missing
from .numbers import looks_numeric
from .sheets import HEADING_LINES, Sheet, text_of, transposed
from .words import DATE_WORDS

_COUNTER = "._0123456789"
_YEAR = re.compile(r"1[7-9]\d\d|20\d\d")


def _date_word(text: str) -> str:
    """Return a heading for dates without any number that tells its repeats apart, or else ""."""
    word = text.lower().rstrip(_COUNTER)
    return word if DATE_WORDS.fullmatch(word) else ""


def _counts_years(texts: list[str]) -> bool:
    """Tell whether a column's numbers are consecutive years."""
    numbers = [text for text in texts if text[:1].isdigit() and looks_numeric(text)]
    if len(numbers) < 3 or not all(map(_YEAR.fullmatch, numbers)):
        return False
    return {int(later) - int(year) for year, later in pairwise(numbers)} in ({1}, {-1})


def table_starts(sheet: Sheet) -> list[int]:
    """Find the columns that begin a table: distinct dates with numbers to their right.

    A further one may just as well say when its row was published. So it must have the first one's
    heading, or an empty column before it, or end in another row.
    """
    columns = [list(map(text_of, cells)) for cells in transposed(sheet.rows[: 2 * HEADING_LINES])]
    starts: list[int] = []
    first_heading = ""

    def last_row(j: int) -> int:
        rows = reversed(range(len(sheet.rows)))
        return next(
            i for i in rows if sheet.cell(i, j + 1) != "" or parse_date(str(sheet.cell(i, j)))
        )

    for j, (texts, right) in enumerate(pairwise(columns)):
        is_apart = j == 0 or not any(columns[j - 1])
        are_years = is_apart and _counts_years(texts)
        words = (text for text in texts[:HEADING_LINES] if text[:1].isalpha())
        named = are_years or any(map(_date_word, words))
        if not named and looks_numeric(texts[len(texts) // 2]):
            continue
        rows = [i for i, t in enumerate(texts) if (named if looks_numeric(t) else parse_date(t))]
        if not len({texts[i] for i in rows}) == len(rows) > 2:
            continue
        above, beside = max(rows[0] - 1, 0), [right[i] for i in rows if not is_missing(right[i])]
        if sum(map(looks_numeric, beside)) <= len(beside) / 2 or _date_word(right[above]):
            continue
        heading = texts[above].lower().rstrip(_COUNTER) if rows[0] else ""
        is_written = not looks_numeric(texts[rows[0]])
        if not starts:
            starts, first_heading = [j], heading
        elif (
            heading == first_heading
            or are_years
            or (is_written and (is_apart or last_row(j) != last_row(starts[0])))
        ):
            starts.append(j)
    return starts


def _title(sheet: Sheet) -> str:
    top = next((row for row in sheet.rows if any(row)), [])
    title = next((text for text in map(text_of, top) if text), "")
    return "" if _date_word(title) else title


def _place(found: Located, series: list[Series]) -> str:
    names = listing((repr(item.name) for item in series), 3)
    return f"{found.sheet.crossing(found.column)}: {names}"


def _differ_only_in_frequency(tables: list[tuple[Located, list[Series]]]) -> bool:
    """Recognise the same series at several frequencies, such as years beside their quarters."""
    names = {tuple(item.name for item in series) for _, series in tables}
    kinds = [found.stamps[found.blocks[0].rows[0]] for found, _ in tables]
    written_as = {stamp.kind.replace("?", "D") for stamp in kinds if stamp}
    return len(names) == 1 and len(written_as) == len(tables) > 1


def read_side_by_side(
    sheet: Sheet,
    starts: list[int],
    column: int | None,
    name_rows: tuple[int, ...],
    stem: str,
    dialect: Dialect,
) -> list[Series]:
    """Read all of the tables, or the one whose dates are in `column`.

    Where they repeat their names, each one's title goes in front.
    """
    tables, fewest = [], 1 if dialect.as_dated else 2
    for start, left, right in zip(starts, [0, *starts[1:]], [*starts[1:], None], strict=True):
        part = replace(sheet, rows=[row[left:right] for row in sheet.rows], offset=left)
        if column in (None, start):
            found = locate(part, fewest, None if column is None else start - left, name_rows)
            own = dialect if found and len(found.blocks) > 1 else replace(dialect, block=None)
            series = read_block(found, stem, own) if found else []
            tables += [(found, series)] if found and series else []
    if column is not None:
        others = listing(sheet.crossing(start) for start in starts if start != column)
        warn(
            f"{sheet.where}: left out the tables beside it, whose dates are in {others}.",
            code="tables-left-out",
        )
    elif _differ_only_in_frequency(tables):
        menu = [(finest(series), _place(found, series)) for found, series in tables]
        return tables[choose_table(menu, dialect.block, sheet.where)][1]
    else:
        warn(
            f"{sheet.where}: read {len(starts)} tables side by side, each by its own dates.",
            code="side-by-side",
        )
    names = [item.name for _, series in tables for item in series]
    if len(tables) == 1 or len(set(names)) == len(names):
        return [item for _, series in tables for item in series]
    return [
        item.but(name=f"{_title(found.sheet)} {item.name}".strip())
        for found, series in tables
        for item in series
    ]
