"""Dates that a table splits up: the year in one line, and the month or quarter in another."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....errors import warn
from ..cells.dates import MONTHS, parse_date
from ..cells.sheets import HEADING_LINES, Sheet, text_of, transposed
from ..cells.words import DATE_PARTS, QUARTER, is_spelt_as_quarter, quarter_in

_QUARTER = re.compile(QUARTER)
_WHOLE_YEAR = re.compile(r"|m13|q05|s03|a01|total|year|annual|jahr")
_COUNT = re.compile("[0-9]{1,2}")
_YEAR = re.compile(r"1[6-9]\d\d|2[01]\d\d")


class _Date(NamedTuple):
    year: int
    kind: str  # M or Q
    part: int

    def __str__(self) -> str:
        return f"{self.year} Q{self.part}" if self.kind == "Q" else f"{self.year}-{self.part:02}"


def within_year(text: str) -> tuple[str, int] | None:
    """Parse a month or quarter without its year, such as March, M03, Q1 or IV."""
    text = text.lower().rstrip(".*")
    if text == text.upper():  # it has no letter
        return None
    if match := _QUARTER.fullmatch(text):
        return "Q", quarter_in(match)
    if match := re.fullmatch(r"m(0[1-9]|1[0-2])", text):
        return "M", int(match[1])
    if text in ("s01", "s02"):  # half-years
        return "Q", 2 * int(text[-1])
    return ("M", MONTHS[text]) if text in MONTHS else None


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
        if "year" in found and not any(map(_YEAR.fullmatch, texts)):
            year = found["year"]
            found = {part: j for part, j in found.items() if j == year or holds(i, j, year)}
            if found.keys() - {"year", "day"}:
                return found
    return {}


def _cycles(texts: list[str]) -> bool:
    """Tell whether months or quarters follow one another down a column, as labels would not."""
    parts = [within_year(text) for text in texts]
    rows = [i for i, part in enumerate(parts) if part]
    counts = [part[1] for part in parts if part]
    if len(set(counts)) < 4:
        return False
    others = (texts[i].lower() for i in range(rows[0], rows[-1]) if not parts[i])
    if not all(map(_WHOLE_YEAR.fullmatch, others)):
        return False
    if all(is_spelt_as_quarter(texts[i]) for i in rows):
        return True
    steps = np.abs(np.diff(counts))
    is_in_order = np.isin(steps[steps > 0], (1, max(counts) - 1)).mean() > 0.8
    # Q1 to Q4 under a heading of their own, such as quartile, need not be quarters.
    heading = texts[rows[0] - 1] if rows[0] and max(counts) == 4 else ""
    return bool(is_in_order and re.fullmatch(f"|{DATE_PARTS['quarter']}|period", heading, re.I))


def _by_content(sheet: Sheet) -> dict[str, int]:
    """Find a column of months or quarters, and the nearest of years that repeat or leave gaps."""
    probe = [row[:HEADING_LINES] for row in sheet.rows[: 4 * HEADING_LINES]]
    columns = [list(map(text_of, cells)) for cells in transposed(probe)]
    for j in (j for j, texts in enumerate(columns) if _cycles(texts)):
        rows = [i for i, text in enumerate(columns[j]) if within_year(text)]
        if any(len({parse_date(texts[i]) for i in rows}) > 3 for texts in columns):
            break  # whole dates are surer: these years may be fiscal ones
        for year in sorted(range(len(columns)), key=lambda other: abs(other - j)):
            years = {columns[year][i] for i in rows} - {""}
            if 0 < len(years) < len(rows) and all(map(_YEAR.fullmatch, years)):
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
        year = text_of(sheet.cell(i, year_column)) or year  # it is often written only once
        within = within_year(text)
        if _COUNT.fullmatch(text):
            is_stated = stated is not None and text_of(sheet.cell(i, stated))[:1] in ("q", "Q")
            within = "Q" if quarters or is_stated else "M", int(text)
        if within and _YEAR.fullmatch(year) and year_column < len(sheet.rows[i]):
            dates[i] = _Date(int(year), *within)
    return _on_the_calendar(dates, sheet.where)


def _joined(sheet: Sheet, columns: dict[str, int]) -> Sheet:
    """Write whole dates into the year's column, and empty the other parts."""
    part = next(name for name in ("month", "quarter", "period") if name in columns)
    at, day = columns["year"], columns.get("day") if part == "month" else None
    dates, rows = _split_dates(sheet, at, columns[part], part), []
    for i, row in enumerate(sheet.rows):
        year, text = text_of(sheet.cell(i, at)), text_of(sheet.cell(i, columns[part]))
        row = ["" if j in (columns[part], day) else cell for j, cell in enumerate(row)]
        if i in dates:
            row[at] = str(dates[i]) + ("" if day is None else f"-{text_of(sheet.cell(i, day))}")
        elif _YEAR.fullmatch(year) and not _WHOLE_YEAR.fullmatch(text.lower()):
            # A whole date stands for itself. Anything else is no date, and is refused by name.
            row[at] = text if parse_date(text) else f"{year} {text}"
        rows.append(row)
    return replace(sheet, rows=rows)


def with_headings_split(sheet: Sheet) -> Sheet | None:
    """Split headings such as "Prices 2020M03" into a row of words above a row of dates."""
    for i, row in enumerate(sheet.rows[:HEADING_LINES]):
        split = {j: text_of(cell).rpartition(" ") for j, cell in enumerate(row)}
        split = {j: parts for j, parts in split.items() if parts[0] and parse_date(parts[2])}
        if len(split) < max(3, len(row) / 2):
            continue
        rows = list(sheet.rows)
        rows[i] = [split[j][2] if j in split else cell for j, cell in enumerate(row)]
        if len({words for words, _, _ in split.values()}) > 1:
            if not i or any(rows[i - 1]):
                return None
            rows[i - 1] = [split[j][0] if j in split else "" for j in range(len(row))]
        return replace(sheet, rows=rows)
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
    top = replace(sheet, rows=transposed(sheet.rows[:HEADING_LINES]))
    if columns := _by_content(top):
        rows = transposed(_joined(top, columns).rows)
        return replace(sheet, rows=rows + sheet.rows[HEADING_LINES:]), None
    return sheet, None
