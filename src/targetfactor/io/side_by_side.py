"""Tables that stand side by side in one sheet, each with its own column of dates."""

import re
from dataclasses import replace
from itertools import pairwise

from ..data.series import Series
from ..errors import warn
from .dates import DATE_WORDS, parse_date
from .numbers import is_missing, looks_numeric
from .sheets import HEADING_LINES, Sheet, text_of, transposed

# Dates that describe a row's value rather than start another table.
_REMARKS = re.compile("release|publi|vintage|realtime|updat|revis|expir|matur|settle", re.I)


def _date_word(text: str) -> str:
    """A heading for dates, without the number that tells its repeats apart; else nothing."""
    word = text.lower().rstrip(".0123456789")
    return word if DATE_WORDS.fullmatch(word) else ""


def _starts(sheet: Sheet) -> list[int]:
    """The columns of distinct dates that have numbers to their right."""
    columns = [list(map(text_of, cells)) for cells in transposed(sheet.rows[: 2 * HEADING_LINES])]
    starts: list[int] = []
    first_heading = ""
    for j, (texts, right) in enumerate(pairwise(columns)):
        heading = next(filter(None, map(_date_word, texts[:HEADING_LINES])), "")
        if not heading and looks_numeric(texts[len(texts) // 2]):
            continue
        # Bare numbers count only under the same heading as the first table's dates.
        bare = heading and (not starts or heading == first_heading)
        rows = [i for i, t in enumerate(texts) if (bare if looks_numeric(t) else parse_date(t))]
        if not len({texts[i] for i in rows}) == len(rows) > 2:
            continue
        above, beside = max(rows[0] - 1, 0), [right[i] for i in rows if not is_missing(right[i])]
        numbers = sum(map(looks_numeric, beside)) > len(beside) / 2
        if numbers and not _REMARKS.search(texts[above]) and not _date_word(right[above]):
            first_heading = first_heading if starts else heading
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
