"""ALFRED's table by real-time period: a row for each value, with the days on which it held."""

import re
from pathlib import PurePath

import numpy as np

from ...core.arrays import Array
from ...data.calendars import Calendar, infer_calendar
from ...errors import InputError, listing
from ..tables.cells import dates_in, numbers_in, plain_word
from ..tables.dialect import Dialect
from ..tables.marks import is_missing
from ..tables.sheets import HEADING_LINES, Sheet, text_of
from ..vintage_names import VintageDate
from .revisions import set_of_changes
from .sets import VintageSet

_ROLES = {
    "since": "realtimestart(date)?",
    "until": "realtimeend(date)?",
    "period": "(observation|periodstart)?date|period",
}
_OPEN_END = np.datetime64("9999-12-31")
_A_DAY = np.timedelta64(1, "D")


def _roles(row: list[str | float]) -> dict[str, int]:
    return {
        role: j
        for role, words in _ROLES.items()
        for j, cell in enumerate(row)
        if re.fullmatch(words, plain_word(cell))
    }


def heading_row(sheet: Sheet) -> int | None:
    rows = enumerate(sheet.rows[:HEADING_LINES])
    return next((i for i, row in rows if {"since", "period"} <= set(_roles(row))), None)


def _last_days(sheet: Sheet, rows: list[int], column: int, dialect: Dialect) -> Array:
    """On which each value held. One that still does has no end, or that of the year 9999."""
    days = np.full(len(rows), _OPEN_END)
    texts = [text_of(sheet.cell(i, column)) for i in rows]
    ended = [k for k, text in enumerate(texts) if not is_missing(text) and "9999" not in text]
    if ended:
        days[ended], _ = dates_in(sheet, [rows[k] for k in ended], column, dialect)
    return days


def _withdrawals(periods: Array, since: Array, until: Array) -> Array:
    """True for the values that ended with none to follow at once. The rows must be in order."""
    is_followed = np.r_[(np.diff(periods) == 0) & (since[1:] <= until[:-1] + _A_DAY), False]
    # A download that stops on some day ends all its values there.
    return ~is_followed & (until < since.max())


def set_of(sheet: Sheet, top: int, record: dict[str, str], dialect: Dialect) -> VintageSet:
    at = _roles(sheet.rows[top])
    if "until" not in at:
        raise InputError(
            f"{sheet.where} has no column realtime_end, so it may hold first releases only. "
            "Download the observations by real-time period."
        )
    others = {j: text_of(c) for j, c in enumerate(sheet.rows[top]) if c and j not in at.values()}
    rows = [i for i in range(top + 1, len(sheet.rows)) if any(c != "" for c in sheet.rows[i])]
    if len(others) != 1 or not rows:
        raise InputError(
            f"{sheet.where} needs one column of values beside its dates, and has "
            f"{listing(others.values()) if others and rows else 'none'}. Give one series a file."
        )
    [(column, heading)] = others.items()
    series = PurePath(record["name"]).stem if heading.lower() == "value" else heading

    days, kinds = dates_in(sheet, rows, at["period"], dialect)
    calendar = infer_calendar(days) if kinds[0] == "D" else Calendar(str(kinds[0]))
    since, _ = dates_in(sheet, rows, at["since"], dialect)
    order = np.lexsort((since, days))
    periods, since = calendar.ordinals(days)[order], since[order]
    until = _last_days(sheet, rows, at["until"], dialect)[order]
    values = numbers_in(sheet, rows, [column], dialect)[column][order]
    for i in np.flatnonzero((np.diff(periods) == 0) & (since[1:] == since[:-1])):
        lines = " and ".join(sheet.line(rows[k]) for k in order[i : i + 2])
        raise InputError(f"{sheet.where}: {lines} give one period on one day. Keep one.")

    gone = _withdrawals(periods, since, until)
    periods, since = np.r_[periods, periods[gone]], np.r_[since, until[gone] + _A_DAY]
    values = np.r_[values, np.full(gone.sum(), np.nan)]
    dates = [(VintageDate(day, str(day)), f"{sheet.where} on {day}") for day in np.unique(since)]
    return set_of_changes(series, calendar, record, (periods, since, values), dates)
