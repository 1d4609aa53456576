"""Reading tables whose headings say which column is what: specifications, vintages, rivals."""

import re
from collections.abc import Iterable, Mapping, Sequence

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...errors import InputError
from .cells.dates import (
    FISCAL_YEAR,
    Stamp,
    by_column,
    kinds_of,
    no_date,
    numeric_dates,
    parse_date,
    to_days,
)
from .cells.numbers import parse_numbers, without_sentinels
from .cells.sheets import Cell, Sheet, text_of
from .cells.translation import in_english
from .dialect import Dialect


def plain_word(cell: str | float) -> str:
    """Reduce a heading to its letters, in lower case."""
    return re.sub("[^a-z]", "", text_of(cell).lower())


def columns_by_role(
    heading: Sequence[Cell], roles: Mapping[str, str], known: Mapping[str, int] | None = None
) -> dict[str, int]:
    """Give each role the column with its most telling heading, and no column two roles.

    `roles` has each one's possible headings as plain words, the most telling first, as "id|name".
    """
    words, at = list(map(plain_word, heading)), dict(known or {})
    for role, options in roles.items():
        found = [j for word in options.split("|") for j, own in enumerate(words) if own == word]
        if role not in at and (free := [j for j in found if j not in at.values()]):
            at[role] = free[0]
    return at


def rows_below(sheet: Sheet, top: int, first_column: int = 0) -> list[int]:
    """List the rows under a heading that are not empty from `first_column` on."""
    rows = range(top + 1, len(sheet.rows))
    return [i for i in rows if any(cell != "" for cell in sheet.rows[i][first_column:])]


def stamp_of(text: str) -> Stamp | None:
    """Parse a date, or a bare year that stands among other dates."""
    is_year = re.fullmatch(r"(19|20|21)\d\d", text)
    return Stamp("Y", int(text)) if is_year else parse_date(text)


def _stamps(texts: list[str], day_shift: int) -> list[Stamp | None]:
    distinct = list(dict.fromkeys(texts))
    if all(re.fullmatch(r"\d+(\.\d+)?", text) for text in distinct):
        stamps = numeric_dates([float(text) for text in distinct], True, day_shift)
    else:
        english = in_english(distinct)
        stamps = by_column(english, list(map(stamp_of, english)))
    by_text = dict(zip(distinct, stamps, strict=True))
    return [by_text[text] for text in texts]


def dates_in(
    sheet: Sheet, rows: Sequence[int], column: int, dialect: Dialect
) -> tuple[Array, Array]:
    """Return the last day of each cell's period, and its kind as `kinds_of` gives it."""

    def describe(i: int) -> str:
        return sheet.quote(rows[i], column)

    texts = [text_of(sheet.cell(i, column)) for i in rows]
    found = _stamps(texts, sheet.day_shift)
    if None in found:
        i = found.index(None)
        raise InputError(f"{describe(i)} {no_date(texts[i])}. Write 2020-03-31, 2020-03 or 2020Q1.")
    stamps = [stamp for stamp in found if stamp]
    days = to_days(stamps, dialect.day_first, None, describe)
    kinds = kinds_of(stamps)
    for kind in set(kinds.tolist()):
        calendar = Calendar("Y" if kind == FISCAL_YEAR else kind)
        days[kinds == kind] = calendar.last_days(calendar.ordinals(days[kinds == kind]))
    return days, kinds


def texts_in(sheet: Sheet, rows: Sequence[int], column: int | None) -> list[str]:
    """Return a column's texts, or blanks if there is no such column.

    Our CSV files put an apostrophe before a name that starts like a formula, and it is taken off.
    """
    texts = ("" if column is None else text_of(sheet.cell(i, column)) for i in rows)
    return [re.sub("^'(?=[-=+@])", "", text) for text in texts]


def numbers_in(
    sheet: Sheet, rows: Sequence[int], columns: Iterable[int], dialect: Dialect
) -> dict[int, Array]:
    """Parse the numbers of these columns, with NaN for what is missing."""
    parsed = parse_numbers(
        {j: [sheet.cell(i, j) for i in rows] for j in columns},
        lambda i, j: sheet.place(rows[i], j),
        sheet.separator,
        dialect,
    )
    named = [(sheet.crossing(j), values) for j, values in parsed.items()]
    return dict(zip(parsed, without_sentinels(named, sheet.where, dialect), strict=True))
