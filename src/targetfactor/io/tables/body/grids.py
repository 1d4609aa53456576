"""Grids: a row for each year, and a column for each of its months or quarters.

Read naively, a grid is four or twelve annual series whose names run through a year.
"""

import re
from collections import Counter

import numpy as np

from ....data.calendars import Calendar
from ....data.panel import on_grid, span
from ....data.series import Series
from ....errors import InputError, listing, warn
from ..cells.dates import within_year
from ..cells.translation import translations
from ..layout.split_dates import note_fiscal_years

_TOTALS = re.compile(r"total|year|annual|average|avg|mean|sum|h(?:alf)?[12]")
_ROUNDING = 0.01  # how far a published total may be from the sum of its rounded parts
_SMOOTH = 0.7  # the largest step between parts of a year, as a share of the step between years
_MAY_BE_GROUP = re.compile(r"\bq[1-4]\b|^[iv]+$", re.I)
_ROMAN = re.compile("[iv]+", re.I)


def _split(names: list[str]) -> list[tuple[str, tuple[str, int] | None]]:
    """Split each name into the month or quarter at its end or start, if any, and the rest.

    A month needs no space before it if all twelve are so, and may be a number if all twelve are.
    """
    english: dict[str, str] = {}
    for end in (0, -1) if len(names) >= 12 else ():
        words = [name.split(" ")[end] for name in names if " " in name]
        english |= translations(words, yearless=True)
    glued = Counter(name[:-3] for name in names if name[-3:].isalpha() and within_year(name[-3:]))
    numbers = {name: int(name.rstrip(".")) for name in names if name.rstrip(".").isdecimal()}
    are_numbered = sorted(numbers.values()) == list(range(1, 13))

    def split(name: str) -> tuple[str, tuple[str, int] | None]:
        if are_numbered and name in numbers:
            return "", ("M", numbers[name])
        if glued[name[:-3]] == 12 and (part := within_year(name[-3:])):
            return name[:-3].rstrip(" _.-"), part
        words = [english.get(word, word) for word in name.split(" ")]
        for n in (2, 1):
            for own, rest in ((words[-n:], words[:-n]), (words[:n], words[n:])):
                part = within_year(" ".join(own))
                if part and not (rest and _ROMAN.fullmatch(" ".join(own))):
                    return " ".join(rest), part
        return name, None

    return list(map(split, names))


def _adds_up(item: Series, parts: list[Series]) -> bool:
    """Tell whether a series is the sum of the parts, or lies among them as their mean does."""
    years = Calendar("Y")
    grid = on_grid([item, *parts], years, *span([item, *parts], years)).values
    whole, own = np.hsplit(grid[~np.isnan(grid).any(axis=1)], [1])
    is_among = (own.min(axis=1) <= whole[:, 0]) & (whole[:, 0] <= own.max(axis=1))
    is_sum = np.isclose(whole[:, 0], own.sum(axis=1), rtol=_ROUNDING)
    return bool(len(own) and (is_among.all() or is_sum.all()))


def _check_unfolded(series: list[Series], months: int, where: str) -> None:
    """Refuse, or note, annual series that seem to be parts of a year but make up no whole one.

    `months` is the most months that the names of one series' parts have.
    """
    which = listing((repr(item.name) for item in series), 4)
    advice = "Head them Jan to Dec or Quarter 1 to Quarter 4, or write whole dates, as 2020-03."
    if months > 6:
        raise InputError(
            f"{where} has a year's values under {which}, but only {months} of the twelve months "
            f"were recognised. {advice}"
        )
    if len(series) not in (4, 5, 12, 13):  # a total may follow the parts
        return
    parts, years = series[: len(series) // 4 * 4], Calendar("Y")
    grid = on_grid(parts, years, *span(parts, years)).values
    # Parts of a year run on from the last of one year to the first of the next.
    steps = [np.diff(grid, axis=0), np.diff(grid, axis=1), grid[1:, 0] - grid[:-1, -1]]
    sizes = [np.abs(own[~np.isnan(own)]) for own in steps]
    if min(map(len, sizes)) > 2 and max(map(np.mean, sizes[1:])) < _SMOOTH * sizes[0].mean():
        warn(
            f"{where}: read {which} as annual series, but they run on like the parts of a year.",
            code="quarters-in-doubt",
            remedy=advice,
        )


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


def fold_grid(series: list[Series], name: str, where: str, *, is_long: bool) -> list[Series]:
    """Turn an annual series for each month or quarter into one monthly or quarterly series.

    Beside unrelated series, or as the keys of a long table, Q1 to Q4 may be groups instead. They
    are then left alone, with a note.
    """
    are_annual = all(item.calendar.kind == "Y" for item in series)
    if not are_annual or not any(len(item.observed) for item in series):
        return series
    groups: dict[tuple[str, str], dict[int, Series]] = {}
    others: list[Series] = []
    for item, (rest, part) in zip(series, _split([item.name for item in series]), strict=True):
        # In a long table, keys such as 1 to 12 number groups and not months.
        is_numbered_key = is_long and item.name[:1].isdecimal() and len(item.name) < 4
        if part and not (is_numbered_key and part[0] == "M"):
            groups.setdefault((rest, part[0]), {})[part[1]] = item
        else:
            others.append(item)
    for rest, kind in list(groups):
        if kind == "M" and groups[rest, kind].keys() == {3, 6, 9, 12} and (rest, "Q") not in groups:
            groups[rest, "Q"] = {n // 3: item for n, item in groups.pop((rest, kind)).items()}
    kinds = [kind for (_, kind), parts in groups.items() if len(parts) == Calendar(kind).per_year]
    if not kinds:
        _check_unfolded(series, max(map(len, groups.values()), default=0), where)
        return series
    calendar, whole, totals = Calendar(min(kinds)), {}, list[Series]()
    for (rest, kind), parts in groups.items():
        if kind == calendar.kind and len(parts) == calendar.per_year:
            whole[rest or name] = parts
        else:  # quarters beside their months, or December on the December before
            (others if kind == calendar.kind and len(parts) > 1 else totals).extend(parts.values())
    first = list(next(iter(whole.values())).values())
    is_quarterly = calendar.kind == "Q"
    totals += [
        item
        for item in others
        if _TOTALS.fullmatch(item.name.rpartition(" ")[2].lower()) or _adds_up(item, first)
    ]
    others = [item for item in others if not any(item is total for total in totals)]
    if is_quarterly and (others or is_long) and _MAY_BE_GROUP.search(first[0].name):
        warn(
            f"{where}: read {listing(item.name for item in first)} as four annual series.",
            code="quarters-in-doubt",
            remedy="If they are quarters, write Quarter 1 to Quarter 4.",
        )
        return series
    ends = span(series, Calendar("Y"))
    folded = [_as_one(parts, calendar, ends, own, where) for own, parts in whole.items()]
    warn(
        f"{where} is a grid of years and their parts, and was read as "
        f"{listing(item.name for item in folded)}"
        + (f", without {listing(item.name for item in totals)}." if totals else "."),
        code="grid",
    )
    return folded + others
