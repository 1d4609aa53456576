"""Long tables of vintages, with a row for each series, date and vintage.

A series has full snapshots, or only its new and revised values, or the days on which each value
held. Each kind is reduced to the days on which a value came, changed or went.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar, infer_calendar, labels, series_calendar
from ...data.series import Series
from ...errors import InputError, listing, warn
from ..tables.cells.dates import FISCAL_YEAR
from ..tables.cells.numbers import is_missing, without_sentinels
from ..tables.columnar import ColumnTable
from ..tables.dialect import Dialect
from ..tables.headed import dates_in, plain_word
from ..tables.vintage_rows import ROLES, roles_in
from ..vintage_names import VintageDate, are_firsts, firsts_as_months
from .changes import Changes, set_of_changes
from .sets import VintageSet

_OPEN_END = np.datetime64("9999-12-31")  # ALFRED's last day for a value that still holds
_A_DAY = np.timedelta64(1, "D")
_FEWEST_VINTAGES = 3  # Fewer may all fall on a month's first day, or revise nothing, by chance.
_NOTES = {  # by code, what was found of some series and its remedy
    "vintages-of-changes": (
        "the vintages of {} hold only part of the history, so each value stands until revised.",
        "",
    ),
    "values-withdrawn": (
        "some snapshots of {} lack values that the one before had. These count as withdrawn.",
        "",
    ),
    "never-revised": (
        "no value of {} is ever revised. If these are first releases only, a growth rate spans "
        "two vintages, and a change of base looks like growth.",
        "Give every release, if there are others.",
    ),
    "series-discontinued": ("the last snapshots lack {}, whose latest values stand.", ""),
    "empty-series": ("passed over {}, with no values.", ""),
}


class _Rows(NamedTuple):
    """The rows of one series."""

    positions: Array  # in the table
    periods: Array
    since: Array  # the day of the vintage
    values: Array

    def at(self, which: Array) -> "_Rows":
        return _Rows(*(column[which] for column in self))


def blank_series(days: Array, kind: str, where: str) -> Series:
    """Return a series with no name or values, on the calendar of dates of that kind."""
    is_fiscal = kind == FISCAL_YEAR
    calendar = infer_calendar(days) if kind == "D" else Calendar("Y" if is_fiscal else kind)
    blank = Series("", calendar, 0, np.empty(0), where, lacks_year_end=is_fiscal)
    return blank.but(month_dated=days.max().item().month)


def _columns(table: ColumnTable) -> tuple[dict[str, int], list[str]]:
    """Return the column of each role, and the headings of the others."""
    where, headings = table.head.where, table.headings
    at = roles_in(headings)
    others = {j: text for j, text in enumerate(headings) if text and j not in at.values()}
    for role in at.keys() - {"series"}:  # A series may well have both a code and a name.
        for j, text in others.items():
            if plain_word(text) in ROLES[role].split("|"):
                first, second = (table.body.iloc[:, k] for k in (at[role], j))
                if not first.equals(second):
                    raise InputError(
                        f"{where}: either of the columns {headings[at[role]]!r} and {text!r} may "
                        f"hold the {role}s. Remove or rename one."
                    )
    if "value" not in at:
        if len(others) != 1:
            raise InputError(
                f"{where} needs one column of values beside its dates and vintages, and has "
                f"{listing(others.values()) or 'none'}. Head it value, and name each row's series "
                "in a column series."
            )
        at["value"], _ = others.popitem()
    if (position := table.first_overlong()) is not None:
        raise InputError(
            f"{where}, {table.line(position)} has more cells than there are headings. Put quotes "
            "around a number or name that holds the separator, or head the column."
        )
    if table.body.empty:
        raise InputError(f"{where} has headings and no rows. Give a row for each value.")
    return at, list(others.values())


def _note_lookalikes(names: Iterable[str], where: str) -> None:
    """Note names that differ only as a slip of typing would, which splits a series in two."""
    spellings = defaultdict(list)
    for name in names:
        spellings[re.sub(r"[\s.]", "", unicodedata.normalize("NFKC", name).casefold())].append(name)
    if alike := [repr(name) for own in spellings.values() if len(own) > 1 for name in own]:
        warn(
            f"{where}: took {listing(alike, 6)} for separate series.",
            code="names-alike",
            remedy="If they are one, spell it alike in every row.",
        )


def _positions_by_series(table: ColumnTable, at: dict[str, int], stem: str) -> dict[str, Array]:
    if "series" not in at:
        heading = table.headings[at["value"]]
        name = stem if plain_word(heading) in ("value", "obsvalue") else heading
        return {name: np.arange(len(table.body))}
    column = table.coded(at["series"])
    if "" in (texts := column.texts):
        raise InputError(f"{column.sheet.place(texts.index(''), 0)} is empty. Name its series.")
    numbers = {name: number for number, name in enumerate(dict.fromkeys(texts))}
    _note_lookalikes(numbers, table.head.where)
    codes = np.array([numbers[text] for text in texts], dtype=np.int32)[column.codes]
    ends = np.cumsum(np.bincount(codes))[:-1]
    return dict(zip(numbers, np.split(codes.argsort(kind="stable"), ends), strict=True))


def _last_days(table: ColumnTable, column: int, dialect: Dialect) -> Array:
    """Read the last day on which each value held, which is empty or in 9999 if it still does."""
    coded = table.coded(column)
    texts = coded.texts
    days = np.full(len(texts), _OPEN_END)
    if ended := [k for k, text in enumerate(texts) if not is_missing(text) and "9999" not in text]:
        days[ended], _ = dates_in(coded.sheet, ended, 0, dialect)
    return days[coded.codes]


def _vintage_dates(days: Array, kinds: Array) -> list[VintageDate]:
    """Name each vintage as its cell does: by its day, month or quarter."""
    names = np.empty(len(days), dtype=object)
    for kind in set(kinds.tolist()):
        calendar = Calendar("Y" if kind == FISCAL_YEAR else kind)
        names[kinds == kind] = labels(calendar.index(calendar.ordinals(days[kinds == kind])))
    return list(map(VintageDate, days, names))


def _with_months(
    dates: list[VintageDate], codes: Array, by_series: dict[str, Array], where: str
) -> tuple[list[VintageDate], Array]:
    """Take vintages on the 1st for months, in the whole table or in the series that have no others.

    `codes` gives each row's place in `dates`. Return both, with the months added.
    """
    if are_firsts(dates):
        return firsts_as_months(dates, where), codes
    is_first = np.array([are_firsts([date]) for date in dates])
    monthly = {
        name: positions
        for name, positions in by_series.items()
        if is_first[codes[positions]].all() and len(np.unique(codes[positions])) >= _FEWEST_VINTAGES
    }
    if not monthly:
        return dates, codes
    positions, codes = np.concatenate(list(monthly.values())), codes.astype(np.int64)
    firsts, places = np.unique(codes[positions], return_inverse=True)
    codes[positions] = len(dates) + places
    months = firsts_as_months([dates[code] for code in firsts], f"{where}, {listing(monthly, 5)}")
    return dates + months, codes


def _blank(name: str, days: Array, kinds: Array, every_day: Array, where: str) -> Series:
    """Find a series' calendar from its distinct dates. A lone day takes that of `every_day`."""
    if len(written := set(kinds.tolist())) > 1:
        raise InputError(
            f"{where}: the dates of {name} are written as periods of different lengths. Write them "
            "alike, or give each frequency its own name."
        )
    days = np.unique(days)
    try:
        blank = blank_series(days if len(days) > 1 else every_day, written.pop(), where)
    except InputError as error:
        raise InputError(f"{where}, {name}: {error}") from None
    return blank.but(name=name, calendar=series_calendar(days, blank.calendar))


