"""Reading a block of dated rows as series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from .... import limits
from ....core.arrays import Array
from ....data.series import Series, check_panel_size
from ....data.transforms import transform_code
from ....errors import InputError, warn
from ..cells.numbers import parse_numbers, without_sentinels
from ..cells.sheets import Cells, Sheet, text_of
from ..dialect import Dialect
from ..layout.headings import TableHeading, code_rows, read_heading
from ..layout.locate import Block, Located
from ..layout.naming import Statement, describe
from .columns import Columns, holding_numbers, read_columns
from .grids import fold_grid
from .periods import (
    DatedRows,
    RowDates,
    SeriesCells,
    by_frequency,
    choose_part,
    fastest_with_numbers,
    frequencies_by_key,
    note_frequencies,
)


def _check_size(wanted: Sequence[SeriesCells], where: str) -> None:
    """Refuse a few rows whose dates are so far apart that their periods would exhaust memory."""
    counts = Counter(each.rows for each in wanted)
    limit = min(limits.TABLE_CELLS, limits.PANEL_CELLS)
    if sum(n * (rows.gaps.sum() + 1) for rows, n in counts.items()) > limit:
        finest = max((rows.calendar for rows in counts), key=lambda calendar: calendar.per_year)
        ends = finest.ordinals(np.concatenate([rows.days[[0, -1]] for rows in counts]))
        n_given = sum(len(each.rows.positions) for each in wanted)
        check_panel_size(len(wanted), int(np.ptp(ends) + 1), n_given, where)


def series_of(
    sheet: Sheet, wanted: Sequence[SeriesCells], numbers: dict[int, Array], dialect: Dialect
) -> list[Series]:
    """Put the numbers of each series on its calendar."""
    for rows in dict.fromkeys(each.rows for each in wanted):
        rows.refuse_repeats()
    _check_size(wanted, sheet.where)
    named = [(each.name, numbers[each.column][each.rows.positions]) for each in wanted]
    series = []
    for each, values in zip(wanted, without_sentinels(named, sheet.where, dialect), strict=True):
        source = sheet.where if sheet.is_frame else f"{sheet.where}, {sheet.crossing(each.column)}"
        item = Series.from_days(
            each.name, each.rows.days, values, each.rows.calendar, source, as_dated=dialect.as_dated
        )
        series.append(item.but(lacks_year_end=True) if each.rows.is_fiscal else item)
    return series


def _described(
    series: list[Series], wanted: list[SeriesCells], heading: TableHeading, columns: Columns
) -> list[Series]:
    """Add labels, units and groups, from the heading and from text that is constant in a series."""
    statements = [
        Statement(title, [line.get(each.column, "") for each in wanted])
        for title, line in heading.others
    ]
    for j, cells in columns.texts.items() if columns.members or len(wanted) == 1 else ():
        ends = [[cells[i] for i in each.rows.positions[[0, -1]]] for each in wanted]
        if all(first == last for first, last in ends):
            texts = [text_of(first) for first, _ in ends]
            statements.append(Statement(heading.names.get(j, "?"), texts))
    described = []
    for item, said in zip(series, describe(statements, len(series)), strict=True):
        label = heading.legend.get(item.name) or said["label"]
        described.append(item.but(**said | {"label": "" if label == item.name else label}))
    return described


def _coded(item: Series, heading: TableHeading, column: int, where: str) -> Series:
    if column in heading.codes:
        return item.stating(transform_code(heading.codes[column], f"{item.name} in {where}"))
    if heading.codes:
        warn(f"{where}: {item.name} has no t-code, so its answers are in levels.", code="no-t-code")
    return item


def _whereabouts(dates: RowDates, heading: TableHeading, wanted: list[SeriesCells]) -> str:
    sheet = dates.sheet
    rows = dates.rows[np.concatenate([rows.positions for rows in {each.rows for each in wanted}])]
    names = f"names in {' and '.join(map(sheet.line, heading.rows))}, " if heading.rows else ""
    return (
        f"{sheet.where}: {names}dates in {sheet.crossing(dates.column)}, values from "
        f"{sheet.line(rows.min())} to {sheet.line(rows.max()).split()[1]}"
    )


def read_body(
    dates: RowDates,
    table: Cells,
    heading: TableHeading,
    stem: str,
    dialect: Dialect,
    chosen: DatedRows | None = None,
) -> list[Series]:
    """Read the series of a wide or long table, given its dates, other columns and heading.

    `stem` names a series that has no name of its own, and `chosen` is as in `frequencies_by_key`.
    Some of the series may be empty, but never all.
    """
    sheet, names = dates.sheet, heading.names
    columns = read_columns(dates, heading, table)
    numbers = parse_numbers(
        columns.values,
        lambda i, j: sheet.place(dates.rows[i], j) + ("" if sheet.is_frame else f" ({names[j]})"),
        sheet.separator,
        dialect,
    )
    if not numbers:
        return []
    choices = frequencies_by_key(dates, columns.members, numbers, chosen, dialect.block)
    wanted = [
        SeriesCells(
            name=key if key and j == columns.main else f"{key} {names[j]}" if key else names[j],
            column=j,
            rows=fastest_with_numbers(own, numbers[j]),
            key=key,
        )
        for key, own in choices.items()
        for j in columns.values
    ]
    note_frequencies(wanted, choices, sheet.where)
    for rows in dict.fromkeys(each.rows for each in wanted):
        rows.refuse_strays()
    pairs = zip(series_of(sheet, wanted, numbers, dialect), wanted, strict=True)
    series = [_coded(item, heading, each.column, sheet.where) for item, each in pairs]
    if not any(len(item.observed) for item in series):
        return []
    series = _described(series, wanted, heading, columns)
    series = fold_grid(series, stem, sheet.where, is_long=bool(columns.members))
    found_in = "" if sheet.is_frame else _whereabouts(dates, heading, wanted)
    return [item.but(found_in=found_in) for item in series]


def _note_short_rows(sheet: Sheet, block: Block, heading: TableHeading) -> None:
    last = max(heading.names, default=0)
    short = sum(len(sheet.rows[i]) <= last for i in block.rows)
    if short and sheet.separator == " ":
        raise InputError(
            f"{sheet.where}: with spaces between fields, a short row is ambiguous. Mark its gaps "
            "NA."
        )
    if short:
        message = f"{sheet.where}: {short} rows end early; their last cells are taken as missing."
        warn(message, code="short-rows")


def read_block(found: Located, stem: str, dialect: Dialect) -> list[Series]:
    """Choose one of the blocks that were found in a sheet, and read it with `read_body`."""
    sheet, dated = found.sheet, list[RowDates]()
    for block in found.blocks:
        stamps = [stamp for i in block.rows if (stamp := found.stamps[i])]
        usual = False if code_rows(found, block) else None  # FRED-MD's layout has the month first
        dates = RowDates.of(sheet, found.column, block.rows, stamps, dialect.day_first, usual)
        so_far = np.concatenate([each.days for each in [*dated, dates]])
        dated.append(replace(dates, context=None if dialect.as_dated else so_far))
    chosen = None
    if len(dated) > 1:
        parts = [part for dates in dated for part in by_frequency(dates)]
        # Under a heading that the user has named, the table is the one right below it.
        among = sum(part.table is dated[0] for part in parts) if found.name_rows else 0
        chosen = choose_part(parts, dialect.block, among)
    dates = chosen.table if chosen else dated[0]
    block = found.blocks[dated.index(dates)]

    columns = zip_longest(*(sheet.rows[i] for i in block.rows), fillvalue="")
    table: Cells = {j: list(cells) for j, cells in enumerate(columns) if j != found.column}
    heading = read_heading(found, block, holding_numbers(table))
    _note_short_rows(sheet, block, heading)
    table |= {j: [""] * len(block.rows) for j in heading.names if j not in table}
    return read_body(dates, table, heading, stem, dialect, chosen)
