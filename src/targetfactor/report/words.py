"""Names, periods and numbers as a reader would write them."""

import calendar
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Cell:
    """A piece of text. Its note, such as a series' code, is in small type on a page."""

    text: str
    note: str = ""
    is_number: bool = False


def printable(text: object) -> str:
    """Spell out the characters that would steer a terminal or break a page."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def date_words(period: Any, months: Any = calendar.month_name) -> str:
    """Write a period, or a vintage's name, as "March 2024", "2024 Q1" or "8 March 2024".

    A week goes by its last day.
    """
    if pd.isna(period):
        return ""
    period = pd.Period(period)
    frequency = period.freqstr
    fiscal = "" if frequency.endswith("DEC") else " (fiscal)"
    if frequency == "M":
        return f"{months[period.month]} {period.year}"
    if frequency.startswith("Q"):
        return f"{period.qyear} Q{period.quarter}{fiscal}"
    if frequency.startswith("Y"):
        return f"{period.year}{fiscal}"
    day = period.asfreq("D", how="end")
    return f"{day.day} {months[day.month]} {day.year}"


def in_words(period: Any) -> str:
    """Write a period for a sentence, where a week is "the week to 8 March 2024"."""
    is_week = isinstance(period, pd.Period) and period.freqstr.startswith("W")
    return f"the week to {date_words(period)}" if is_week else date_words(period)


def when(period: pd.Period) -> str:
    """Write a period with its preposition, as "in March 2024" or "on 8 March 2024"."""
    return f"{'on' if period.freqstr in ('D', 'B') else 'in'} {in_words(period)}"


def briefly(period: Any) -> str:
    """Write a period for an axis or a column, as "Mar 2024"."""
    return date_words(period, calendar.month_abbr)


def period_heading(period: pd.Period) -> tuple[str, str]:
    """Split a period for two rows of headings, as ("2024", "Q1") or ("Mar 2024", "8")."""
    if period.freqstr == "M":
        return str(period.year), calendar.month_abbr[period.month]
    if period.freqstr.startswith("Q"):
        return date_words(period.asfreq(f"Y{period.freqstr[1:]}")), f"Q{period.quarter}"
    if period.freqstr.startswith("Y"):
        return "", date_words(period)
    day = period.asfreq("D", how="end")
    return briefly(day.asfreq("M")), str(day.day)


def interval_name(level: float) -> str:
    return f"{100 * level:g}% interval"


def number(value: float, digits: int, *, signed: bool = False) -> str:
    """Round to `digits` decimals. A missing value is blank, and a rounded zero has no sign."""
    if np.isnan(value):
        return ""
    sign = "+" if signed and round(value, digits) else ""
    if digits > 10 or abs(value) >= 1e15:
        return f"{value:{sign}.2e}"
    return f"{value:{sign}z,.{digits}f}"


def digits_to_show(values: Any, significant: int = 3) -> int:
    """Count the decimals that give the largest of the values so many significant digits."""
    sizes = np.abs(np.asarray(values, dtype=float))
    largest = sizes[np.isfinite(sizes)].max(initial=0.0) or 1.0
    return int(np.clip(significant - 1 - np.floor(np.log10(largest)), 0, 15))


def per_cent(share: float) -> str:
    """Write a share in whole per cent, without rounding it to certain or impossible."""
    if np.isnan(share):
        return ""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:z.0%}"


def smaller_or_larger(ratio: float) -> str:
    """Word a ratio for a comparison: 0.88 is "12% smaller than"."""
    if round(ratio, 2) == 1:
        return "about the same as"
    return f"{abs(ratio - 1):.0%} {'smaller' if ratio < 1 else 'larger'} than"


def capitalised(text: str) -> str:
    """Make the first letter a capital, and leave the others as they are."""
    return text[:1].upper() + text[1:]


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
