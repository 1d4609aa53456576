"""From the dates of a table's rows to the periods of a calendar."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar, infer_calendar
from ...errors import InputError
from .codes import code_rows
from .dates import mend_year, to_days
from .dialect import Dialect
from .locate import Block, Located
from .sheets import text_of


@dataclass(frozen=True, eq=False)
class Dated:
    """Rows of one frequency, oldest first."""

    rows: Array
    days: Array
    calendar: Calendar


def _describe(found: Located, row: int) -> str:
    return (
        f"{found.sheet.place(row, found.column)}: {text_of(found.sheet.cell(row, found.column))!r}"
    )


def by_frequency(found: Located, rows: Array, days: Array, fallback: Array | None) -> list[Dated]:
    """Split rows whose dates are written as years, quarters, months and days.

    The days of `fallback` tell the frequency of a single one. Without it, days stay days.
    """
    kinds = np.array([stamp.kind.replace("?", "D") for i in rows if (stamp := found.stamps[i])])
    months = days.astype("datetime64[M]")
    if set(kinds) == {"D", "M"} and not np.isin(months[kinds == "M"], months[kinds == "D"]).any():
        kinds[:] = "D"  # one series of months, typed in two ways
    parts = []
    for kind in dict.fromkeys(kinds.tolist()):
        own = np.flatnonzero(kinds == kind)
        if len(own) == 1 and len(rows) > 1 and own[0] not in (0, len(rows) - 1):
            raise InputError(
                f"{_describe(found, rows[own[0]])} is unlike the other dates. Correct it."
            )
        own = own[days[own].argsort(kind="stable")]
        calendar = Calendar(kind)
        if kind == "D" and fallback is not None:
            calendar = infer_calendar(days[own] if len(np.unique(days[own])) > 1 else fallback)
        parts.append(Dated(rows[own], days[own], calendar))
    return parts


def _remedy_for_repeats(gaps: Array, calendar: Calendar) -> str:
    """Where many dates repeat, deleting rows would lose a series or a finer frequency."""
    if (gaps == 0).sum() <= max(2, len(gaps) / 4):
        return "Keep one of the two."
    parts = (calendar.kind == "Y") * (
        " If the rows are months or quarters, write their calendar dates, as 2020-03 or 2020Q1."
    )
    return (
        f"Many dates repeat, and no column of text tells their rows apart.{parts} Head a column "
        "that says whose row it is 'series', or name the right dates with --date-column."
    )


def check_dates(found: Located, dated: Dated) -> None:
    """Refuse a period that repeats, and a date far from all others."""
    gaps = np.diff(dated.calendar.ordinals(dated.days))
    for i in np.flatnonzero(gaps == 0):
        other = dated.rows[i + 1]
        raise InputError(
            f"{_describe(found, dated.rows[i])} is the same {dated.calendar.name} period as "
            f"{text_of(found.sheet.cell(other, found.column))!r} in {found.sheet.line(other)}. "
            + _remedy_for_repeats(gaps, dated.calendar)
        )
    for end in (0, -1) if len(gaps) > 3 else ():
        if gaps[end] > max(
            20 * dated.calendar.per_year, 150 * (dated.calendar.kind == "Y"), 20 * np.median(gaps)
        ):
            raise InputError(
                f"{_describe(found, dated.rows[end])} is {gaps[end] // dated.calendar.per_year} "
                "years from every other date. Correct its year, or delete the row."
            )


def block_days(found: Located, block: Block, dialect: Dialect) -> Array:
    """A day within the period of each of its rows."""

    def describe(i: int) -> str:
        return _describe(found, block.rows[i])

    stamps = [stamp for i in block.rows if (stamp := found.stamps[i])]
    usual = False if code_rows(found, block) else None  # FRED-MD's layout has the month first
    return mend_year(to_days(stamps, dialect.day_first, usual, describe), describe)
