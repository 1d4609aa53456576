"""From a table that has been found to its series."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import limits
from ...core.arrays import Array
from ...data.calendars import Calendar
from ...data.series import Series, check_panel_size
from ...data.transforms import transform_code
from ...errors import InputError, listing, warn
from .columns import Columns, cells_of, holding_numbers, read_columns
from .descriptions import Description, Statement, describe
from .dialect import Dialect
from .grids import fold_grid, is_grid
from .headings import Heading, read_heading
from .locate import Block, Located
from .numbers import parse_numbers
from .periods import Dated, block_days, by_frequency, check_dates
from .sheets import text_of


class _Wanted(NamedTuple):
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
            warn(f"{where} has tables {listing(menu)}. Read {chosen + 1}; --block picks another.")
        return chosen
    for n, (calendar, _) in enumerate(tables):
        if str(wanted).lower() in (str(n + 1), calendar.name, calendar.kind.lower()):
            return n
    raise InputError(f"{where} has no block {wanted!r}. It has: {listing(menu)}.")


def _choose(
    found: Located, parts: list[tuple[Block, Dated]], dialect: Dialect
) -> tuple[Block, Dated]:
    """Under a heading that the user has named, the table is the one right below it."""
    tables = [(part.calendar, found.sheet.line(part.rows.min())) for _, part in parts]
    among = sum(block is found.blocks[0] for block, _ in parts) if found.name_rows else 0
    return parts[choose_table(tables, dialect.block, found.sheet.where, among)]


def note_empty(names: Sequence[str], where: str) -> None:
    if names:
        warn(f"{where}: skipped {listing(map(repr, dict.fromkeys(names)))}, with no numbers.")


def _by_key(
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


def _fastest_with_numbers(choices: list[Dated], rows: Array, values: Array) -> Dated:
    """Of the frequencies at which a series could be read. `values` has one for each of `rows`."""
    fastest, *slower = sorted(choices, key=lambda each: -each.calendar.per_year)

    def count(dated: Dated) -> int:
        return int((~np.isnan(values[np.searchsorted(rows, dated.rows)])).sum())

    if not slower or count(fastest):
        return fastest
    return next((each for each in slower if count(each) > 1), fastest)


def _choices(
    found: Located,
    block: Block,
    parts: list[tuple[Block, Dated]],
    by_key: dict[str, list[Dated]] | None,
    dialect: Dialect,
) -> dict[str, list[Dated]]:
    """By key, or "" in a wide table, the rows of each frequency at which a series may be read."""
    if by_key is None:
        chosen = _choose(found, parts, dialect)[1]
        others = [part for own, part in parts if own is block and part is not chosen]
        return {"": [chosen, *(others if dialect.block is None else [])]}
    note_empty([key for key, choices in by_key.items() if not choices], found.sheet.where)
    if dialect.block is not None and sum(own is block for own, _ in parts) > 1:
        kind = _choose(found, parts, dialect)[1].calendar.kind
        kept = {key: [c for c in own if c.calendar.kind == kind] for key, own in by_key.items()}
        if lost := [key for key in by_key if by_key[key] and not kept[key]]:
            warn(f"{found.sheet.where}: block {dialect.block} has no rows of {listing(lost)}.")
        by_key = kept
    return {key: choices for key, choices in by_key.items() if choices}


def _note_frequencies(wanted: list[_Wanted], choices: dict[str, list[Dated]], where: str) -> None:
    """Where a series had a choice that `choose_table` has not spoken of."""
    names: dict[str, list[str]] = {}
    for each in wanted:
        own = choices[each.key]
        if len(own) > 1 and (each.key or each.dated is not own[0]):
            names.setdefault(each.dated.calendar.name, []).append(each.name)
    for frequency, which in names.items():
        warn(
            f"{where} has several frequencies; read the {frequency} rows of {listing(which)}, the "
            "fastest with numbers. --block picks another."
        )


def _check_size(groups: Sequence[Dated], where: str) -> None:
    """A few rows whose dates are far apart can stand for more periods than memory holds.

    `groups` has the rows of each series.
    """
    counts = Counter(groups)
    if not counts:
        return
    finest = max((each.calendar for each in counts), key=lambda calendar: calendar.per_year)
    own = sum(n * (np.ptp(e.calendar.ordinals(e.days[[0, -1]])) + 1) for e, n in counts.items())
    joined = np.ptp(finest.ordinals(np.concatenate([each.days[[0, -1]] for each in counts]))) + 1
    if own > limits.TABLE_CELLS:
        check_panel_size(len(groups), int(joined), 0, where)


def _descriptions(
    heading: Heading, columns: Columns, wanted: list[tuple[Array, int]]
) -> list[Description]:
    """Of the series in these positions and columns. A column of text counts if it never varies."""
    statements = heading.statements([j for _, j in wanted])
    for j, cells in columns.texts.items() if columns.keys or len(wanted) == 1 else ():
        ends = [(cells[positions[0]], cells[positions[-1]]) for positions, _ in wanted]
        if all(first == last for first, last in ends):
            texts = [text_of(first) for first, _ in ends]
            statements.append(Statement(heading.names.get(j, "?"), texts))
    return describe(statements, len(wanted))


def _whereabouts(found: Located, heading: Heading, rows: Array) -> str:
    sheet = found.sheet
    names = f"names in {' and '.join(map(sheet.line, heading.rows))}, " if heading.rows else ""
    last = sheet.line(rows.max()).split()[1]
    return (
        f"{sheet.where}: {names}dates in {sheet.crossing(found.column)}, values from "
        f"{sheet.line(rows.min())} to {last}"
    )


def _coded(item: Series, heading: Heading, column: int, where: str) -> Series:
    if column in heading.codes:
        return item.stating(transform_code(heading.codes[column], f"{item.name} in {where}"))
    if heading.codes:
        warn(f"{where}: {item.name} has no t-code, so its answers are in levels.")
    return item


def read_block(found: Located, stem: str, dialect: Dialect) -> list[Series]:
    """The series of one of its blocks. `stem` names a series that has no name of its own.

    Some of them may be empty, but never all.
    """
    sheet, parts, days_of = found.sheet, [], {}
    for block in found.blocks:
        days = days_of[block.rows[0]] = block_days(found, block, dialect)
        so_far = None if dialect.as_dated else np.concatenate(list(days_of.values()))
        parts += [(block, part) for part in by_frequency(found, np.array(block.rows), days, so_far)]
    # Rows of one block that differ in frequency may be a long table's series, so look first.
    block, _ = _choose(found, parts, dialect) if len(found.blocks) > 1 else parts[0]
    rows, table = np.array(block.rows), cells_of(found, block)
    heading = read_heading(found, block, holding_numbers(table))
    columns = read_columns(found, block, heading, table)
    numbers = parse_numbers(
        columns.values,
        lambda i, j: f"{sheet.place(rows[i], j)} ({heading.names[j]})",
        sheet.separator,
        dialect,
    )
    if not numbers:
        return []

    by_key = None
    if columns.keys:
        has_number = ~np.isnan(np.array(list(numbers.values()))).all(axis=0)
        days = days_of[block.rows[0]]
        by_key = _by_key(found, columns.keys, rows, days, has_number, dialect.as_dated)
    choices = _choices(found, block, parts, by_key, dialect)
    wanted = [
        _Wanted(
            name=key if key and len(numbers) == 1 else f"{key} {heading.names[j]}".strip(),
            key=key,
            column=j,
            dated=_fastest_with_numbers(own, rows, numbers[j]),
        )
        for key, own in choices.items()
        for j in columns.values
    ]
    _note_frequencies(wanted, choices, sheet.where)
    groups = list(dict.fromkeys(each.dated for each in wanted))
    for dated in groups:
        check_dates(found, dated)
    _check_size([each.dated for each in wanted], sheet.where)

    series, places = [], []
    for name, key, j, dated in wanted:
        positions = np.searchsorted(rows, dated.rows)
        values, source = numbers[j][positions], f"{sheet.where}, {sheet.crossing(j)}"
        item = Series.from_days(
            name, dated.days, values, dated.calendar, source, as_dated=dialect.as_dated
        )
        if not key:
            item = item.but(other_name=heading.long_names.get(j, ""))
        series.append(_coded(item, heading, j, sheet.where))
        places.append((positions, j))
    if not any(len(item.observed) for item in series):
        return []

    found_in = _whereabouts(found, heading, np.concatenate([each.rows for each in groups]))
    for n, said in enumerate(_descriptions(heading, columns, places)):
        name = series[n].name
        label = sheet.labels.get(name) or heading.legend.get(name) or said.label
        series[n] = series[n].but(**said._replace(label=label * (label != name))._asdict())
    if is_grid(heading.names.values()):
        series = fold_grid(series, stem, sheet.where)
    return [item.but(found_in=found_in) for item in series]
