"""Fiscal years beside calendar months or quarters: the year changes, but not in January."""

from itertools import pairwise

from ...errors import warn


def _first_part(dates: list[tuple[int, int]], count: int) -> int:
    """The month or quarter at which the year changes. Usually 1."""
    steps = {tuple(sorted(pair, key=lambda date: date[1])) for pair in pairwise(dates)}
    starts = {b[1] for a, b in steps if (b[0] - a[0], b[1] - a[1]) == (1, 1)}
    wraps = {b[0] == a[0] for a, b in steps if (a[1], b[1]) == (1, count)}
    return starts.pop() if len(starts) == 1 and wraps == {True} else 1


def _mostly_consecutive(periods: list[int]) -> bool:
    steps = [abs(b - a) for a, b in pairwise(periods) if a != b]
    return steps.count(1) > len(steps) / 2


def calendar_years(dates: list[tuple[int, int]], kind: str, where: str) -> list[int]:
    """From each row's year as written, and its month (`kind` M) or quarter (Q) from 1."""
    count = 12 if kind == "M" else 4
    first = _first_part(dates, count)
    if first > 1:
        shifted = [(year - (part >= first), part) for year, part in dates]
        # Rows in no order can show such a change of year by chance.
        if _mostly_consecutive([year * count + part for year, part in shifted]):
            note_fiscal_years(where)
            dates = shifted
    return [year for year, _ in dates]


def note_fiscal_years(where: str) -> None:
    warn(
        f"{where}: its years do not start in January. Each was taken to be named by the calendar "
        "year that it ends in. If it is named by the one it starts in, add 1 to the years."
    )
