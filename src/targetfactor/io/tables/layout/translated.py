"""A sheet whose dates, and the headings of their parts, have been put into English."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise, zip_longest

from ..cells.dates import YEAR, Stamp, fiscal_start, parse_date, unflagged, within_year
from ..cells.numbers import is_missing, looks_numeric
from ..cells.sheets import HEADING_LINES, Cell, Sheet, text_of, transposed
from ..cells.translation import translations, units_named
from ..cells.words import DATE_PARTS, DATE_WORDS
from .candidates import is_date_word
from .split_dates import is_date_part

_PROBED_ROWS = 4 * HEADING_LINES
_PACKED = re.compile(r"^((?:19|20)\d\d)(\d\d)(?:\d\d)?$")  # 202003 or 20200331
_WHOLE_YEARS = [set(map(str, range(1, count + 1))) for count in (4, 12)]
_COUNT = re.compile("[0-9]{1,2}")


def _stamp(text: str) -> Stamp | None:
    return parse_date(_PACKED.sub(r"\1-\2", text))


def _has_written_dates(cells: list[Cell]) -> bool:
    """Tell whether most of a line is dates that are finer than years."""
    texts = set(map(text_of, cells)) - {""}
    stamps = map(_stamp, texts)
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
        whole = [k for k in parts if {columns[k][i].lstrip("0") for i in years} in _WHOLE_YEARS]
        if is_english:  # Then only a column that runs through the year is worth translating.
            parts = {k: parts[k] for k in whole}
        if is_english and any(map(is_date_part, parts.values())):
            break
        if not parts and (is_english or DATE_WORDS.fullmatch(texts[top])):
            break
        units = units_named(parts if is_english else parts | {j: texts[top]})
        own = units_named({k: parts[k] for k in whole})
        if units.get(j) != "year" and {"month", "quarter"} & {*own.values()}:
            units = own | {j: "year"}  # Such a heading settles what the years are.
        if units.get(j, "year" if is_english else "") == "year":
            heading = [units.get(k, cell) for k, cell in enumerate(rows[top])]
            return [*rows[:top], heading, *rows[top + 1 :]]
    return rows


def _with_dates_headed(rows: list[list[Cell]]) -> list[list[Cell]]:
    """Translate the heading over whole dates, if they are mere numbers or have rivals."""
    columns = transposed([row[:HEADING_LINES] for row in rows[:_PROBED_ROWS]])
    dated = {j: list(map(text_of, c)) for j, c in enumerate(columns) if _has_written_dates(c)}
    if len(dated) < 2 and not any(any(map(_PACKED.fullmatch, own)) for own in dated.values()):
        return rows
    headings = {
        (i, j): text
        for j, texts in dated.items()
        for i, (text, below) in enumerate(pairwise(texts))
        if text and not _stamp(text) and _stamp(below)
    }
    if any(map(is_date_word, headings.values())):
        return rows
    for i, j in (place for place, text in headings.items() if units_named({0: text})):
        rows[i] = [*rows[i][:j], "date", *rows[i][j + 1 :]]
    return rows


def _year_among(cells: Iterable[Cell]) -> str:
    """Return the last of these cells that is a year, or else ""."""
    texts = [unflagged(text_of(cell)) for cell in cells]
    return next(filter(YEAR.fullmatch, reversed(texts)), "")


def _with_dated_months(rows: list[list[Cell]]) -> list[list[Cell]]:
    """Give calendar years to a column of April to March, or the like, under years such as 2020-21.

    Such a year stands in an earlier column, or on a row of its own. Without such a column, no rows
    are returned.
    """
    for j, cells in enumerate(transposed([row[:HEADING_LINES] for row in rows])):
        if not (parts := {i: own for i, c in enumerate(cells) if (own := within_year(text_of(c)))}):
            continue
        count = 12 if any(kind == "M" for kind, _ in parts.values()) else 4
        by_year: dict[int, dict[int, int]] = {}
        year = 0
        for i, row in enumerate(rows):
            year = max(map(fiscal_start, row[: j + 1]), default=0) or year
            if year and i in parts and (count == 4 or parts[i][0] == "M"):
                by_year.setdefault(year, {})[i] = parts[i][1]
        whole = {tuple(own.values()) for own in by_year.values() if len(own) == count}
        order = whole.pop() if len(whole) == 1 else (1, 2)
        first = order[0] if (order[1] - order[0]) % count == 1 else order[-1]
        if first == 1 or len(set(order)) < count:  # Q1 to Q4 do not show when the year starts.
            continue
        dated = [["" if fiscal_start(c) else c for c in row] for row in rows]
        for start, numbers in by_year.items():
            for i, number in numbers.items():
                dated[i][j] = f"{start + (number < first)}{parts[i][0]}{number}"
        return dated
    return []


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
        years = (_year_among(row[:j]) for row in rows)
        found = translations(texts, yearless=yearless, years=years)
        for i in (i for i, text in enumerate(texts) if text in found):
            rows[i] = [*rows[i][:j], found[texts[i]], *rows[i][j + 1 :]]
    for i in (i for i, cells in enumerate(rows[:HEADING_LINES]) if _has_words(cells)):
        years = (_year_among(cells) for cells in zip_longest(*rows[:i], fillvalue=""))
        if found := translations(list(map(text_of, rows[i])), yearless=yearless, years=years):
            rows[i] = [found.get(text_of(cell), cell) for cell in rows[i]]
    spans = {fiscal_start(cell) for cells in edges for cell in cells[:_PROBED_ROWS]} - {0}
    if len(spans) > 1:
        rows = _with_dated_months(rows) or transposed(_with_dated_months(transposed(rows))) or rows
    return replace(sheet, rows=(_with_english_headings if yearless else _with_dates_headed)(rows))
