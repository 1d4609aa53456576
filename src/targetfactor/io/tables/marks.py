"""Marks that stand in place of a number: words and numbers for a missing value, and the dash."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Array
from ...errors import counted, listing, warn
from .dialect import Dialect

TextColumns = dict[int, list[str | float]]
Place = Callable[[int, int], str]  # from a cell's position and column to its name in a message

_DASHES = frozenset("-–—")
MISSING = frozenset(
    """. .. ... .... ..... ...... … : - -- --- – — _ ? / na n/a n.a. n.a n/d n/e nd n.d. nc n/c n.c.
    np n.p. nm k.a. nan null none nil missing <na> nat #n/a #na #n/d #nv #value! #div/0! #ref! #num!
    #null! x c (na) (n/a) (d) (s) (x) [x] [c] [u] [z]""".split()  # noqa: SIM905
) | {"", "#n/a n/a", "not available"}
# The customary marks are runs of nines, from -99 and 999 on. A table may hold them as float32.
_NINES = [float("9" * n + decimals) for n in range(2, 10) for decimals in ("", ".9", ".99")]
_SENTINELS = frozenset(
    float(precision(mark))
    for mark in [*(-x for x in _NINES), *(x for x in _NINES if x >= 999)]
    for precision in ((float, np.float32) if abs(mark) < 1e5 else (float,))
)
_NO_GUESS = "only"  # among the user's marks, it says that no other number means missing
_OWN_MARK = re.compile(r"[(\[]?(?:[A-Z]{1,3}|[*#†‡·]{1,3})[)\]]?")


def is_missing(cell: str | float) -> bool:
    if not isinstance(cell, str):
        return cell != cell
    return cell.lower() in MISSING or cell.startswith(": ")


def _is_sentinel(mark: float, n_marked: int, others: Array) -> bool:
    """Tell whether a customary mark lies too far from a series' other values to be one of them."""
    if not len(others):
        return mark < 0
    if abs(mark) > 10 * np.abs(others).max():
        return mark < 0 or len(others) >= 3
    if mark > 0 or len(others) < 3:  # a price or an index may well be 999
        return False
    gap, (low, high) = others.min() - mark, np.percentile(others, [25, 75])
    if gap > max(3 * (high - low), -mark / 4):  # Tukey's outer fence, counted from the minimum
        return True
    # A trending series has a wide range. If it is never negative, it would not jump to the mark.
    return others.min() >= 0 and (n_marked > 1 or gap > 3 * np.median(np.abs(np.diff(others))))


def without_sentinels(
    series: Sequence[tuple[str, Array]], where: str, dialect: Dialect
) -> list[Array]:
    """Make customary marks such as -999 missing, where they are far from the other values.

    `series` has each one's name and values. A note names the marks that were removed.
    """
    cleaned, marks, names = [values for _, values in series], [], []
    for n, (name, values) in enumerate([] if _NO_GUESS in dialect.missing else series):
        ends = np.fmin.reduce(values, initial=0.0), np.fmax.reduce(values, initial=0.0)
        if dialect.as_dated or len(values) < 3 or _SENTINELS.isdisjoint(ends):
            continue
        is_marked = np.isin(values, list(_SENTINELS))
        others = values[~is_marked & ~np.isnan(values)]
        for mark, count in Counter(values[is_marked].tolist()).items():
            if _is_sentinel(mark, count, others):
                cleaned[n] = np.where(values == mark, np.nan, cleaned[n])
                marks.append(f"{mark:g}")
                names.append(name)
    if names:
        warn(
            f"{where}: took {listing(dict.fromkeys(marks))} to mark a missing value in "
            f"{listing(dict.fromkeys(names))}, as it is far from the other values.",
            code="sentinels-missing",
            remedy=f"To keep such numbers, pass --missing {_NO_GUESS}.",
        )
    return cleaned


def without_own_marks(columns: TextColumns, place: Place) -> TextColumns:
    """Empty the cells with a publisher's own mark, such as W, which recurs as a typo does not."""
    counts = Counter(cell for cells in columns.values() for cell in cells)
    recurring = (cell for cell, count in counts.items() if count > 1 and not is_missing(cell))
    marks = [cell for cell in recurring if isinstance(cell, str) and _OWN_MARK.fullmatch(cell)]
    if not marks:
        return columns
    j = next(j for j, cells in columns.items() if marks[0] in cells)
    warn(
        f"{place(columns[j].index(marks[0]), j)}: took {listing(map(repr, marks))} to mark a "
        f"missing value ({sum(counts[mark] for mark in marks)} cells).",
        code="marks-missing",
    )
    return {j: ["" if cell in marks else cell for cell in cells] for j, cells in columns.items()}


def _comes_near_zero(values: Array) -> bool:
    """Tell whether zero is no further from the series than two of its own steps."""
    seen = values[~np.isnan(values)]
    return len(seen) > 1 and np.abs(seen).min() <= 2 * np.abs(np.diff(seen)).max()


def _dash_is_zero(
    columns: TextColumns, parsed: dict[int, Array], dashes: dict[int, list[int]]
) -> bool:
    """Recognise German and Nordic tables, where a dash is zero, dots are gaps and rises a +."""

    def is_between_numbers(j: int) -> bool:
        seen = np.flatnonzero(~np.isnan(parsed[j]))
        return any(seen[0] < i < seen[-1] for i in dashes[j])

    texts = {cell for cells in columns.values() for cell in cells if isinstance(cell, str)}
    has_dots = any(text and not text.strip(".…") for text in texts)
    has_plus = any(str(cell).startswith("+") for j in dashes for cell in columns[j])
    return (has_dots or has_plus) and any(map(is_between_numbers, dashes))


def settle_dashes(
    columns: TextColumns, parsed: dict[int, Array], meaning: str | None, place: Place
) -> dict[int, Array]:
    """Turn dashes into zeros where they mean that. `meaning` is the user's choice, if any."""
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
            f"({counted(sum(map(len, dashes.values())), 'cell')}).",
            code="dash-guessed",
            remedy=f"--dash {other} overrides that.",
        )
    if meaning == "zero":
        for j, found in dashes.items():
            parsed[j][found] = 0.0
    return parsed
