"""A sheet whose dates, and the headings of their parts, have been put into English."""

import re
from dataclasses import replace

from ..cells.dates import YEAR, parse_date, unflagged, within_year
from ..cells.numbers import is_missing, looks_numeric
from ..cells.sheets import HEADING_LINES, Cell, Sheet, text_of, transposed
from ..cells.translation import translations, units_named
from ..cells.words import DATE_PARTS, DATE_WORDS
from .split_dates import is_date_part

_PROBED_ROWS = 4 * HEADING_LINES
_PACKED = re.compile(r"^((?:19|20)\d\d)(\d\d)(?:\d\d)?$")  # 202003 or 20200331
_WHOLE_YEARS = [set(map(str, range(1, count + 1))) for count in (4, 12)]
_COUNT = re.compile("[0-9]{1,2}")


def _has_written_dates(cells: list[Cell]) -> bool:
    """Tell whether most of a line is dates that are finer than years."""
    texts = set(map(text_of, cells)) - {""}
    stamps = (parse_date(_PACKED.sub(r"\1-\2", text)) for text in texts)
    return sum(stamp.kind != "Y" for stamp in stamps if stamp) > max(len(texts) / 2, 1)


def _is_value(text: str) -> bool:
    return text.replace(".", "", 1).lstrip("-").isdigit() or is_missing(text) or looks_numeric(text)


def _has_words(cells: list[Cell]) -> bool:
    """Tell from a line's first cells whether it has much text that is no date or number."""
    texts = {cell for cell in cells[:_PROBED_ROWS] if isinstance(cell, str) and cell}
    unknown = [text for text in texts if not (_is_value(text) or parse_date(text))]
    return len(unknown) > max(len(texts) / 20, 1)


def _with_english_headings(rows: list[list[Cell]]) -> list[list[Cell]]:
    """Translate the headings over a column of years, and over the parts of a date beside it."""
    columns = [list(map(text_of, cells)) for cells in transposed(rows[:_PROBED_ROWS])]
    for j, texts in enumerate(columns[:HEADING_LINES]):
        years = [i for i, text in enumerate(texts) if YEAR.fullmatch(unflagged(text))]
        top = years[0] - 1 if years else -1
        if top < 0 or not texts[top] or 2 * len(years) < sum(map(bool, texts[top + 1 :])):
            continue
        parts = {
            k: own[top]
            for k, own in enumerate(columns[:HEADING_LINES])
            if all(_COUNT.fullmatch(own[i]) or within_year(own[i]) for i in years[:-1] or years)
        }
        is_english = re.fullmatch(DATE_PARTS["year"], texts[top], re.IGNORECASE)
        if is_english:  # Then only a column that runs through the year is worth translating.
            counts = {k: {columns[k][i].lstrip("0") for i in years} for k in parts}
            parts = {k: text for k, text in parts.items() if counts[k] in _WHOLE_YEARS}
        if is_english and any(map(is_date_part, parts.values())):
            break
        if not parts and (is_english or DATE_WORDS.fullmatch(texts[top])):
            break
        units = units_named(parts if is_english else parts | {j: texts[top]})
        if units.get(j, "year" if is_english else "") == "year":
            heading = [units.get(k, cell) for k, cell in enumerate(rows[top])]
            return [*rows[:top], heading, *rows[top + 1 :]]
    return rows


def translated(sheet: Sheet) -> Sheet:
    """Translate each column, and each row near the top, that holds dates in another language."""
    columns = transposed([row[:HEADING_LINES] for row in sheet.rows[:_PROBED_ROWS]])
    edges = [*columns, *sheet.rows[:HEADING_LINES]]
    yearless = not any(_has_written_dates(cells[:_PROBED_ROWS]) for cells in edges)
    rows = list(sheet.rows)
    middle = max(len(rows) - _PROBED_ROWS, 0) // 2  # far from the titles and the footnotes
    probes = transposed(rows[middle : middle + _PROBED_ROWS])
    for j in (j for j, cells in enumerate(probes) if _has_words(cells)):
        texts = [text_of(sheet.cell(i, j)) for i in range(len(rows))]
        found = translations(texts, yearless=yearless)
        for i in (i for i, text in enumerate(texts) if text in found):
            rows[i] = [*rows[i][:j], found[texts[i]], *rows[i][j + 1 :]]
    for i in (i for i, cells in enumerate(rows[:HEADING_LINES]) if _has_words(cells)):
        if found := translations(list(map(text_of, rows[i])), yearless=yearless):
            rows[i] = [found.get(text_of(cell), cell) for cell in rows[i]]
    return replace(sheet, rows=_with_english_headings(rows) if yearless else rows)
