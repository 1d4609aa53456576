"""Dates that a table splits up: the year in one line, and the month or quarter in another."""

import re
from dataclasses import replace

from ..data.calendars import Calendar
from ..data.panel import on_grid, span
from ..data.series import Series
from ..errors import listing, warn
from .dates import MONTHS, parse_date
from .sheets import HEADING_LINES, Sheet, text_of, transposed

_HEADINGS = {
    "year": "year|yr|yyyy|jahr|jaar|a[ñn]o|anno|ann[ée]e|år",
    "quarter": "quarter|qtr|q|quartal|trimestre|kwartaal|kvartal",
    "month": "month|mm|monat|m[eê]s|mese|mois|maand",
    "period": "period",  # months, or quarters if it never passes four
    "day": "day|dd|tag|d[ií]a|jour",
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_QUARTER = re.compile(
    r"(?:q|t|qtr|quarter) ?0?([1-4])|([1-4])(?:q|t|\S{0,2} (?:quart|trimestr)\w+)"
)
_WHOLE_YEAR = re.compile(r"|m13|q05|a01|total|year|annual|jahr")
_COUNT = re.compile("[0-9]{1,2}")
_YEAR = re.compile(r"1[6-9]\d\d|2[01]\d\d")


def _within_year(text: str) -> tuple[str, int] | None:
    """Such as March, M03, Q1 or IV."""
    text = text.lower().rstrip(".*")
    if match := _QUARTER.fullmatch(text):
        return "Q", int(match[1] or match[2])
    if match := re.fullmatch(r"m(0[1-9]|1[0-2])", text):
        return "M", int(match[1])
    if text in _ROMAN:
        return "Q", _ROMAN[text]
    return ("M", MONTHS[text]) if text in MONTHS else None


def _named(sheet: Sheet) -> dict[str, int]:
    """The columns of the first row that names a year and a part of it."""

    def holds(part: str, row: int, column: int) -> bool:
        below = (text_of(cells[column]) for cells in sheet.rows[row + 1 :][:9] if cells[column:])
        return part == "year" or any(_within_year(t) or _COUNT.fullmatch(t) for t in below)

    for i, row in enumerate(sheet.rows[:HEADING_LINES]):
        texts = list(map(text_of, row[:HEADING_LINES]))
        found = {
            part: j
            for part, words in _HEADINGS.items()
            for j, text in enumerate(texts)
            if re.fullmatch(words, text, re.I) and holds(part, i, j)
        }
        is_data = any(map(_YEAR.fullmatch, texts))
        if "year" in found and found.keys() - {"year", "day"} and not is_data:
            return found
    return {}


def _by_content(sheet: Sheet) -> dict[str, int]:
    """A column of months or quarters, and the nearest one of years that repeat or leave gaps."""
    probe = [row[:HEADING_LINES] for row in sheet.rows[: 4 * HEADING_LINES]]
    columns = [list(map(text_of, cells)) for cells in transposed(probe)]
    for j, texts in enumerate(columns):
        rows = [i for i, text in enumerate(texts) if _within_year(text)]
        if len({texts[i] for i in rows}) < 4:
            continue
        others = [text for text in texts[rows[0] : rows[-1]] if not _within_year(text)]
        if not all(_WHOLE_YEAR.fullmatch(text.lower()) for text in others):
            continue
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
        own, within = text_of(sheet.cell(i, at)), _within_year(text)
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


def join_date_parts(sheet: Sheet) -> Sheet:
    if columns := _named(sheet) or _by_content(sheet):
        return _joined(sheet, columns)
    top = replace(sheet, rows=transposed(sheet.rows[:HEADING_LINES]))
    if columns := _by_content(top):
        rows = transposed(_joined(top, columns).rows)
        return replace(sheet, rows=rows + sheet.rows[HEADING_LINES:])
    return sheet


def fold_grid(series: list[Series], name: str, where: str) -> list[Series]:
    """Annual series for each month or quarter are one series, laid out as a grid."""
    if not any(len(item.observed) for item in series):
        return series
    groups: dict[tuple[str, str], dict[int, Series]] = {}
    for item in series:
        prefix, _, word = item.name.rpartition(" ")
        if item.calendar.kind != "Y" or re.fullmatch("q5|v", word, re.I):  # those are quintiles
            return series
        if (within := _within_year(word)) and not (prefix and word.lower() in _ROMAN):
            groups.setdefault((prefix, within[0]), {})[within[1]] = item
    folded, used = [], set()
    for (prefix, kind), parts in groups.items():
        calendar = Calendar(kind)
        if len(parts) == calendar.per_year and (prefix, "M" if kind == "Q" else "") not in groups:
            years = Calendar("Y")
            grid = on_grid([parts[i] for i in sorted(parts)], years, *span(series, years))
            first, values = grid.first * calendar.per_year, grid.values.ravel()
            folded.append(Series(prefix or name, calendar, first, values, where))
            used |= {item.name for item in parts.values()}
    if folded:
        rest = [item.name for item in series if item.name not in used]
        warn(
            f"{where} is a grid of years and their parts, and was read as "
            f"{listing(item.name for item in folded)}"
            + (f", without {listing(rest)}." if rest else ".")
        )
    return folded or series
