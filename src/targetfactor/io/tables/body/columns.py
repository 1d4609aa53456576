"""Telling a table's series from its keys, flags, row numbers and other columns.

The keys of a long table say to which series each row belongs.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....core.arrays import Array
from ....errors import InputError, listing, warn
from ..cells.dates import parse_date
from ..cells.numbers import is_missing, looks_numeric
from ..cells.sheets import Cell, Cells, Column, Line, text_of
from ..cells.words import DATE_WORDS, ID_WORDS, NAME_WORDS, PLACE_WORDS, SERIES_WORDS, bare_heading
from ..layout.headings import TableHeading
from .periods import RowDates

_CODE = re.compile("(?:code|[ _]id)$", re.I)
_FEWEST_REPEATS = 6  # fewer repeated dates are likely to be mistakes
_FEWEST_ROWS = 6  # for each series on average, in a table that is not plainly long
_FLAGS = re.compile(r"(?:.*[ _])?(?:flags?|status|(?:foot)?notes?|comments?|remarks?|conf)", re.I)
_COUNTER = re.compile(
    r"|#|unnamed: ?\d+|(?:row|obs|line)?[ _]?(?:n[or]?\.?|num(?:ber)?|id)?|index|\.\.\.1|x", re.I
)
_VALUE = re.compile(r"(?:obs(?:ervation)?[ _]?)?(?:values?|val|wert|valeur|valor)", re.I)
_WHOLE = re.compile("[0-9]{1,9}")


def is_stacked(dates: RowDates) -> bool:
    """Tell whether so many dates repeat that the table must hold series one below another."""
    return bool(dates.codes.max() + 1 <= 0.7 * len(dates.codes))


def names_series(heading: str) -> bool:
    return bool(heading and NAME_WORDS.fullmatch(bare_heading(heading)))


def _codes(cells: Column) -> Array:
    """Number the distinct cells from 0."""
    values = cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)
    codes = pd.factorize(values)[0]
    return codes - codes.min()  # pandas gives -1 to NaN


def group_codes(columns: Iterable[Array]) -> Array:
    """Number the distinct rows of some columns of codes from 0, in order of first appearance."""
    groups, *others = columns
    for codes in others:
        groups = pd.factorize(groups * (codes.max() + 1) + codes)[0]
    return groups


def _count(columns: Iterable[Array]) -> int:
    return int(group_codes(columns).max()) + 1


def count_rows(dates: RowDates, labels: Iterable[Column]) -> int:
    """Count the distinct combinations of a date and these labels."""
    return _count([dates.codes, *map(_codes, labels)])


def _carried_down(cells: Column) -> list[Cell]:
    carried = [cells[0]]
    for cell in cells[1:]:
        carried.append(carried[-1] if cell == "" else cell)
    return carried


def written_out(labels: Cells, dates: RowDates) -> Cells:
    """Fill in a group's name below its first row, if that tells more rows apart."""
    with_gaps = [j for j, cells in labels.items() if isinstance(cells, list) and "" in cells]
    if not with_gaps or not is_stacked(dates):
        return labels
    filled = labels | {j: _carried_down(labels[j]) for j in with_gaps}
    helps = count_rows(dates, filled.values()) > count_rows(dates, labels.values())
    return filled if helps else labels


def numeric_codes(values: Cells, names: Line, before: int, value: int | None) -> Cells:
    """Find leading columns of numeric codes, for a long table in which text does not suffice.

    They stand before the column `value` or, if there is none, are headed as codes and stand
    `before` the dates.
    """

    def is_placed_so(j: int) -> bool:
        return j < value if value is not None else j < before and bool(_CODE.search(names[j]))

    return {
        j: cells
        for j, cells in values.items()
        if is_placed_so(j)
        and 2 * len(set(cells)) <= len(cells)
        and (value is None or all(text_of(cell).isdigit() for cell in set(cells)))
    }