def _in_order(rows: _Rows, name: str, table: ColumnTable, others: list[str]) -> _Rows:
    """Sort by period and vintage. A row that repeats another is dropped, unless they disagree."""
    rows = rows.at(np.lexsort((rows.since, rows.periods)))
    is_repeat = (np.diff(rows.periods) == 0) & (rows.since[1:] == rows.since[:-1])
    agrees = np.isclose(rows.values[1:], rows.values[:-1], 0, 0, equal_nan=True)
    for i in np.flatnonzero(is_repeat & ~agrees):
        hint = f" by what {listing(others)} says" if others else ""
        raise InputError(
            f"{table.head.where}: {' and '.join(map(table.line, rows.positions[i : i + 2]))} give "
            f"{name} two values for one period in the vintage of {rows.since[i]}. Keep one, or "
            f"name them apart{hint} in the column series."
        )
    return rows.at(np.r_[True, ~is_repeat])


def _with_withdrawals(blank: Series, rows: _Rows, periods: Array, days: Array) -> Changes:
    values = np.r_[rows.values, np.full(len(periods), np.nan)]
    return Changes.of(blank, np.r_[rows.periods, periods], np.r_[rows.since, days], values)


def _of_spans(blank: Series, rows: _Rows, until: Array) -> Changes:
    """Withdraw a value if none follows it at once, unless the whole download stops there."""
    is_replaced = (np.diff(rows.periods) == 0) & (rows.since[1:] <= until[:-1] + _A_DAY)
    gone = ~np.r_[is_replaced, False] & (until < rows.since.max())
    return _with_withdrawals(blank, rows, rows.periods[gone], until[gone] + _A_DAY)


