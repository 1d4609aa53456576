"""Dates that a table splits up: the year in one line, and the month or quarter in another."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....errors import listing, warn
from ..cells.dates import YEAR, parse_date, unflagged, within_year
from ..cells.sheets import HEADING_LINES, Cell, Sheet, text_of, transposed
from ..cells.words import CLASS_WORDS, DATE_PARTS, is_spelt_as_quarter

_WHOLE_YEAR = re.compile(r"|m13|q05|s03|a01|total|year|annual")
_COUNT = re.compile("[0-9]{1,2}")
_NUMBERED = re.compile(
    r"[a-gi-rt-z]?\d+|[ivx]+"
)  # as Q5 and V are, unlike the half-years H1 and S1


class _Date(NamedTuple):
    year: int
    kind: str  # M, Q or W
    part: int

    def __str__(self) -> str:
        if self.kind == "Q":
            return f"{self.year} Q{self.part}"
        return f"{self.year}-{self.kind.strip('M')}{self.part:02}"


def is_date_part(heading: str) -> bool:
    return any(re.fullmatch(words, heading, re.I) for words in DATE_PARTS.values())


def _named(sheet: Sheet) -> dict[str, int]:
    """Find the columns of the parts of a date, in the first row that heads a year and a part."""

    def holds(row: int, column: int, year: int) -> bool:
        """Tell whether a column counts within years, unlike a series of the same heading."""
        below = (
            (cells[year : year + 1], text_of(cells[column]))
            for cells in sheet.rows[row + 1 :]
            if cells[column:]
        )
        years = [str(own) for own, text in below if within_year(text) or _COUNT.fullmatch(text)]
        plain = text_of(sheet.cell(row, column)).lower() in ("month", "quarter")
        return len(set(years)) < len(years) or (plain and bool(years))

    for i, row in enumerate(sheet.rows[:HEADING_LINES]):
        texts = list(map(text_of, row[:HEADING_LINES]))
        found = {
            part: j
            for part, words in DATE_PARTS.items()
            for j, text in enumerate(texts)
            if re.fullmatch(words, text, re.I)
        }
        if "year" in found and not any(map(YEAR.fullmatch, texts)):
            year = found["year"]
            found = {part: j for part, j in found.items() if j == year or holds(i, j, year)}
            if found.keys() - {"year", "day"}:
                return found
    return {}


def _subtotals(texts: list[str]) -> set[str]:
    """Find labels, such as "6 months" or "Annual" in any language, that stand for no missing part.

    They recur, and the months or quarters on both sides of them follow one another.
    """
    parts = {i: part for i, text in enumerate(texts) if (part := within_year(text))}
    count = 12 if any(kind == "M" for kind, _ in parts.values()) else 4
    parts = {i: part for i, part in parts.items() if count == 4 or part[0] == "M"}
    if len(set(parts.values())) < count:
        return set()
    in_holes = {
        text
        for (i, before), (k, after) in pairwise(parts.items())
        if abs(after[1] - before[1]) not in (0, 1, count - 1)
        for text in texts[i + 1 : k]
    }
    others = Counter(text for text in texts if text and not within_year(text))
    between = set(texts[min(parts) : max(parts)])
    return {
        text
        for text in between.intersection(others) - in_holes
        if (others[text] > 1 or len(parts) < 2 * count) and not _NUMBERED.fullmatch(text.lower())
    }


def _cycles(texts: list[str], is_across: bool) -> bool:
    """Tell whether months or quarters follow one another down a column, as labels would not."""
    parts = {i: part for i, text in enumerate(texts) if (part := within_year(text))}
    if is_bare := not parts:  # Twelve numbers are months too, unless a heading says otherwise.
        parts = {i: ("M", int(text)) for i, text in enumerate(texts) if _COUNT.fullmatch(text)}
    rows, months = list(parts), [n for kind, n in parts.values() if kind == "M"]
    counts = months if len(set(months)) >= 4 else [n for _, n in parts.values()]
    if len(set(counts)) < 4 or (is_bare and set(counts) != set(range(1, 13))):
        return False
    others = {texts[i] for i in range(rows[0], rows[-1]) if i not in parts} - _subtotals(texts)
    if not all(_WHOLE_YEAR.fullmatch(text.lower()) for text in others):
        return False
    is_named = not is_bare and (len(set(months)) > 6 or set(months) == {3, 6, 9, 12})
    if is_named or all(is_spelt_as_quarter(texts[i]) for i in rows):
        return True
    steps = np.abs(np.diff(counts))
    is_in_order = np.isin(steps[steps > 0], (1, max(counts) - 1)).mean() > 0.8
    # Where time runs across, the corner says what the series are, and not what this line is.
    heading = texts[rows[0] - 1] if rows[0] else ""
    if is_bare and not is_across:
        return bool(is_in_order and not heading)
    return bool(is_in_order and (is_across or not CLASS_WORDS.fullmatch(heading)))


def _note_if_in_doubt(sheet: Sheet, texts: list[str], first: int) -> None:
    """Say that Q1 or I was taken for a quarter under a heading that does not call it one."""
    heading = texts[first - 1] if first and not sheet.transposed else ""
    if heading and not is_date_part(heading) and re.fullmatch("q[1-4]|[iv]+", texts[first], re.I):
        warn(
            f"{sheet.where}: read {texts[first]!r} and the like, under {heading!r}, as quarters.",
            code="quarters-in-doubt",
            remedy="If they number groups, head their column 'group'.",
        )


def _by_content(sheet: Sheet) -> dict[str, int]:
    """Find a column of months or quarters, and the nearest of years that repeat or leave gaps."""
    probe = [row[:HEADING_LINES] for row in sheet.rows[: 4 * HEADING_LINES]]
    columns = [list(map(text_of, cells)) for cells in transposed(probe)]
    for j in (j for j, texts in enumerate(columns) if _cycles(texts, sheet.transposed)):
        rows = [i for i, text in enumerate(columns[j]) if within_year(text)]
        rows = rows or [i for i, text in enumerate(columns[j]) if _COUNT.fullmatch(text)]
        if any(len({parse_date(texts[i]) for i in rows}) > 3 for texts in columns):
            break  # whole dates are surer: these years may be fiscal ones
        for year in sorted(range(len(columns)), key=lambda other: abs(other - j)):
            # A year may stand on a row of its own, or beside its total, above its parts.
            span = range(max(rows[0] - 1, 0), rows[-1] + 1)
            own = {unflagged(columns[year][i]) for i in rows} - {""}
            years = own or {text for i in span if YEAR.fullmatch(text := columns[year][i])}
            if year != j and (not own) < len(years) < len(rows) and all(map(YEAR.fullmatch, years)):
                _note_if_in_doubt(sheet, columns[j], rows[0])
                return {"year": year, "period": j}
    return {}


def _first_part(dates: list[tuple[int, int]], count: int) -> int:
    """Find the month or quarter, from 1, at which the written year changes."""
    steps = {tuple(sorted(pair, key=lambda date: date[1])) for pair in pairwise(dates)}
    starts = {b[1] for a, b in steps if (b[0] - a[0], b[1] - a[1]) == (1, 1)}
    wraps = {b[0] == a[0] for a, b in steps if (a[1], b[1]) == (1, count)}
    return starts.pop() if len(starts) == 1 and wraps == {True} else 1


def _mostly_consecutive(periods: list[int]) -> bool:
    steps = [abs(b - a) for a, b in pairwise(periods) if a != b]
    return steps.count(1) > len(steps) / 2


def note_fiscal_years(where: str) -> None:
    warn(
        f"{where}: its years do not start in January. Each was taken to be named by the calendar "
        "year that it ends in.",
        code="fiscal-years",
        remedy="If it is named by the one it starts in, add 1 to the years.",
    )


def _on_the_calendar(dates: dict[int, _Date], where: str) -> dict[int, _Date]:
    """Replace fiscal years by calendar years, if the rows show the year changing after January."""
    for kind, count in (("M", 12), ("Q", 4)):
        own = {i: date for i, date in dates.items() if date.kind == kind}
        first = _first_part([(date.year, date.part) for date in own.values()], count)
        moved = {i: date._replace(year=date.year - (date.part >= first)) for i, date in own.items()}
        # Rows in no order can show such a change of year by chance.
        if first > 1 and _mostly_consecutive([d.year * count + d.part for d in moved.values()]):
            note_fiscal_years(where)
            dates = dates | moved
    return dates


def _frequency_column(sheet: Sheet) -> int | None:
    headings = (enumerate(row[:HEADING_LINES]) for row in sheet.rows[:HEADING_LINES])
    cells = (pair for row in headings for pair in row)
    return next((j for j, cell in cells if str(cell).lower() in ("freq", "frequency")), None)


def _split_dates(sheet: Sheet, year_column: int, column: int, part: str) -> dict[int, _Date]:
    """Read each row's date from two columns. `part` is what the second is headed as."""
    texts = [text_of(sheet.cell(i, column)) for i in range(len(sheet.rows))]
    quarters = part == "quarter" or (part == "period" and not {"5", "05", "12"} & set(texts))
    stated = _frequency_column(sheet) if part == "period" else None
    dates, year = {}, ""
    for i, text in enumerate(texts):
        year = unflagged(text_of(sheet.cell(i, year_column))) or year  # often written only once
        within = within_year(text)
        if _COUNT.fullmatch(text):
            is_stated = stated is not None and text_of(sheet.cell(i, stated))[:1] in ("q", "Q")
            within = "W" if part == "week" else "Q" if quarters or is_stated else "M", int(text)
        if within and YEAR.fullmatch(year) and year_column < len(sheet.rows[i]):
            dates[i] = _Date(int(year), *within)
    return _on_the_calendar(dates, sheet.where)


