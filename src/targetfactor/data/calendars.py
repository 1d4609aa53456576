"""Calendars: numbering the periods of one frequency, and telling the frequency from dates."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..core.arrays import Array
from ..errors import InputError

_WEEKDAYS = ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")  # day 0 was a Thursday
_FISCAL_ENDS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV")
_KINDS = {
    "D": ("daily", 365),
    "B": ("business-daily", 260),  # as FRED has it: 52 weeks
    "W": ("weekly", 52),
    "M": ("monthly", 12),
    "Q": ("quarterly", 4),
    "Y": ("annual", 1),
}
_ALIASES = {
    **{alias: kind for kind, (name, _) in _KINDS.items() for alias in (kind, name.upper())},
    **dict.fromkeys(("A", "YEARLY", "ANNUALLY", "YEAR"), "Y"),
    **{"QUARTER": "Q", "MONTH": "M", "WEEK": "W", "DAY": "D", "BUSINESS": "B", "C": "B"},
}
# pandas' offset aliases, such as ME, BQE and YS: a period's end or start, or its business day.
_OFFSET = re.compile(r"1?(?:C?B)?(?P<kind>[MQYA])(?P<side>[ES]?)")
_MONTHS = {"M": 1, "Q": 3, "Y": 12}
# The least distance in days between two dates of a frequency, allowing for holidays.
_SPACING = {"Y": 355, "Q": 84, "M": 25, "W": 4}
_EPOCH = np.datetime64("1970-01-01")


def _month_before(start: str, kind: str) -> str:
    """Return a fiscal year's last month from its first, or "" for calendar periods."""
    months = (*_FISCAL_ENDS, "DEC")
    position = months.index(start) if start in months else 0
    return months[position - 1] if position % _MONTHS[kind] else ""


@dataclass(frozen=True)
class Calendar:
    """A frequency: one of D, B, W-MON to W-SUN (by a week's last day), M, Q and Y.

    Q and Y may name the last month of a fiscal year, as Y-JUN.
    """

    code: str

    @classmethod
    def named(cls, name: str) -> "Calendar":
        kind, _, anchor = str(name).strip().upper().partition("-")
        if offset := _OFFSET.fullmatch(kind):
            kind = offset["kind"]
            if offset["side"] == "S":
                anchor = _month_before(anchor, _ALIASES[kind])
        if kind not in _ALIASES:
            raise InputError(f"Unknown frequency {name!r}. Use one of D, B, W, M, Q, Y.")
        kind = _ALIASES[kind]
        if kind in "QY" and anchor in _FISCAL_ENDS:
            return cls(f"{kind}-{anchor}")
        return cls(f"W-{anchor if anchor in _WEEKDAYS else 'SUN'}" if kind == "W" else kind)

    @property
    def kind(self) -> str:
        return self.code[0]

    @property
    def name(self) -> str:
        return _KINDS[self.kind][0]

    @property
    def per_year(self) -> int:
        return _KINDS[self.kind][1]

    @property
    def offset(self) -> int:
        """The number of months by which its periods start after calendar quarters or years."""
        if self.code[2:] not in _FISCAL_ENDS:
            return 0
        return (_FISCAL_ENDS.index(self.code[2:]) + 1) % _MONTHS[self.kind]

    def ordinals(self, days: Array) -> Array:
        """Number the period that holds each day. For business days a weekend goes with Friday."""
        if self.kind in _MONTHS:
            months = days.astype("datetime64[M]").astype(np.int64)
            return (months - self.offset) // _MONTHS[self.kind]
        if self.kind == "B":
            return np.busday_count(_EPOCH, np.busday_offset(days, 0, roll="backward"))
        count = days.astype(np.int64)
        return count if self.kind == "D" else (count - _WEEKDAYS.index(self.code[2:]) + 6) // 7

    def next_months(self, ordinals: Array) -> Array:
        """Return the ordinal of the month after each of these months, quarters or years."""
        return (ordinals + 1) * _MONTHS[self.kind] + self.offset

    def last_days(self, ordinals: Array) -> Array:
        if self.kind in _MONTHS:
            following = self.next_months(ordinals).astype("datetime64[M]")
            return following.astype("datetime64[D]") - np.timedelta64(1, "D")
        if self.kind == "B":
            return np.busday_offset(_EPOCH, ordinals)
        if self.kind == "W":
            ordinals = ordinals * 7 + _WEEKDAYS.index(self.code[2:])
        return ordinals.astype("datetime64[D]")

    def index(self, ordinals: Array) -> pd.PeriodIndex:
        """Convert period numbers to pandas. Business days become daily periods."""
        days = pd.DatetimeIndex(self.last_days(np.asarray(ordinals)).astype("datetime64[s]"))
        return days.to_period("D" if self.kind == "B" else self.code).rename("period")

    def holding(self, other: "Calendar", ordinals: Array) -> Array:
        """Return the periods of this calendar in which those of another one end."""
        if self.kind in _MONTHS and other.kind in _MONTHS:  # Months are quicker to count than days.
            return (other.next_months(ordinals) - 1 - self.offset) // _MONTHS[self.kind]
        return self.ordinals(other.last_days(ordinals))

    def ends(self, coarser: "Calendar", ordinals: Array) -> Array:
        """Return this calendar's last period that ends within each period of a coarser one."""
        if self.kind in _MONTHS and coarser.kind in _MONTHS:
            return (coarser.next_months(ordinals) - self.offset) // _MONTHS[self.kind] - 1
        days = coarser.last_days(ordinals)
        found = self.ordinals(days)
        return found - (self.last_days(found) > days)


