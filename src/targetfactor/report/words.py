"""Periods, units and numbers as a reader would write them."""

import calendar
import re
from typing import Any

import numpy as np
import pandas as pd

_PER_CENT = re.compile(r"per ?cent|%", re.IGNORECASE)
_IN_OWN_UNITS = ("change", "second difference", "change on a year ago")
_EXPLAINED = {
    "log change": "log change, where 0.01 is about 1%",
    "second difference": "change in the change",
}


def _day(period: pd.Period) -> str:
    day = period.asfreq("D", how="end")
    return f"{day.day} {calendar.month_name[day.month]} {day.year}"


def in_words(period: Any) -> str:
    """A period, or a vintage's name: "March 2024", "2024 Q1", "2024" or "8 March 2024"."""
    if pd.isna(period):
        return ""
    period = pd.Period(period)
    frequency = period.freqstr
    fiscal = "" if frequency.endswith("DEC") else " (fiscal)"
    if frequency == "M":
        return f"{calendar.month_name[period.month]} {period.year}"
    if frequency.startswith("Q"):
        return f"{period.qyear} Q{period.quarter}{fiscal}"
    if frequency.startswith("Y"):
        return f"{period.year}{fiscal}"
    return f"the week to {_day(period)}" if frequency.startswith("W") else _day(period)


def when(period: pd.Period) -> str:
    """As "in March 2024" or "on 8 March 2024"."""
    return f"{'on' if period.freqstr in ('D', 'B') else 'in'} {in_words(period)}"


def briefly(period: Any) -> str:
    """As `in_words`, but short enough for an axis or a column."""
    words = in_words(period).removeprefix("the week to ")
    return re.sub(r"([A-Z][a-z]{2})[a-z]+", r"\1", words)


def real_units(answered: str, stated: str) -> str:
    """The units of an answer, given those in which the series is `stated`, if any are."""
    if stated and answered == "level":
        return stated
    if stated and re.fullmatch(r"\S+ average", answered):
        return f"{stated}, {answered}"
    words = _EXPLAINED.get(answered, answered)
    if stated and answered in _IN_OWN_UNITS:
        return f"{words}, {'percentage points' if _PER_CENT.search(stated) else stated}"
    return words


def number(value: float, digits: int, *, signed: bool = False) -> str:
    """Empty if it is missing. What rounds to zero has no sign."""
    if np.isnan(value):
        return ""
    sign = "+" if signed and round(value, digits) else ""
    if digits > 10 or abs(value) >= 1e15:
        return f"{value:{sign}.2e}"
    return f"{value:{sign}z,.{digits}f}"


def digits_to_show(values: Any, significant: int = 3) -> int:
    """The decimals that give the largest of some values so many significant digits."""
    sizes = np.abs(np.asarray(values, dtype=float))
    largest = sizes[np.isfinite(sizes)].max(initial=0.0) or 1.0
    return int(np.clip(significant - 1 - np.floor(np.log10(largest)), 0, 15))


def per_cent(share: float) -> str:
    """Rounding never makes a chance look certain or impossible."""
    if np.isnan(share):
        return ""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:z.0%}"


def smaller_or_larger(ratio: float) -> str:
    """As in "errors were 12% smaller than"."""
    if round(ratio, 2) == 1:
        return "about the same as"
    return f"{abs(ratio - 1):.0%} {'smaller' if ratio < 1 else 'larger'} than"


def capitalised(text: str) -> str:
    """With only its first letter changed."""
    return text[:1].upper() + text[1:]
