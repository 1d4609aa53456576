"""Grids: a row for each year, and a column for each of its months or quarters."""

import re
from collections import Counter
from collections.abc import Iterable

from ...data.calendars import Calendar
from ...data.panel import on_grid, span
from ...data.series import Series
from ...errors import InputError, listing, warn
from .split_dates import note_fiscal_years, within_year

_TOTALS = re.compile(r"total|year|annual|jahr|average|avg|mean|sum|h(?:alf)?[12]")
_ROMAN = re.compile("[iv]+", re.I)


def _split(names: list[str]) -> list[tuple[str, str]]:
    """Split off each name's last word. A month needs no space before it, if all twelve are so."""
    glued = [name for name in names if name[-3:].isalpha() and within_year(name[-3:])]
    counts = Counter(name[:-3] for name in glued)
    return [
        (name[:-3].rstrip(" _.-"), name[-3:])
        if name in glued and counts[name[:-3]] == 12
        else (name.rpartition(" ")[0], name.rpartition(" ")[2])
        for name in names
    ]


def _as_one(
    parts: dict[int, Series], calendar: Calendar, ends: tuple[int, int], name: str, where: str
) -> Series:
    """Interleave the annual series of each month or quarter, over the years between `ends`."""
    years, order, count = Calendar("Y"), list(parts), calendar.per_year
    is_fiscal = order[0] > 1 and order == [(order[0] + n - 1) % count + 1 for n in range(count)]
    if not is_fiscal and parts[order[0]].lacks_year_end:
        raise InputError(
            f"{where} is a grid of fiscal years, as 2018-19, and does not show in which month they "
            "start. Head its columns by month, from the year's first, or give each value a date."
        )
    order = order if is_fiscal else sorted(order)
    grid = on_grid([parts[n] for n in order], years, *ends)
    first = grid.first * count
    if is_fiscal:
        note_fiscal_years(where)
        first -= count + 1 - order[0]
    return Series(name, calendar, first, grid.values.ravel(), where)


def fold_grid(series: list[Series], name: str, where: str) -> list[Series]:
    """Turn an annual series for each month or quarter into one monthly or quarterly series.

    Beside other series, Q1 to Q4 are more likely to be groups, and are left alone.
    """
    are_annual = all(item.calendar.kind == "Y" for item in series)
    if not are_annual or not any(len(item.observed) for item in series):
        return series
    groups: dict[tuple[str, str], dict[int, Series]] = {}
    totals: list[Series] = []
    others: list[Series] = []
    for item, (prefix, word) in zip(series, _split([item.name for item in series]), strict=True):
        if (within := within_year(word)) and not (prefix and _ROMAN.fullmatch(word)):
            groups.setdefault((prefix, within[0]), {})[within[1]] = item
        else:
            (totals if _TOTALS.fullmatch(word.lower()) else others).append(item)
    kinds = {kind for _, kind in groups}
    if not kinds or (others and kinds == {"Q"}):
        return series
    calendar, whole = Calendar(min(kinds)), {}
    for (prefix, kind), parts in groups.items():
        if kind != calendar.kind:
            totals += parts.values()
        elif len(parts) < calendar.per_year:
            return series
        else:
            whole[prefix or name] = parts
    ends = span(series, Calendar("Y"))
    folded = [_as_one(parts, calendar, ends, own, where) for own, parts in whole.items()]
    warn(
        f"{where} is a grid of years and their parts, and was read as "
        f"{listing(item.name for item in folded)}"
        + (f", without {listing(item.name for item in totals)}." if totals else "."),
        code="grid",
    )
    return folded + others


def is_grid(headings: Iterable[str]) -> bool:
    return any(within_year(word) for _, word in _split(list(headings)))