def _note_skipped(subtotals: list[str], where: str) -> None:
    if subtotals:
        which = listing(map(repr, dict.fromkeys(subtotals)))
        warn(
            f"{where}: skipped {which}, which stand between the months or quarters.",
            code="subtotals-skipped",
        )


def _joined(sheet: Sheet, columns: dict[str, int]) -> Sheet:
    """Write whole dates into the year's column, and empty the other parts."""
    part = next(name for name in ("month", "quarter", "period", "week") if name in columns)
    at, day = columns["year"], columns.get("day") if part == "month" else None
    dates, rows = _split_dates(sheet, at, columns[part], part), []
    texts = [text_of(sheet.cell(i, columns[part])) for i in range(len(sheet.rows))]
    subtotals, skipped = _subtotals(texts), []
    for i, (row, text) in enumerate(zip(sheet.rows, texts, strict=True)):
        year, is_whole = text_of(sheet.cell(i, at)), _WHOLE_YEAR.fullmatch(text.lower())
        row = ["" if j in (columns[part], day) else cell for j, cell in enumerate(row)]
        if i in dates:
            row[at] = str(dates[i]) + ("" if day is None else f"-{text_of(sheet.cell(i, day))}")
        elif text in subtotals and not (is_whole and year):
            row = [""] * len(row)
            skipped.append(text)
        elif YEAR.fullmatch(year) and not is_whole:
            # A whole date stands for itself. Anything else is no date, and is refused by name.
            row[at] = text if parse_date(text) else f"{year} {text}"
        rows.append(row)
    _note_skipped(skipped, sheet.where)
    return replace(sheet, rows=rows)