def key_columns(
    labels: Cells, dates: RowDates, names: Line, declared: Collection[int], has_value: bool
) -> list[int]:
    """Find the fewest label columns that tell apart the rows of one date. A wide table has none.

    The `declared` columns are keys whatever the dates are. `has_value` says that the headings are
    those of a long table, so that a column of names is a key even if no date repeats.
    """
    codes = {j: _codes(cells) for j, cells in labels.items()}
    n_rows, n_dates = len(dates.codes), _count([dates.codes])
    if dates.context is not None:  # a column that differs in every row only labels the rows
        codes = {j: own for j, own in codes.items() if own.max() + 1 < n_rows}
    named = [j for j in codes if names_series(names.get(j, ""))]

    def splits_series(column: int, keys: list[int]) -> bool:
        own = [codes[j] for j in keys]
        return _count([*own, codes[column]]) > (_count(own) if keys else 1)

    chosen: list[int] = []
    declared = [j for j in declared if j in codes]
    for j in declared:
        chosen += [j] if splits_series(j, chosen) else []
    chosen = chosen or declared[:1]
    is_long = is_stacked(dates) or bool(chosen) or (has_value and bool(named))
    if not is_long and n_rows - n_dates < (1 if named else _FEWEST_REPEATS):
        return []

    told_apart = group_codes([dates.codes, *(codes[j] for j in chosen)])
    while (rest := [j for j in codes if j not in chosen]) and not (
        chosen and told_apart.max() + 1 == n_rows
    ):
        trials = {j: group_codes([told_apart, codes[j]]) for j in rest}
        best = max(rest, key=lambda j: (trials[j].max(), all(labels[j]), j in named))
        if trials[best].max() == told_apart.max() and (chosen or best not in named):
            break
        chosen.append(best)
        told_apart = trials[best]
    if not is_long and chosen:  # it is long all the same, if short series stand under a longer one
        are_few = _FEWEST_ROWS * _count(codes[j] for j in chosen) <= n_rows
        if told_apart.max() + 1 < n_rows or not (are_few or set(chosen) <= set(named)):
            return []
    for j in codes if chosen else ():  # two places are two series, whatever their dates
        if PLACE_WORDS.fullmatch(bare_heading(names.get(j, ""))) and splits_series(j, chosen):
            chosen.append(j)
    return sorted(chosen)


