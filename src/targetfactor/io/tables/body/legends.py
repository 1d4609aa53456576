"""Legends and tables of contents, which list series with dates such as when each one begins."""

import re

from ....data.series import Series
from ....errors import listing
from ..cells.sheets import HEADING_LINES, Sheet, text_of
from ..dialect import Dialect
from ..layout.candidates import PoorReading
from ..layout.locate import Located
from .blocks import read_block
from .columns import is_text
from .periods import RepeatedDate

_CONTENTS = "series (?:start|begin).*|first obs.*", "series end.*|last obs.*"


def lists_series(sheet: Sheet) -> bool:
    """Recognise a table of contents by its headings for the start and the end of each series."""
    return any(
        all(any(re.fullmatch(words, str(cell), re.I) for cell in row) for words in _CONTENTS)
        for row in sheet.rows[:HEADING_LINES]
    )


def _listed(found: Located) -> list[str]:
    """Return the rows' names, if each row has its own and their dates are in no order."""
    sheet, rows = found.sheet, found.blocks[0].rows
    # The day and the month may still be swapped, so only the years show the order.
    years = [stamp.year for i in rows if (stamp := found.stamps[i])]
    if years in (sorted(years), sorted(years, reverse=True)):
        return []
    for j in range(min(len(sheet.rows[rows[0]]), HEADING_LINES)):
        cells = [sheet.cell(i, j) for i in rows]
        if len(set(cells)) == len(cells) and is_text(cells) and text_of(cells[0])[:1].isalpha():
            return list(map(text_of, cells))
    return []


def _refusal(found: Located, names: list[str]) -> PoorReading:
    return PoorReading(
        f"{found.sheet.where} looks like a legend or a list, and not like time series: each of "
        f"{listing(map(repr, names), 3)} has one date, in {found.sheet.crossing(found.column)}. "
        "If other cells hold the dates, pass --date-column."
    )


def read_unless_legend(found: Located, stem: str, dialect: Dialect) -> list[Series]:
    """Read a table with `read_block`, and refuse it if it only gives each name one date."""
    if dialect.as_dated:
        return read_block(found, stem, dialect)
    try:
        series = read_block(found, stem, dialect)
    except RepeatedDate:
        if names := _listed(found):
            raise _refusal(found, names) from None
        raise
    filled = [item for item in series if len(item.observed)]
    if len(filled) > 2 and all(len(item.observed) == 1 for item in filled):
        raise _refusal(found, [item.name for item in filled])
    is_sparse = bool(filled) and all(2 * len(item.observed) < len(item.values) for item in filled)
    if is_sparse and (names := _listed(found)):
        raise _refusal(found, names)
    return series
