"""Dates that a table splits up: the year in one line, and the month or quarter in another."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...data.calendars import Calendar
from ...data.panel import on_grid, span
from ...data.series import Series
from ...errors import listing, warn
from .dates import MONTHS, parse_date
from .sheets import HEADING_LINES, Sheet, text_of, transposed
from .words import DATE_PARTS, QUARTER, quarter_in

_QUARTER = re.compile(QUARTER)
_WHOLE_YEAR = re.compile(r"|m13|q05|a01|total|year|annual|jahr")
_TOTALS = re.compile(r"total|year|annual|jahr|average|avg|mean|sum|h(?:alf)?[12]")
_ROMAN = re.compile("[iv]+", re.I)
_COUNT = re.compile("[0-9]{1,2}")
_YEAR = re.compile(r"1[6-9]\d\d|2[01]\d\d")


def within_year(text: str) -> tuple[str, int] | None:
    """Such as March, M03, Q1 or IV."""
    text = text.lower().rstrip(".*")
    if text == text.upper():  # it has no letter
        return None
    if match := _QUARTER.fullmatch(text):
        return "Q", quarter_in(match)
    if match := re.fullmatch(r"m(0[1-9]|1[0-2])", text):
        return "M", int(match[1])
    return ("M", MONTHS[text]) if text in MONTHS else None


def _named(sheet: Sheet) -> dict[str, int]:
    """The columns of the first row that names a year and a part of it."""

    def holds(row: int, column: int, year: int) -> bool:
        """Whether it counts within years, unlike a series or a running count under that name."""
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
    """Whether months or quarters follow one another down a column, as labels would not."""
    parts = [within_year(text) for text in texts]
    rows = [i for i, part in enumerate(parts) if part]
    counts = [part[1] for part in parts if part]
    if len(set(counts)) < 4:
        return False
    others = (texts[i].lower() for i in range(rows[0], rows[-1]) if not parts[i])
    steps = np.abs(np.diff(counts))
    # Q1 to Q4 under a heading of their own, such as quartile, need not be quarters.
    heading = texts[rows[0] - 1] if rows[0] and max(counts) == 4 else ""
    return bool(
        np.isin(steps[steps > 0], (1, max(counts) - 1)).mean() > 0.8
        and all(map(_WHOLE_YEAR.fullmatch, others))
        and re.fullmatch(f"|{DATE_PARTS['quarter']}|period", heading, re.I)
    )


def _by_content(sheet: Sheet) -> dict[str, int]:
    """A column of months or quarters, and the nearest one of years that repeat or leave gaps."""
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


def _joined(sheet: Sheet, columns: dict[str, int]) -> Sheet:
    """Write whole dates into the year's column, and empty the other parts."""
    part = next(name for name in ("month", "quarter", "period") if name in columns)
    at, day = columns["year"], columns.get("day") if part == "month" else None
    texts = [text_of(sheet.cell(i, columns[part])) for i in range(len(sheet.rows))]
    quarters = part == "quarter" or (part == "period" and not {"5", "05", "12"} & set(texts))
    rows, year = [], ""
    for i, (row, text) in enumerate(zip(sheet.rows, texts, strict=True)):
        own, within = text_of(sheet.cell(i, at)), within_year(text)
        year = own or year  # it is often written only once
        if _COUNT.fullmatch(text):
            within = "Q" if quarters else "M", int(text)
        row = ["" if j in (columns[part], day) else cell for j, cell in enumerate(row)]
        if within and _YEAR.fullmatch(year) and at < len(row):
            date = f"{year} Q{within[1]}" if within[0] == "Q" else f"{year}-{within[1]:02}"
            row[at] = date if day is None else f"{date}-{text_of(sheet.cell(i, day))}"
        elif _YEAR.fullmatch(own) and not _WHOLE_YEAR.fullmatch(text.lower()):
            # A whole date stands for itself. Anything else is no date, and is refused by name.
            row[at] = text if parse_date(text) else f"{own} {text}"
        rows.append(row)
    return replace(sheet, rows=rows)


def join_date_parts(sheet: Sheet, column: int | None = None) -> tuple[Sheet, int | None]:
    """With whole dates. `column` is where the user says they are; it may move to the year's."""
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


def fold_grid(series: list[Series], name: str, where: str) -> list[Series]:
    """Annual series for each month or quarter are one series, laid out as a grid.

    Beside other series, Q1 to Q4 are more likely to be groups, and are left alone.
    """
    if any(item.calendar.kind != "Y" for item in series) or not any(
        len(s.observed) for s in series
    ):
        return series
    groups: dict[tuple[str, str], dict[int, Series]] = {}
    totals: list[Series] = []
    others: list[Series] = []
    for item in series:
        prefix, _, word = item.name.rpartition(" ")
        if (within := within_year(word)) and not (prefix and _ROMAN.fullmatch(word)):
            groups.setdefault((prefix, within[0]), {})[within[1]] = item
        else:
            (totals if _TOTALS.fullmatch(word.lower()) else others).append(item)
    kinds, years, folded = {kind for _, kind in groups}, Calendar("Y"), []
    if not kinds or (others and kinds == {"Q"}):
        return series
    calendar = Calendar(min(kinds))
    for (prefix, kind), parts in groups.items():
        if kind != calendar.kind:
            totals += parts.values()
        elif len(parts) < calendar.per_year:
            return series
        else:
            grid = on_grid([parts[i] for i in sorted(parts)], years, *span(series, years))
            first, values = grid.first * calendar.per_year, grid.values.ravel()
            folded.append(Series(prefix or name, calendar, first, values, where))
    warn(
        f"{where} is a grid of years and their parts, and was read as "
        f"{listing(item.name for item in folded)}"
        + (f", without {listing(item.name for item in totals)}." if totals else ".")
    )
    return folded + others


def is_grid(headings: Iterable[str]) -> bool:
    return any(within_year(text.rpartition(" ")[2]) for text in headings)