def _without_subtotals(sheet: Sheet) -> Sheet:
    """Empty the subtotals in a first column that has each year above its months or quarters."""
    texts = [text_of(sheet.cell(i, 0)) for i in range(len(sheet.rows))]
    top = texts[:HEADING_LINES]
    if not (any(map(within_year, top)) and sum(bool(YEAR.match(text)) for text in top) > 1):
        return sheet
    skipped = {text for text in _subtotals(texts) if not YEAR.search(text)}
    _note_skipped([text for text in texts if text in skipped], sheet.where)
    rows = [
        list[Cell]([""] * len(r)) if t in skipped else r
        for t, r in zip(texts, sheet.rows, strict=True)
    ]
    return replace(sheet, rows=rows)


def with_year_given(sheet: Sheet, title: str) -> Sheet | None:
    """Date a sheet's bare months or quarters by the one year in its title, if it has one."""
    years = set(re.findall(rf"(?<!\d)(?:{YEAR.pattern})(?!\d)", title))
    lines = [*transposed(sheet.rows)[:HEADING_LINES], *sheet.rows[:HEADING_LINES]]
    labels = {text for line in lines for text in map(text_of, line) if within_year(text)}
    if len(years) != 1 or len(labels) < 2:
        return None
    dated: dict[Cell, Cell] = {text: f"{unflagged(text)} {min(years)}" for text in labels}
    return replace(sheet, rows=[[dated.get(cell, cell) for cell in row] for row in sheet.rows])


def _pieces(heading: str) -> list[str]:
    """Split a heading at its semicolons, or into its words and the date at its end or start."""
    if ";" in heading:
        return [piece.strip() for piece in heading.split(";")]
    for words, _, date in (heading.rpartition(" "), heading.partition(" ")[::-1]):
        if words and parse_date(date):
            return [words, date]
    return []


def with_headings_split(sheet: Sheet) -> Sheet | None:
    """Split headings such as "Prices 2020M03" or "March;Prices;2020" into a row for each piece."""
    for i, row in enumerate(sheet.rows[:HEADING_LINES]):
        split = {j: pieces for j, cell in enumerate(row) if (pieces := _pieces(text_of(cell)))}
        if len(split) < max(3, len(row) / 2) or len(set(map(len, split.values()))) > 1:
            continue
        varying = [own for own in zip(*split.values(), strict=True) if len(set(own)) > 1]
        # What describes the series goes above the dates, as it does in a spreadsheet.
        varying.sort(key=lambda own: len(set(own)))
        lines = [dict(zip(split, own, strict=True)) for own in varying] or [{}]
        above = [[line.get(j, "") for j in range(len(row))] for line in lines[:-1]]
        last = [lines[-1].get(j, cell) for j, cell in enumerate(row)]
        rows = [*sheet.rows[:i], *above, last, *sheet.rows[i + 1 :]]
        return replace(sheet, rows=rows, added_rows=len(above))
    return None


def join_date_parts(sheet: Sheet, column: int | None = None) -> tuple[Sheet, int | None]:
    """Join split dates. `column` is the user's date column, and is returned as it then stands."""
    if columns := _named(sheet) or _by_content(sheet):
        if column is None:
            return _joined(sheet, columns), None
        if column in columns.values():
            return _joined(sheet, columns), columns["year"]
    if column is not None:
        return sheet, column
    if columns := _by_content(
        replace(sheet, rows=transposed(sheet.rows[:HEADING_LINES]), transposed=True)
    ):
        turned = _joined(replace(sheet, rows=transposed(sheet.rows)), columns)
        return replace(sheet, rows=transposed(turned.rows)), None
    return _without_subtotals(sheet), None
