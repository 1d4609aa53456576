"""Long tables: which columns say whose row it is."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from ...errors import listing, warn
from .names import Line
from .sheets import Cell, text_of
from .words import NAME_WORDS, PLACE_WORDS, bare_heading

_CODE = re.compile("(?:code|[ _]id)$", re.I)
_FEWEST_REPEATS = 6  # fewer are likely to be mistakes
_FEWEST_ROWS = 6  # for each series, on average
Cells = dict[int, list[Cell]]  # by column


def is_stacked(dates: Sequence[object]) -> bool:
    return len(set(dates)) <= 0.7 * len(dates)


def names_series(heading: str) -> bool:
    return bool(heading and NAME_WORDS.fullmatch(bare_heading(heading)))


def _distinct(dates: Sequence[object], labels: Cells, columns: Sequence[int]) -> int:
    return len(set(zip(dates, *(labels[j] for j in columns), strict=True)))


def _count_series(labels: Cells, keys: Sequence[int]) -> int:
    return len(set(zip(*(labels[j] for j in keys), strict=True)))


def _carried_down(cells: list[Cell]) -> list[Cell]:
    carried = cells[:1]
    for cell in cells[1:]:
        carried.append(carried[-1] if cell == "" else cell)
    return carried


def written_out(labels: Cells, dates: Sequence[object]) -> Cells:
    """A group's name may be written only in its first row. It is carried down if that helps."""
    carried = {j: _carried_down(cells) for j, cells in labels.items() if "" in cells}
    if not carried or not is_stacked(dates):
        return labels
    before = _distinct(dates, labels, list(labels))
    after = _distinct(dates, labels | carried, list(labels))
    return labels | carried if after > before else labels


def tell_rows_apart(labels: Cells, keys: Sequence[int], dates: Sequence[object]) -> bool:
    return _distinct(dates, labels, keys) == len(dates)


def numeric_codes(values: Cells, names: Line, before: int, value: int | None) -> Cells:
    """Leading columns of codes, for a long table in which text does not say whose row it is.

    They stand `before` the dates and are headed as codes, or stand before the column of values.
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


def key_columns(labels: Cells, dates: Sequence[object], names: Line, has_value: bool) -> list[int]:
    """The fewest label columns that tell apart the rows of one date; none in a wide table.

    `has_value` says that a column is called "value", or the like.
    """
    named = [j for j in labels if names_series(names.get(j, ""))]
    is_long = is_stacked(dates) or (has_value and named)
    if not is_long and len(dates) - len(set(dates)) < _FEWEST_REPEATS:
        return []
    chosen: list[int] = []
    so_far = len(set(dates))
    while rest := [j for j in labels if j not in chosen]:
        counts = {j: _distinct(dates, labels, [*chosen, j]) for j in rest}
        best = max(rest, key=lambda j: (counts[j], all(labels[j]), j in named))
        if counts[best] == so_far and (chosen or best not in named):
            break
        chosen.append(best)
        so_far = counts[best]
        if so_far == len(dates):
            break
    if not is_long:  # it is long all the same, if a few short series stand under a longer one
        are_few = _FEWEST_ROWS * _count_series(labels, chosen) <= len(dates)
        if so_far < len(dates) or not are_few:
            return []
    for j in labels if chosen else ():  # two places are two series, whatever their dates
        is_place = PLACE_WORDS.fullmatch(bare_heading(names.get(j, "")))
        if is_place and _count_series(labels, [*chosen, j]) > _count_series(labels, chosen):
            chosen.append(j)
    return sorted(chosen)


def _plain(key: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", key).casefold().rstrip(".").split())


def _in_one_spelling(keys: list[str], dates: Sequence[object], where: str) -> list[str]:
    """A rare spelling of a name, on dates that the usual one lacks, is a slip."""
    counts = Counter(keys)
    usual: dict[str, str] = {}
    for key, _ in counts.most_common():
        usual.setdefault(_plain(key), key)
    slips = {
        key: usual[_plain(key)] for key in counts if 2 * counts[key] < counts[usual[_plain(key)]]
    }
    if not slips:
        return keys
    taken = set(zip(keys, dates, strict=True))
    for key, date in taken:
        if key in slips and (slips[key], date) in taken:
            del slips[key]
    if slips:
        warn(f"{where}: read {listing(f'{slip!r} as {key!r}' for slip, key in slips.items())}.")
    return [slips.get(key, key) for key in keys]


def keys_of(
    labels: Cells, columns: Sequence[int], dates: Sequence[object], where: str
) -> list[str]:
    """Each row's series."""
    rows = zip(*(labels[j] for j in columns), strict=True)
    return _in_one_spelling([" ".join(map(text_of, row)) for row in rows], dates, where)
