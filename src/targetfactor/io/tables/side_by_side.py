"""Tables that stand side by side in one sheet, each with its own column of dates."""

from dataclasses import replace
from itertools import pairwise

from ...data.series import Series
from ...errors import warn
from .dates import DATE_WORDS, parse_date
from .numbers import is_missing, looks_numeric
from .sheets import HEADING_LINES, Sheet, text_of, transposed

_COUNTER = "._0123456789"


def _date_word(text: str) -> str:
    """A heading for dates, without the number that tells its repeats apart; else nothing."""
    word = text.lower().rstrip(_COUNTER)
    return word if DATE_WORDS.fullmatch(word) else ""


def _starts(sheet: Sheet) -> list[int]:
    """The columns of distinct dates that have numbers to their right, and begin a table.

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
        named = any(map(_date_word, texts[:HEADING_LINES]))
        if not named and looks_numeric(texts[len(texts) // 2]):
            continue
        rows = [i for i, t in enumerate(texts) if (named if looks_numeric(t) else parse_date(t))]
        if not len({texts[i] for i in rows}) == len(rows) > 2:
            continue
        above, beside = max(rows[0] - 1, 0), [right[i] for i in rows if not is_missing(right[i])]
        if sum(map(looks_numeric, beside)) <= len(beside) / 2 or _date_word(right[above]):
            continue
        heading = texts[above].lower().rstrip(_COUNTER) if rows[0] else ""
        if not starts:
            starts, first_heading = [j], heading
        elif heading == first_heading or (
            not looks_numeric(texts[rows[0]])
            and (not any(columns[j - 1]) or last_row(j) != last_row(starts[0]))
        ):
            starts.append(j)
    return starts


def tables_in(sheet: Sheet) -> list[Sheet]:
    starts = _starts(sheet)[1:]
    if not starts:
        return [sheet]
    warn(f"{sheet.where}: read {len(starts) + 1} tables side by side, each by its own dates.")
    return [
        replace(sheet, rows=[row[left:right] for row in sheet.rows], offset=left)
        for left, right in zip([0, *starts], [*starts, None], strict=True)
    ]


def named_apart(tables: list[tuple[Sheet, list[Series]]]) -> list[Series]:
    """Where the tables repeat their names, each one's title goes in front."""
    names = [item.name for _, series in tables for item in series]
    if len(tables) == 1 or len(set(names)) == len(names):
        return [item for _, series in tables for item in series]
    renamed = []
    for sheet, series in tables:
        top = next((row for row in sheet.rows if any(row)), [])
        title = next((text for text in map(text_of, top) if text), "")
        title = "" if _date_word(title) else title
        renamed += [replace(item, name=f"{title} {item.name}".strip()) for item in series]
    return renamed
