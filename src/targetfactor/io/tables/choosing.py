"""Choosing the rows to read, where a sheet has several tables or frequencies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.panel import UNREAD_TABLES
from ...errors import InputError, listing, warn
from .periods import DatedRows, RowDates, by_frequency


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
