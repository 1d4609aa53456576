"""From a table that has been found to its series."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ... import limits
from ...core.arrays import Array
from ...data.series import Series, check_panel_size
from ...data.transforms import transform_code
from ...errors import warn
from .choosing import (
    Wanted,
    choose_part,
    fastest_with_numbers,
    note_frequencies,
    rows_by_key,
    rows_to_choose_from,
)
from .columns import Columns, cells_of, holding_numbers, read_columns
from .descriptions import Description, Statement, describe
from .dialect import Dialect
from .grids import fold_grid, is_grid
from .headings import Heading, read_heading
from .locate import Located
from .numbers import parse_numbers
from .periods import Dated, block_days, by_frequency, check_dates
from .sheets import text_of


def _check_size(groups: Sequence[Dated], where: str) -> None:
    """A few rows whose dates are far apart can stand for more periods than memory holds.

    `groups` has the rows of each series.
    """
    counts = Counter(groups)
    own = sum(n * (np.ptp(e.calendar.ordinals(e.days[[0, -1]])) + 1) for e, n in counts.items())
    if own > limits.TABLE_CELLS:
        finest = max((each.calendar for each in counts), key=lambda calendar: calendar.per_year)
        ends = finest.ordinals(np.concatenate([each.days[[0, -1]] for each in counts]))
        check_panel_size(len(groups), int(np.ptp(ends) + 1), 0, where)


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
    block, _ = choose_part(found, parts, dialect) if len(found.blocks) > 1 else parts[0]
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
        by_key = rows_by_key(found, columns.keys, rows, days, has_number, dialect.as_dated)
    choices = rows_to_choose_from(found, block, parts, by_key, dialect)
    wanted = [
        Wanted(
            name=key if key and len(numbers) == 1 else f"{key} {heading.names[j]}".strip(),
            key=key,
            column=j,
            dated=fastest_with_numbers(own, rows, numbers[j]),
        )
        for key, own in choices.items()
        for j in columns.values
    ]
    note_frequencies(wanted, choices, sheet.where)
    groups = list(dict.fromkeys(each.dated for each in wanted))
    for dated in groups:
        check_dates(found, dated)
    _check_size([each.dated for each in wanted], sheet.where)

    series, places = [], []
    for name, _, j, dated in wanted:
        positions = np.searchsorted(rows, dated.rows)
        values, source = numbers[j][positions], f"{sheet.where}, {sheet.crossing(j)}"
        item = Series.from_days(
            name, dated.days, values, dated.calendar, source, as_dated=dialect.as_dated
        )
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