def _plain(key: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", key).casefold().rstrip(".").split())


def _in_one_spelling(members: dict[str, Array], dates: RowDates) -> dict[str, Array]:
    """Merge a rare spelling of a name into the usual one, if they share no date."""
    usual: dict[str, str] = {}
    slips = {}
    for key in sorted(members, key=lambda key: -len(members[key])):
        common = usual.setdefault(_plain(key), key)
        own, other = members[key], members[common]
        if 2 * len(own) < len(other) and not np.isin(dates.codes[own], dates.codes[other]).any():
            slips[key] = common
    if not slips:
        return members
    which = listing(f"{slip!r} as {key!r}" for slip, key in slips.items())
    warn(f"{dates.sheet.where}: read {which}.", code="spellings-merged")
    merged: dict[str, list[Array]] = {}
    for key, positions in members.items():
        merged.setdefault(slips.get(key, key), []).append(positions)
    return {key: np.sort(np.concatenate(parts)) for key, parts in merged.items()}


def rows_by_key(labels: Cells, keys: Sequence[int], dates: RowDates) -> dict[str, Array]:
    """Return the positions of each series' rows, in the order in which the series appear."""
    sheet, groups = dates.sheet, group_codes(_codes(labels[j]) for j in keys)
    members: dict[str, Array] = {}
    for positions in np.split(groups.argsort(kind="stable"), np.cumsum(np.bincount(groups))[:-1]):
        row, words = dates.rows[positions[0]], [text_of(labels[j][positions[0]]) for j in keys]
        if sheet.is_frame and "" in words:  # a file leaves blank what does not apply
            raise InputError(
                f"{sheet.place(row, keys[words.index('')])} names no series. Fill it in, or remove "
                "the row."
            )
        if (name := " ".join(filter(None, words))) in members:
            raise InputError(
                f"{sheet.where}: {sheet.line(dates.rows[members[name][0]])} and {sheet.line(row)} "
                f"label two series differently, but both come to {name!r}. Rename one."
            )
        members[name] = positions
    return _in_one_spelling(members, dates)


@dataclass(frozen=True)
class Columns:
    """A table's columns, sorted by their part in it."""

    values: Cells
    texts: Cells  # the columns of words that are not keys
    members: dict[str, Array] | None = None  # in a long table, the positions of each key's rows
    main: int | None = None  # the column of values whose series are named by their keys alone


def holding_numbers(table: Cells) -> set[int]:
    return {
        j
        for j, cells in table.items()
        if looks_numeric(cells[len(cells) // 2]) or any(map(looks_numeric, set(cells)))
    }


def _whole_numbers(cells: Column) -> list[int]:
    """Return the cells as integers, or nothing unless every one is an integer."""
    if isinstance(cells, np.ndarray):
        return cells.tolist() if cells.dtype.kind in "iu" else []
    return list(map(int, cells)) if all(_WHOLE.fullmatch(text_of(c)) for c in cells) else []


def _counts_rows(cells: Column, name: str, place: int) -> bool:
    """Tell whether a column holds row numbers. `place` counts from the column of dates.

    To the left of the dates, consecutive numbers count rows whatever their heading is.
    """
    if name:
        is_called_so = _COUNTER.fullmatch(name) and (
            place < 0 or name.lower() not in ("x", "n", "index")
        )
    else:
        is_called_so = place <= 1
    numbers = _whole_numbers(cells) if is_called_so or place < 0 else []
    if not numbers or len(set(numbers)) < len(numbers):
        return False
    if is_called_so:
        return max(numbers) - min(numbers) < 1.2 * len(numbers)
    return len(numbers) > 3 and max(numbers) - min(numbers) == len(numbers) - 1


def _restates_dates(cells: Column, days: Array) -> bool:
    """Tell whether a column repeats the dates, as 2001, 2001.79 or 200110 do for October 2001."""

    def is_in_year(cell: Cell, day: np.datetime64, scale: int) -> bool:
        year = int(str(day)[:4])
        try:
            return year <= float(text_of(cell).replace(",", ".")) / scale <= year + 1
        except ValueError:
            return False

    return len(cells) > 3 and any(
        all(is_in_year(cell, day, scale) for cell, day in zip(cells, days, strict=True))
        for scale in (1, 100, 10_000)
    )


def is_text(cells: Column) -> bool:
    """Tell whether a column holds words or dates, and so is no series."""
    if isinstance(cells, np.ndarray):
        return False
    if any(looks_numeric(cell) and not parse_date(str(cell)) for cell in (cells[0], cells[-1])):
        return False
    filled = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    if not filled or not all(isinstance(cell, str) for cell in filled[:50]):
        return False
    if all(parse_date(str(cell)) for cell in filled[:20]):
        return True
    # Cells such as 1.2M are mistyped numbers, to be named, rather than labels to be skipped.
    numeric = (looks_numeric(cell) or re.match(r"[-+$]?\d+[.,]\d", str(cell)) for cell in filled)
    return not any(numeric)


def _are_letter_codes(cells: Column) -> bool:
    are_marks = all(is_missing(cell) and text_of(cell).isalpha() for cell in cells)
    return are_marks and len(set(cells)) > 1


def _are_mixed_codes(cells: Column, dates: RowDates) -> bool:
    """Recognise the codes of a long table if only some look like numbers, as 0, 01 and Base do.

    Unlike values with a slip among them, they are no more numerous than the rows of one date.
    """
    counts = Counter(cells) if isinstance(cells, list) else {}
    words = (c for c, n in counts.items() if n > 1 and isinstance(c, str) and not is_missing(c))
    has_code = any(not looks_numeric(word) or re.fullmatch(r"0\d+", word) for word in words)
    return has_code and len(counts) <= min(np.bincount(dates.codes).max(), len(cells) / 2)


def _is_stray(table: Cells, column: int, names: Line) -> bool:
    """Recognise a few cells without a heading, which an empty column parts from the table."""
    before, cells = table.get(column - 1), table[column]
    is_apart = before is not None and column - 1 not in names and all(map(is_missing, before))
    return is_apart and 2 * sum(not is_missing(cell) for cell in cells) < len(cells)


def _is_auxiliary(cells: Column, name: str, column: int, dates: RowDates) -> bool:
    """Tell whether a column holds flags, row numbers or the dates once more."""
    word = bare_heading(name)
    if _FLAGS.fullmatch(word) and (is_text(cells) or not all(map(looks_numeric, cells))):
        return True
    if DATE_WORDS.fullmatch(word) and word.lower() not in ("data", "ds"):
        return True
    return _counts_rows(cells, name, column - dates.column) or _restates_dates(cells, dates.days)


def _unnamed(dates: RowDates, column: int, cells: Column) -> InputError:
    row = next(i for i, cell in zip(dates.rows, cells, strict=True) if not is_missing(cell))
    remedy = "Name its column, or look for a stray separator in that row. If the names are in "
    remedy += "another row, pass --header-row."
    return InputError(
        f"{dates.sheet.quote(row, column)} has no name in the heading. "
        + ("Name its row." if dates.sheet.transposed else remedy)
    )


def _attributes(values: Cells, value: int, name: str, is_long: bool) -> list[int]:
    """Find the numbers that only describe a column called "value", as a base year does."""
    all_are = is_long or name.lower().startswith("obs")
    return [j for j, cells in values.items() if j != value and (all_are or len(set(cells)) == 1)]


def _note_skipped(dates: RowDates, columns: list[int], names: Line) -> None:
    which = listing(repr(names[j]) if j in names else f"number {j + 1}" for j in sorted(columns))
    lines = "rows" if dates.sheet.transposed else "columns"
    warn(
        f"{dates.sheet.where}: skipped {lines} of text, dates, flags or row numbers: {which}.",
        code="columns-skipped",
    )


def read_columns(dates: RowDates, heading: TableHeading, table: Cells) -> Columns:
    """Sort the columns into values, keys and text. A note names those that are not used."""
    names, stacked = heading.names, is_stacked(dates)
    ids = [j for j in table if ID_WORDS.fullmatch(names.get(j, ""))]
    declared = sorted({*heading.keys, *ids})
    values, labels, empty, skipped = {}, {}, {}, []
    for j, cells in table.items():
        name = names.get(j, "")
        # Keys such as NA, for Namibia, or C and X look like marks for missing values.
        is_key = stacked and (names_series(name) or _are_letter_codes(cells))
        if j in declared:
            labels[j] = cells
        elif all(map(is_missing, cells)) and not (is_key and any(cells)):
            is_title = dates.sheet.transposed and not any(cells)
            if name and not is_title and not _is_auxiliary(cells, name, j, dates):
                empty[j] = cells
        elif _is_auxiliary(cells, name, j, dates):
            skipped.append(j)
        elif is_key or is_text(cells) or (stacked and _are_mixed_codes(cells, dates)):
            labels[j] = cells
        elif name:
            values[j] = cells
        elif _is_stray(table, j, names):
            row = next(i for i, cell in zip(dates.rows, cells, strict=True) if not is_missing(cell))
            warn(
                f"{dates.sheet.quote(row, j)} stands apart from the table and has no heading, so "
                f"{dates.sheet.crossing(j)} was skipped.",
                code="strays-skipped",
            )
        else:
            raise _unnamed(dates, j, cells)

    # Beside unique_id, forecasting libraries call the column of values y.
    value = next((j for j in values if _VALUE.fullmatch(bare_heading(names[j]))), None)
    value = next((j for j in values if ids and names[j] == "y"), value)
    # A column of names that never varies makes a long table of one member, such as one share.
    named = [cells for j, cells in labels.items() if SERIES_WORDS.fullmatch(names.get(j, ""))]
    is_melted = any(len(values) == 1 or len(set(cells)) == 1 for cells in named)
    labels = written_out(labels, dates)
    keys = key_columns(labels, dates, names, declared, value is not None or is_melted)
    if stacked and count_rows(dates, (labels[j] for j in keys)) < len(dates.rows):
        codes = numeric_codes(values, names, dates.column, value)
        with_codes = key_columns(labels | codes, dates, names, declared, has_value=False)
        if codes.keys() & with_codes:
            keys, labels = with_codes, labels | codes
            values = {j: cells for j, cells in values.items() if j not in codes}

    if value is not None and not set(declared) & set(keys):
        skipped += _attributes(values, value, names[value], is_long=bool(keys))
    elif values and not keys:  # these may be months of a grid; if not, they are named at the end
        values |= empty
    values = {j: values[j] for j in sorted(values) if j not in skipped}
    if unused := [*skipped, *([] if keys else labels)]:
        _note_skipped(dates, unused, names)
    texts = {j: cells for j, cells in labels.items() if j not in keys}
    if not keys:
        return Columns(values, texts)
    main = next(iter(values)) if len(values) == 1 else value
    return Columns(values, texts, rows_by_key(labels, keys, dates), main)
