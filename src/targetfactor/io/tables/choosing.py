"""Choosing the rows to read, where a sheet has several tables or frequencies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.panel import UNREAD_TABLES
from ...errors import InputError, listing, warn
from .dialect import Dialect
from .locate import Block, Located
from .periods import Dated, by_frequency


class Wanted(NamedTuple):
    """Where one series is."""

    name: str
    key: str  # of its rows, in a long table
    column: int
    dated: Dated


def choose_table(
    tables: Sequence[tuple[Calendar, str]], wanted: str | int | None, where: str, among: int = 0
) -> int:
    """Of tables with their frequency and place, the one that is wanted, or else the fastest.

    `among` limits the latter to so many of the first.
    """
    menu = [f"{n} ({each.name}, from {place})" for n, (each, place) in enumerate(tables, 1)]
    if wanted is None:
        chosen = max(range(among or len(tables)), key=lambda n: tables[n][0].per_year)
        if len(tables) > 1:
            warn(
                f"{where} has tables {listing(menu)}. Read {chosen + 1}.",
                code=UNREAD_TABLES,
                remedy="--block picks another.",
            )
        return chosen
    for n, (calendar, _) in enumerate(tables):
        if str(wanted).lower() in (str(n + 1), calendar.name, calendar.kind.lower()):
            return n
    raise InputError(f"{where} has no block {wanted!r}. It has: {listing(menu)}.")


def choose_part(
    found: Located, parts: list[tuple[Block, Dated]], dialect: Dialect
) -> tuple[Block, Dated]:
    """Under a heading that the user has named, the table is the one right below it."""
    tables = [(part.calendar, found.sheet.line(part.rows.min())) for _, part in parts]
    among = sum(block is found.blocks[0] for block, _ in parts) if found.name_rows else 0
    return parts[choose_table(tables, dialect.block, found.sheet.where, among)]


def note_empty(names: Sequence[str], where: str) -> None:
    if names:
        warn(f"{where}: skipped {listing(map(repr, dict.fromkeys(names)))}, with no numbers.")


def rows_by_key(
    found: Located, keys: list[str], rows: Array, days: Array, has_number: Array, as_dated: bool
) -> dict[str, list[Dated]]:
    """The rows of each series of a long table, by frequency; none for one that has no numbers."""
    members: dict[str, list[int]] = {}
    for position, key in enumerate(keys):
        members.setdefault(key, []).append(position)
    fallback = None if as_dated else days
    return {
        key: by_frequency(found, rows[own], days[own], fallback) if has_number[own].any() else []
        for key, own in members.items()
    }


def fastest_with_numbers(choices: list[Dated], rows: Array, values: Array) -> Dated:
    """Of the frequencies at which a series could be read. `values` has one for each of `rows`."""
    fastest, *slower = sorted(choices, key=lambda each: -each.calendar.per_year)

    def count(dated: Dated) -> int:
        return int((~np.isnan(values[np.searchsorted(rows, dated.rows)])).sum())

    if not slower or count(fastest):
        return fastest
    return next((each for each in slower if count(each) > 1), fastest)


def rows_to_choose_from(
    found: Located,
    block: Block,
    parts: list[tuple[Block, Dated]],
    by_key: dict[str, list[Dated]] | None,
    dialect: Dialect,
) -> dict[str, list[Dated]]:
    """By key, or "" in a wide table, the rows of each frequency at which a series may be read."""
    if by_key is None:
        chosen = choose_part(found, parts, dialect)[1]
        others = [part for own, part in parts if own is block and part is not chosen]
        return {"": [chosen, *(others if dialect.block is None else [])]}
    note_empty([key for key, choices in by_key.items() if not choices], found.sheet.where)
    if dialect.block is not None and sum(own is block for own, _ in parts) > 1:
        kind = choose_part(found, parts, dialect)[1].calendar.kind
        kept = {key: [c for c in own if c.calendar.kind == kind] for key, own in by_key.items()}
        if lost := [key for key in by_key if by_key[key] and not kept[key]]:
            warn(f"{found.sheet.where}: block {dialect.block} has no rows of {listing(lost)}.")
        by_key = kept
    return {key: choices for key, choices in by_key.items() if choices}


def note_frequencies(wanted: list[Wanted], choices: dict[str, list[Dated]], where: str) -> None:
    """Where a series had a choice that `choose_table` has not spoken of."""
    names: dict[str, list[str]] = {}
    for each in wanted:
        own = choices[each.key]
        if len(own) > 1 and (each.key or each.dated is not own[0]):
            names.setdefault(each.dated.calendar.name, []).append(each.name)
    for frequency, which in names.items():
        warn(
            f"{where} has several frequencies; read the {frequency} rows of {listing(which)}, the "
            "fastest with numbers.",
            code=UNREAD_TABLES,
            remedy="--block picks another.",
        )
