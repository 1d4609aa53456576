"""The dates that vintages carry in the names of their files and columns."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..data.calendars import Calendar
from ..errors import InputError, warn
from .tables.cells.dates import MONTH_ABBREVIATIONS, MONTHS
from .tables.cells.languages import month_named
from .tables.vintage_rows import REAL_TIME

_YEAR, _GAP = r"(?P<year>(?:19|20)\d\d)", "[-_. ]"
_WORD = r"(?<![^\W\d_])(?P<word>" + "|".join(MONTHS) + r")(?![^\W\d_])"
_IN_FILE_NAMES = [
    re.compile(rf"(?<!\d){pattern}(?!\d)", re.IGNORECASE)
    for pattern in (  # the most exact first
        rf"{_YEAR}(?P<gap>{_GAP}?)(?P<month>\d\d)(?P=gap)(?P<day>\d\d)",
        rf"{_YEAR}(?P<gap>{_GAP})(?P<month>\d)(?P=gap)(?P<day>\d\d?)",
        rf"(?P<day>\d\d?){_GAP}?{_WORD}{_GAP}?{_YEAR}",
        rf"{_YEAR}{_GAP}?{_WORD}{_GAP}?(?P<day>\d\d)",
        rf"{_YEAR}(?:{_GAP}?m|-rev-|{_GAP}|(?=\d\d))(?P<month>\d\d?)",
        rf"{_YEAR}{_GAP}?q(?P<quarter>[1-4])",
        rf"{_YEAR}{_GAP}?{_WORD}",
        rf"{_WORD}{_GAP}?{_YEAR}",
    )
]
_IN_HEADINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<series>.+)_{_YEAR}(?P<gap>-?)(?P<month>\d\d)(?P=gap)(?P<day>\d\d)",
        r"(?P<series>[a-z].*?)_?(?P<year>(?:19|20)?\d\d)(?:m(?P<month>\d\d?)|q(?P<quarter>[1-4]))",
    )
]


class VintageDate(NamedTuple):
    """When a vintage was published."""

    day: np.datetime64  # the last day of the month or quarter, if it is named by one
    label: str  # as 2016-08-05, 2008-11 or 2008Q4


def are_firsts(dates: Iterable[VintageDate]) -> bool:
    """Return whether each of the dates is the first day of a month."""
    return all(date.day == date.day.astype("datetime64[M]") for date in dates)


def firsts_as_months(dates: Sequence[VintageDate], where: str) -> list[VintageDate]:
    """Take vintages that are all dated on the 1st for whole months, which are known at their end.

    Spreadsheets and pandas write a month as its first day, and taking that at its word would look
    ahead. If they are real days, an origin at a month's end sees the same vintage either way. That
    does not hold for the first days of quarters, which are therefore refused.
    """
    if not dates or not are_firsts(dates):
        return list(dates)
    months = np.array([date.day for date in dates]).astype("datetime64[M]")
    if len(set(months)) > 1 and not (months.astype(int) % 3).any():
        raise InputError(
            f"{where}: every vintage is dated on the first day of a quarter, which may stand for "
            "that day, its month or the whole quarter. Write them as 2020Q1 or 2020-01 or, if "
            "they came out on those very days, date them on the 2nd."
        )
    warn(
        f"{where}: every vintage is dated on the first of a month, so each was taken for that "
        "month, and as known at its end.",
        code="vintages-on-firsts",
        remedy="If they came out on those very days, date them on the 2nd.",
    )
    last_days = Calendar("M").last_days(months.astype(int))
    return [VintageDate(day, str(month)) for day, month in zip(last_days, months, strict=True)]


def _date(match: re.Match[str], year: int) -> VintageDate | None:
    """Build the date of a match, or return None if there is no such date."""
    parts = match.groupdict()
    if parts.get("quarter"):
        last_month = np.array([12 * (year - 1970) + 3 * int(parts["quarter"]) - 1])
        return VintageDate(Calendar("M").last_days(last_month)[0], f"{year}Q{parts['quarter']}")
    month = MONTHS.get(parts["word"].lower(), 0) if "word" in parts else int(parts["month"])
    label = f"{year}-{month:02}" + (f"-{int(parts['day']):02}" if "day" in parts else "")
    try:
        following = np.datetime64(label) + np.timedelta64(1, "D" if "day" in parts else "M")
    except ValueError:
        return None
    return VintageDate(following.astype("datetime64[D]") - np.timedelta64(1, "D"), label)


def _with_english_months(file_name: str) -> str:
    """Translate a month beside a year, if the name has no date as it stands."""

    def english(word: re.Match[str]) -> str:
        month = month_named(word[0])
        return MONTH_ABBREVIATIONS[month - 1] if month else word[0]

    if any(pattern.search(file_name) for pattern in _IN_FILE_NAMES):
        return file_name
    word = r"[^\W\d_]{3,}"
    return re.sub(
        rf"{word}(?={_GAP}?\d{{4}})|(?<=\d{{4}}[-_ ]){word}|(?<=\d{{4}}){word}", english, file_name
    )


def date_in(file_name: str) -> VintageDate | None:
    """Return the date in a file's name, or None unless it holds exactly one real date."""
    file_name = _with_english_months(file_name)
    for pattern in _IN_FILE_NAMES:
        dates = {_date(match, int(match["year"])) for match in pattern.finditer(file_name)}
        if dates:
            return dates.pop() if len(dates) == 1 else None
    return None


def without_date(file_name: str) -> str:
    """Strip the date from a name, which leaves what the files of one set have in common."""
    file_name = _with_english_months(file_name)
    for pattern in _IN_FILE_NAMES:
        file_name = pattern.sub("", file_name)
    return file_name


def _heading(text: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(text) for pattern in _IN_HEADINGS)), None)


def series_in_heading(text: str) -> str | None:
    """Return the series of a heading such as GDPC1_19911204 or ROUTPUT65M11, or else None."""
    match = _heading(text)
    return match["series"] if match and _date(match, 2000) else None


def date_in_heading(text: str, last_year: int) -> VintageDate | None:
    """Return a heading's date. A two-digit year is taken near `last_year`, the data's last."""
    match = _heading(text)
    if match is None:
        return None
    year = int(match["year"])
    if year < 100:
        year += 100 * round((last_year - year) / 100)
    return _date(match, year)


def series_in_vintages(headings: Iterable[str]) -> list[str]:
    """List the series that have several vintages among these headings."""
    counts = Counter(filter(None, map(series_in_heading, headings)))
    return [name for name, count in counts.items() if count > 1]


def refuse_vintage_columns(wanted: Iterable[object], names: Iterable[str]) -> None:
    """Say what is missing when a series is asked for that the data has only as vintages."""
    names = list(names)
    absent = [name for name in wanted if isinstance(name, str) and name not in names]
    in_vintages = series_in_vintages(names) if absent else []
    for name in absent:
        if name in in_vintages:
            raise InputError(f"The data has a column for each vintage of {name}. Add {REAL_TIME}.")
