"""From the dates of a table's rows to periods, and which rows to read if frequencies differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....core.arrays import Array
from ....data.calendars import Calendar, infer_calendar
from ....data.panel import UNREAD_TABLES
from ....errors import InputError, listing, warn
from ..cells.dates import FISCAL_YEAR, Stamp, kinds_of, mend_year, to_days
from ..cells.sheets import Sheet, text_of


class RepeatedDate(InputError):
    """A series has two rows for one period."""


@dataclass(frozen=True, eq=False)
class RowDates:
    """The date of each row of a table's body. Other code refers to the rows by position here."""

    sheet: Sheet
    column: int
    rows: Array  # their numbers in the sheet
    days: Array  # a day within each row's period
    kinds: Array  # the frequency that each date is written in, as `kinds_of` gives it
    # The days whose spacing gives a frequency to a series of one value. If None, days stay days.
    context: Array | None = None

    @classmethod
    def of(
        cls,
        sheet: Sheet,
        column: int,
        rows: Sequence[int],
        stamps: Sequence[Stamp],
        day_first: bool | None,
        usual: bool | None = None,
    ) -> "RowDates":
        """Resolve the rows' parsed dates to days. The last two arguments are as in `to_days`."""

        def describe(position: int) -> str:
            return sheet.quote(rows[position], column)

        days = mend_year(to_days(stamps, day_first, usual, describe), describe)
        return cls(sheet, column, np.array(rows), days, kinds_of(stamps))

    @cached_property
    def codes(self) -> Array:
        """Number the distinct dates from 0. A year and its first month are different dates."""
        codes = self.days.astype(np.int64)
        if (self.kinds != self.kinds[0]).any():
            codes = codes * len(codes) + np.unique(self.kinds, return_inverse=True)[1]
        return pd.factorize(codes)[0]

    @cached_property
    def spacing(self) -> Array:
        """The distinct days of `context`."""
        return np.unique(np.asarray(self.context))

    def quote(self, position: int) -> str:
        return self.sheet.quote(self.rows[position], self.column)


@dataclass(frozen=True, eq=False)
class DatedRows:
    """Those rows of a table that have one frequency, oldest first."""

    table: RowDates
    positions: Array
    calendar: Calendar

    @property
    def days(self) -> Array:
        return self.table.days[self.positions]

    @property
    def is_fiscal(self) -> bool:
        """Whether the dates are years such as 2018-19, which do not say when the year ends."""
        return bool(self.table.kinds[self.positions[0]] == FISCAL_YEAR)

    @cached_property
    def gaps(self) -> Array:
        """The number of periods from each row to the next."""
        return np.diff(self.calendar.ordinals(self.days))

    def refuse_repeats(self) -> None:
        """Refuse a period that has two rows."""
        if self.gaps.all():
            return
        first, second = self.positions[self.gaps.argmin() :][:2]
        sheet, other = self.table.sheet, self.table.rows[second]
        remedy = "Keep one of the two."
        if (self.gaps == 0).sum() > max(2, len(self.gaps) / 4):
            # Deleting so many rows would lose a series, or a finer frequency.
            parts = (self.calendar.kind == "Y") * (
                " If the rows are months or quarters, write their calendar dates, as 2020-03 or "
                "2020Q1."
            )
            remedy = (
                f"Many dates repeat, and no column of text tells their rows apart.{parts} Head a "
                "column that says whose row it is 'series', or name the right dates with "
                "--date-column."
            )
        raise RepeatedDate(
            f"{self.table.quote(first)} is the same {self.calendar.name} period as "
            f"{text_of(sheet.cell(other, self.table.column))!r} in {sheet.line(other)}. {remedy}"
        )

    def refuse_strays(self) -> None:
        """Refuse a first or last date so far from the others that its year must be mistyped."""
        gaps, per_year = self.gaps, self.calendar.per_year
        for end in (0, -1) if len(gaps) > 3 else ():
            years = gaps[end] / per_year
            if years > (150 if per_year == 1 else 20) and gaps[end] > 20 * np.median(gaps):
                raise InputError(
                    f"{self.table.quote(self.positions[end])} is {int(years)} years from every "
                    "other date. Correct its year, or delete the row."
                )


def by_frequency(dates: RowDates, positions: Array | None = None) -> list[DatedRows]:
    """Split the rows, or some of them, by whether they are years, quarters, months or days."""
    positions = np.arange(len(dates.rows)) if positions is None else positions
    days, kinds = dates.days[positions], dates.kinds[positions]
    distinct = list(dict.fromkeys(kinds[np.r_[True, kinds[1:] != kinds[:-1]]].tolist()))
    if set(distinct) == {"D", "M"}:
        months = days.astype("datetime64[M]")
        if not np.isin(months[kinds == "M"], months[kinds == "D"]).any():
            kinds[:], distinct = "D", ["D"]  # one series of months, typed in two ways
    parts = []
    for kind in distinct:
        own = np.flatnonzero(kinds == kind)
        if len(own) == 1 and own[0] not in (0, len(positions) - 1):
            raise InputError(
                f"{dates.quote(positions[own[0]])} is unlike the other dates. Correct it."
            )
        own = own[days[own].argsort(kind="stable")]
        calendar = Calendar("Y" if kind == FISCAL_YEAR else kind)
        if kind == "D" and dates.context is not None:
            calendar = infer_calendar(days[own] if days[own[0]] < days[own[-1]] else dates.spacing)
        parts.append(DatedRows(dates, positions[own], calendar))
    return parts