def _of_releases(blank: Series, rows: _Rows, every_vintage: Array) -> tuple[Changes, list[str]]:
    """Tell snapshots from changes. Return the series' changes, and the codes of its notes.

    Snapshots restate an unrevised value more often than they leave it out, and the typical one has
    most of the periods that were out by then.
    """
    given = rows.at(~np.isnan(rows.values))
    days, numbers, sizes = np.unique(given.since, return_inverse=True, return_counts=True)
    is_same_period = np.diff(given.periods) == 0
    is_in_next = np.r_[is_same_period & (np.diff(numbers) == 1), False]
    is_restated = is_in_next & np.r_[np.diff(given.values) == 0, False]
    is_dropped = ~is_in_next & (numbers < len(days) - 1)
    n_out = np.cumsum(np.bincount(numbers[np.r_[True, ~is_same_period]], minlength=len(days)))
    if is_restated.sum() >= is_dropped.sum() and np.median(sizes / n_out) > 0.5:
        news = given.at(np.r_[True, ~is_restated[:-1]])
        gone = given.periods[is_dropped], days[numbers[is_dropped] + 1]
        later = every_vintage[every_vintage >= days[0]]
        has_ended = 1 < len(days) < len(later) and days[-1] == later[len(days) - 1]
        notes = ["values-withdrawn"] * int(is_dropped.any()) + ["series-discontinued"] * int(
            has_ended
        )
        return _with_withdrawals(blank, news, *gone), notes
    # A missing mark withdraws a value, unless such marks fill the grid around the changes.
    rows = rows if 2 * len(given.values) > len(rows.values) else given
    is_unrevised = len(days) >= _FEWEST_VINTAGES and not is_same_period.any()
    note = "never-revised" if is_unrevised else "vintages-of-changes"
    return Changes.of(blank, rows.periods, rows.since, rows.values), [note]


def long_set(table: ColumnTable, stem: str, record: dict[str, str], dialect: Dialect) -> VintageSet:
    """Read a long table as one set. `stem` names its series if nothing in the table does."""
    where, (at, others) = table.head.where, _columns(table)
    dated, released = table.coded(at["date"]), table.coded(at["vintage"])
    (days, kinds), dates = dated.dates(dialect), _vintage_dates(*released.dates(dialect))
    by_series, numbers = _positions_by_series(table, at, stem), table.numbers(at["value"], dialect)
    releases = released.codes
    is_alfreds = "until" in at or plain_word(table.headings[at["vintage"]]).startswith("realtime")
    if not is_alfreds:  # whose vintages are always real days
        dates, releases = _with_months(dates, releases, by_series, where)
    since, names = np.array([date.day for date in dates]), dict(dates)
    until = _last_days(table, at["until"], dialect) if "until" in at else None
    if until is not None and (until == since[releases]).all():
        until = None  # FRED dates a snapshot so, and its values hold until the next one.
    marked = [(name, numbers[positions]) for name, positions in by_series.items()]

    changes, found = [], defaultdict(list)
    every_vintage = np.unique(since[np.flatnonzero(np.bincount(releases))])
    for name, values in zip(by_series, without_sentinels(marked, where, dialect), strict=True):
        positions = by_series[name]
        codes = dated.codes[positions]
        if not len(own := np.unique(codes[~np.isnan(values)])):
            found["empty-series"].append(name)
            continue
        blank = _blank(name, days[own], kinds[own], days, where)
        periods = blank.calendar.ordinals(days)[codes]
        rows = _Rows(positions, periods, since[releases[positions]], values)
        rows = _in_order(rows.at(np.isin(codes, own)), name, table, others)
        if until is None:
            history, notes = _of_releases(blank, rows, every_vintage)
        else:
            history, notes = _of_spans(blank, rows, until[rows.positions]), []
        changes.append(history)
        for code in notes:
            found[code].append(name)
    if not changes:
        raise InputError(
            f"{where}: the column {table.headings[at['value']]!r} has no numbers. Fill it."
        )

    if others:
        warn(f"{where}: did not use the columns {listing(others)}.", code="columns-unused")
    for code, series in found.items():
        message, remedy = _NOTES[code]
        warn(f"{where}: {message.format(listing(series, 5))}", code=code, remedy=remedy)
    every_day = np.unique(np.concatenate([every_vintage, *(history.days for history in changes)]))
    dates = [VintageDate(day, names.get(day, str(day))) for day in every_day]
    return set_of_changes(changes, record, [(date, f"{where} on {date.label}") for date in dates])
