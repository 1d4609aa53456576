"""Marks that stand in place of a number: those for a missing value, and the dash."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from ...core.arrays import Array
from ...errors import counted, listing, warn

Columns = dict[int, list[str | float]]
Place = Callable[[int, int], str]  # from a cell's position and column to its name in a message

_DASHES = frozenset("-–—")
MISSING = frozenset(
    """. .. ... .... ..... ...... … : - -- --- – — _ ? / na n/a n.a. n.a n/d n/e nd n.d. nc n/c n.c.
    np n.p. nm k.a. nan null none nil missing <na> nat #n/a #na #n/d #nv #value! #div/0! #ref! #num!
    #null! x c (na) (n/a) (d) (s) (x) [x] [c] [u] [z]""".split()  # noqa: SIM905
) | {"", "#n/a n/a", "not available"}
_OWN_MARK = re.compile(r"[(\[]?(?:[A-Z]{1,3}|[*#†‡·]{1,3})[)\]]?")


def is_missing(cell: str | float) -> bool:
    return isinstance(cell, str) and (cell.lower() in MISSING or cell.startswith(": "))


def without_own_marks(columns: Columns, place: Place) -> Columns:
    """Empty a publisher's own marks, such as W for withheld: they recur, unlike a slip."""
    counts = Counter(cell for cells in columns.values() for cell in cells)
    recurring = (cell for cell, count in counts.items() if count > 1 and not is_missing(cell))
    marks = [cell for cell in recurring if isinstance(cell, str) and _OWN_MARK.fullmatch(cell)]
    if not marks:
        return columns
    j = next(j for j, cells in columns.items() if marks[0] in cells)
    warn(
        f"{place(columns[j].index(marks[0]), j)}: took {listing(map(repr, marks))} to mark a "
        f"missing value ({sum(counts[mark] for mark in marks)} cells)."
    )
    return {j: ["" if cell in marks else cell for cell in cells] for j, cells in columns.items()}


def _comes_near_zero(values: Array) -> bool:
    """Whether zero is no further from the series than two of its own steps."""
    seen = values[~np.isnan(values)]
    return len(seen) > 1 and np.abs(seen).min() <= 2 * np.abs(np.diff(seen)).max()


def _dash_is_zero(columns: Columns, parsed: dict[int, Array], dashes: dict[int, list[int]]) -> bool:
    """In German and Nordic tables a dash is zero, dots are unknown, and a rise has a plus sign."""

    def is_between_numbers(j: int) -> bool:
        seen = np.flatnonzero(~np.isnan(parsed[j]))
        return any(seen[0] < i < seen[-1] for i in dashes[j])

    texts = {cell for cells in columns.values() for cell in cells if isinstance(cell, str)}
    has_dots = any(text and not text.strip(".…") for text in texts)
    has_plus = any(str(cell).startswith("+") for j in dashes for cell in columns[j])
    return (has_dots or has_plus) and any(map(is_between_numbers, dashes))


def settle_dashes(
    columns: Columns, parsed: dict[int, Array], meaning: str | None, place: Place
) -> dict[int, Array]:
    """Turn dashes, so far missing, into zeros where they mean that. `meaning` is the user's."""
    dashes = {}
    for j, values in parsed.items():
        gaps = np.flatnonzero(np.isnan(values)).tolist()
        if found := [i for i in gaps if columns[j][i] in _DASHES]:
            dashes[j] = found
    if meaning is None:
        dashes = {j: found for j, found in dashes.items() if _comes_near_zero(parsed[j])}
    if meaning is None and dashes:
        is_zero = _dash_is_zero(columns, parsed, dashes)
        meaning, other = ("zero", "missing") if is_zero else ("missing", "zero")
        j = next(iter(dashes))
        warn(
            f"{place(dashes[j][0], j)}: read a dash as {meaning} "
            f"({counted(sum(map(len, dashes.values())), 'cell')}); --dash {other} overrides that."
        )
    if meaning == "zero":
        for j, found in dashes.items():
            parsed[j][found] = 0.0
    return parsed