class SeriesCells(NamedTuple):
    """Where one series is in a table."""

    name: str
    column: int
    rows: DatedRows
    key: str = ""  # what its rows are labelled with, in a long table


def choose_table(
    tables: Sequence[tuple[Calendar, str]], wanted: str | int | None, where: str, among: int = 0
) -> int:
    """Return the position of the table that is wanted, or else of the one of highest frequency.

    Each table is given as its calendar and its place. `among` limits the default choice to that
    many of the first.
    """
    menu = [f"{n} ({each.name}, from {place})" for n, (each, place) in enumerate(tables, 1)]
    if wanted is None:
        chosen = max(range(among or len(tables)), key=lambda n: tables[n][0].per_year)
        if len(tables) > 1:
            message = f"{where} has tables {listing(menu)}. Read {chosen + 1}."
            warn(message, code=UNREAD_TABLES, remedy="--block picks another.")
        return chosen
    for n, (calendar, _) in enumerate(tables):
        if str(wanted).lower() in (str(n + 1), calendar.name, calendar.kind.lower()):
            return n
    raise InputError(f"{where} has no block {wanted!r}. It has: {listing(menu)}.")


def choose_part(parts: list[DatedRows], wanted: str | int | None, among: int = 0) -> DatedRows:
    """Apply `choose_table` to groups of rows that stand one above another."""
    sheet = parts[0].table.sheet
    tables = [(part.calendar, sheet.line(part.table.rows[part.positions.min()])) for part in parts]
    return parts[choose_table(tables, wanted, sheet.where, among)]


def note_empty(names: Sequence[str], where: str) -> None:
    if names:
        which = listing(map(repr, dict.fromkeys(names)))
        warn(f"{where}: skipped {which}, with no numbers.", code="empty-series-skipped")


def frequencies_by_key(
    dates: RowDates,
    members: dict[str, Array] | None,
    numbers: dict[int, Array],
    chosen: DatedRows | None,
    block: str | int | None,
) -> dict[str, list[DatedRows]]:
    """List, for each key, the rows of each frequency at which its series may be read.

    `members` has the positions of each key's rows; a wide table has none, and gets the key "".
    `chosen` is the part that was picked already, if the sheet has several tables.
    """
    if members is None:
        parts = by_frequency(dates)
        chosen = chosen or choose_part(parts, block)
        others = [part for part in parts if part.calendar != chosen.calendar]
        return {"": [chosen, *(others if block is None else [])]}
    has_number = ~np.isnan(np.array(list(numbers.values()))).all(axis=0)
    by_key = {
        key: by_frequency(dates, own) for key, own in members.items() if has_number[own].any()
    }
    note_empty([key for key in members if key not in by_key], dates.sheet.where)
    if block is None or len(parts := by_frequency(dates)) == 1:
        return by_key
    kind = (chosen or choose_part(parts, block)).calendar.kind
    kept = {key: [p for p in own if p.calendar.kind == kind] for key, own in by_key.items()}
    if lost := [key for key in kept if not kept[key]]:
        message = f"{dates.sheet.where}: block {block} has no rows of {listing(lost)}."
        warn(message, code="series-not-in-block")
    return {key: own for key, own in kept.items() if own}


def fastest_with_numbers(choices: list[DatedRows], values: Array) -> DatedRows:
    """Pick the highest frequency at which a column has numbers."""
    fastest, *slower = sorted(choices, key=lambda each: -each.calendar.per_year)

    def count(rows: DatedRows) -> int:
        return int((~np.isnan(values[rows.positions])).sum())

    if not slower or count(fastest):
        return fastest
    return next((each for each in slower if count(each) > 1), fastest)


def note_frequencies(
    wanted: list[SeriesCells], choices: dict[str, list[DatedRows]], where: str
) -> None:
    """Say which frequency was read of each series whose choice `choose_table` has not noted."""
    names: dict[str, list[str]] = {}
    for each in wanted:
        own = choices[each.key]
        if len(own) > 1 and (each.key or each.rows is not own[0]):
            names.setdefault(each.rows.calendar.name, []).append(each.name)
    for frequency, which in names.items():
        warn(
            f"{where} has several frequencies; read the {frequency} rows of {listing(which)}, the "
            "fastest with numbers.",
            code=UNREAD_TABLES,
            remedy="--block picks another.",
        )
