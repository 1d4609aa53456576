"""Long tables: finding the key columns, which say to which series each row belongs."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...errors import InputError, listing, warn
from .periods import RowDates
from .sheets import Cell, Cells, Column, Line, text_of
from .words import NAME_WORDS, PLACE_WORDS, bare_heading

_CODE = re.compile("(?:code|[ _]id)$", re.I)
_FEWEST_REPEATS = 6  # fewer repeated dates are likely to be mistakes
_FEWEST_ROWS = 6  # for each series on average, in a table that is not plainly long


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
        if (name := " ".join(words)) in members:
            raise InputError(
                f"{sheet.where}: {sheet.line(dates.rows[members[name][0]])} and {sheet.line(row)} "
                f"label two series differently, but both come to {name!r}. Rename one."
            )
        members[name] = positions
    return _in_one_spelling(members, dates)