def days_of(index: Any) -> Array | None:
    """Return the day of each label (a period's last day), or None if the index holds no dates."""
    if isinstance(index, pd.PeriodIndex):
        days = index.asfreq("D", how="end").asi8.astype("datetime64[D]")
    elif isinstance(index, pd.DatetimeIndex):
        days = index.tz_localize(None).to_numpy().astype("datetime64[D]")
    elif isinstance(index, pd.Index) and index.inferred_type == "date":
        days = np.array(index, dtype="datetime64[D]")
    else:
        return None
    if np.isnat(days).any():
        raise InputError("The index has a missing date (NaT). Date that row or remove it.")
    return days


def _calendar(kind: str, days: Array) -> Calendar:
    if kind != "W":
        return Calendar(kind)
    weeks = [Calendar(f"W-{day}") for day in _WEEKDAYS]

    def misfit(week: Calendar) -> tuple[int, int]:
        ordinals = week.ordinals(days)
        lateness = (week.last_days(ordinals) - days).astype(np.int64)
        return int((np.diff(ordinals) == 0).sum()), int(lateness.sum())

    return min(weeks, key=misfit)


def _daily(days: Array) -> Calendar:
    skips_a_weekend = (days[-1] - days[0]).astype(np.int64) >= 7
    return Calendar("B" if skips_a_weekend and np.is_busday(days).all() else "D")


def infer_calendar(days: Array) -> Calendar:
    """Infer the frequency of a table's dates. One or two strays do not make it a finer one."""
    days = np.unique(days)
    if len(days) < 2:
        raise InputError("One date alone has no frequency. Give at least two dated rows.")
    typical = np.median(np.diff(days).astype(np.int64))
    for kind, spacing in _SPACING.items():
        if typical >= max(spacing, 6):
            calendar = _calendar(kind, days)
            if (np.diff(calendar.ordinals(days)) == 0).sum() <= min(2, len(days) // 10):
                return calendar
    return _daily(days)


def states_frequency(index: Any) -> bool:
    return isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "WMQYA"


def index_calendar(index: Any, days: Array) -> Calendar:
    """Return the frequency that a period index states, or else the one that its dates show."""
    if states_frequency(index):
        return Calendar.named(index.freqstr)
    return infer_calendar(days)


def series_calendar(days: Array, table: Calendar) -> Calendar:
    """Infer the frequency of one series, from the sorted days on which its table has a value."""
    if len(days) < 3:
        return table
    gaps = np.diff(days).astype(np.int64)
    for kind, spacing in _SPACING.items():
        per_year = _KINDS[kind][1]
        if per_year >= table.per_year:
            break
        if gaps.min() >= spacing and np.median(gaps) <= 2.1 * 366 / per_year:
            calendar = _calendar(kind, days)
            if np.diff(calendar.ordinals(days)).all():
                return calendar
    return _daily(days) if table.kind == "D" else table


def check_span(first: int, last: int, calendar: Calendar, where: str) -> None:
    count = last - first + 1
    if count > min(limits.CALENDAR_PERIODS, limits.CALENDAR_YEARS * calendar.per_year):
        start, end = calendar.last_days(np.array([first, last]))
        raise InputError(
            f"{where}: the dates run from {start} to {end}, {count:,} {calendar.name} periods, "
            f"past the limit of {limits.CALENDAR_PERIODS:,} periods or "
            f"{limits.CALENDAR_YEARS:,} years. Look for a mistyped year."
        )


def parse_period(text: object, argument: str) -> tuple[Array, Array]:
    """Return the first and last day of a period such as 2019, 2019Q4, 2019-12 or 2019-12-31."""
    try:
        period = text if isinstance(text, pd.Period) else pd.Period(str(text).strip())
        first, last = (period.asfreq("D", how=how).ordinal for how in ("start", "end"))
    except (ValueError, AttributeError, OverflowError):
        raise InputError(
            f"{argument}: {text!r} is not a period. Write 2019-12, 2019Q4, 2019 or 2019-12-31."
        ) from None
    return np.array([first], "datetime64[D]"), np.array([last], "datetime64[D]")


def labels(periods: Any) -> list[str]:
    """Write periods as the commands do; a week goes by its last day."""
    return [str(period).rpartition("/")[2] for period in periods]
