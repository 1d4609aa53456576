"""Dates as people write them. What one cell leaves open is settled from its whole column."""

import datetime
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ....data.calendars import Calendar, infer_calendar
from ....errors import InputError, warn
from .words import NOTE_MARK, QUARTER, narrow, quarter_in

FISCAL_YEAR = "FY"  # the kind of a year such as 2018-19, which does not say in which month it ends


class Stamp(NamedTuple):
    """A date as one cell has it."""

    kind: str  # a calendar's code, FISCAL_YEAR, or "?" if the month and the day may be swapped
    year: int  # below 100 if written with two digits
    month: int = 1
    day: int = 1
    dotted: bool = False  # as 01.02.2020 is, which suggests that the day comes first


def kinds_of(stamps: Sequence[Stamp]) -> Array:
    """Return the frequency that each date is written in, with "D" for every form of a day."""
    return np.array([stamp.kind.replace("?", "D") for stamp in stamps])


# The standard library's names would follow the locale of the process.
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
MONTH_ABBREVIATIONS = [name[:3].capitalize() for name in _MONTH_NAMES]
MONTHS = {"sept": 9} | {
    word: n for n, name in enumerate(_MONTH_NAMES, 1) for word in (name, name[:3])
}
YEAR = re.compile(r"1[6-9]\d\d|2[01]\d\d")
_QUARTER = re.compile(QUARTER)
_TIME = re.compile(
    r"(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? *(?:[ap]m)? *"
    r"(?:z|[a-z]{3,4})? *(?:[-+]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_FLAG = re.compile(
    rf"(?: ?(?:{NOTE_MARK}|\(\d\)|(?<!\()\d\)|(?<= )[a-z]\))|(?<=\d) ?[prPR](?:\d?/)?"
    r"| (?:/[A-Za-z]?\d?|[A-Za-z\d]{1,2}/)|(?<=^\d{4})\.)$"
)
_YEAR_SPAN = re.compile(r"(?:FY ?)?(\d{4})[-/–](?:\d\d)?(\d\d)")
_MONTH_SPAN = re.compile(r"(?P<first>[^\W\d]+)(?: \d{4})?(?: ?[-–] ?| to )(?P<last>[^\W\d]+ \d{4})")
_Y, _YY, _NAME, _GAP = (
    r"(?P<y>\d{4})",
    r"'?(?P<y>\d{4}|\d\d)",
    r"(?P<name>[^\W\d_]{3,10})\.?",
    r"[-/.:_, ]*",
)
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_PATTERNS = [
    (kind, re.compile(pattern, re.ASCII if "<name>" not in pattern else 0))
    for kind, pattern in (
        ("Q", rf"{_Y}(?:\. ?| )(?P<fourth>[1-4])/4"),
        ("D", rf"(?:\d{{4}}-\d\d-\d\d/)?{_Y}[-/. ](?P<m>\d\d?)[-/. ](?P<d>\d\d?)\.?"),
        ("D", rf"{_Y}(?::|m)(?P<m>\d\d)(?::|d)(?P<d>\d\d)"),
        ("?", rf"(?P<m>\d\d?)(?P<gap>[-/.]) ?(?P<d>\d\d?)[-/.] ?{_YY}"),
        ("M", rf"{_Y}(?:[-/:]|{_GAP}mm?)(?P<m>\d\d?)"),
        ("M", rf"{_Y}[年년] ?(?P<m>\d\d?)[月월]份?"),
        ("D", rf"{_Y}[年년] ?(?P<m>\d\d?)[月월] ?(?P<d>\d\d?)[日일]"),
        ("M", rf"m?(?P<m>\d\d?)[-/ ]{_Y}"),
        ("Q", rf"{_YY}{_GAP}{QUARTER}"),
        ("Q", rf"{QUARTER}{_GAP}{_YY}"),
        ("Q", rf"{_Y}{_GAP}[sh]0?(?P<half>[12])"),
        ("Q", rf"(?:[sh]|half ?)(?P<half>[12])[-/ ]{_Y}"),
        ("D", rf"{_Y}{_GAP}w(?P<w>\d\d?)"),
        ("M", rf"{_Y}{_GAP}{_NAME}"),
        ("M", rf"{_NAME}{_GAP}{_YY}"),
        ("D", rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YY}"),
        ("D", rf"{_NAME}{_GAP}{_DAY}[-/, ]+{_YY}"),
        ("D", rf"{_Y}{_GAP}{_NAME}{_GAP}{_DAY}"),
        ("Y", rf"{_Y} y-(?P<name>[a-z]{{3}})"),  # pandas' fiscal years, as `cell_of` writes them
        ("Y", rf"{_Y}(?:jj00|{_GAP}m13|[年년])"),
        ("Y", rf"(?:annual |y|yr|{_Y} \[yr)(?P<label>\d{{4}})\]?"),
    )
]


def unflagged(text: str) -> str:
    """Strip a flag or a footnote's mark, as in 2023-12*, 2022 (r), 2022 1), 2022/01 /p1 or 2022."""
    return _FLAG.sub("", text)


def untimed(text: str) -> str:
    """Strip the time of day from a date in small letters."""
    return _TIME.sub("", text)


def within_year(text: str) -> tuple[str, int] | None:
    """Parse a month or quarter without its year, such as March, M03, Q1 or IV."""
    text = text.lower()
    if text == text.upper():  # it has no letter
        return None
    text = unflagged(text).rstrip(".")
    if match := _QUARTER.fullmatch(text):
        return "Q", quarter_in(match)
    if match := re.fullmatch(r"m(0[1-9]|1[0-2])", text):
        return "M", int(match[1])
    if text in ("s01", "s02"):  # half-years
        return "Q", 2 * int(text[-1])
    return ("M", MONTHS[text]) if text in MONTHS else None


def no_date(text: str) -> str:
    """Finish a sentence that says that a cell is no date, with the reason if there is one."""
    if week := re.fullmatch(r"(\d{4})\W*w53", text, re.IGNORECASE):
        return f"is not a date, as {week[1]} has 52 weeks under ISO 8601"
    return "is not a date"


def _last_month(match: re.Match[str]) -> int:
    """Return the last month of a matched quarter or half-year."""
    parts = match.groupdict()
    if "half" in parts:
        return 6 * int(parts["half"])
    return 3 * (int(parts["fourth"]) if "fourth" in parts else quarter_in(match))


@lru_cache(maxsize=1 << 15)  # The search for a table asks about each cell several times.
def parse_date(text: str) -> Stamp | None:
    """Parse a date in any form that cannot be mistaken for a number."""
    if not 4 <= len(text) <= 50:
        return None
    text = " ".join(narrow(text).lower().lstrip("'").split())
    text = _WEEKDAY.sub("", untimed(unflagged(text)))
    for kind, pattern in _PATTERNS:
        match = pattern.fullmatch(text)
        if not match:
            continue
        parts = match.groupdict()
        year = int(parts.get("label") or parts["y"])
        if year < 100 and len(parts["y"] or "") != 2:
            return None
        if year < 100 and parts.get("named"):  # such as "II 20", which may be anything
            return None
        if "w" in parts:
            try:
                return Stamp(
                    "D", *datetime.date.fromisocalendar(year, int(parts["w"]), 7).timetuple()[:3]
                )
            except ValueError:
                return None
        month = _last_month(match) if kind == "Q" else int(parts.get("m") or 1)
        if "name" in parts:
            month = MONTHS.get(parts["name"], 0)
            kind = Calendar.named(f"Y-{parts['name']}").code if kind == "Y" else kind
        if 1 <= month <= (31 if kind == "?" else 12):
            return Stamp(kind, year, month, int(parts.get("d") or 1), parts.get("gap") == ".")
    return None


def _rolling(texts: list[str]) -> list[Stamp | None] | None:
    """Date rolling quarters, such as Dec-Feb 2018 and Jan-Mar 2018, by their last month."""
    stamps, example = [], ""
    for text in texts:
        span = _MONTH_SPAN.fullmatch(text)
        last = parse_date(span["last"]) if span else None
        first = MONTHS.get(span["first"].lower()) if span else None
        stamps.append(last if last and first and (last.month - first) % 12 == 2 else None)
        example = example or (text if stamps[-1] else "")
    ends = {stamp.month % 3 for stamp in stamps if stamp}
    if ends == {0} and not parse_date(example):  # calendar quarters, as January to March 2020
        quarters = (stamp and stamp._replace(kind="Q") for stamp in stamps)
        return [stamp or parse_date(text) for stamp, text in zip(quarters, texts, strict=True)]
    if len(ends) < 2:
        return None
    warn(
        f"Rolling quarters such as {example!r} were dated by their last month.",
        code="rolling-quarters",
    )
    return stamps


def fiscal_start(cell: str | float) -> int:
    """Return the year in which a fiscal year such as 2018-19 starts, or 0 for any other cell."""
    span = _YEAR_SPAN.fullmatch(unflagged(cell)) if isinstance(cell, str) else None
    return int(span[1]) if span and (int(span[1]) + 1) % 100 == int(span[2]) else 0


def _fiscal_years(texts: list[str], stamps: list[Stamp | None]) -> list[Stamp | None] | None:
    """Read years such as 2018-19 and 2018/2019, each under the calendar year that it ends in."""
    spans = {i: span for i, text in enumerate(texts) if (span := _YEAR_SPAN.fullmatch(text))}
    if not spans or not all(fiscal_start(texts[i]) for i in spans):
        return None
    if len(spans) < 3 and sum(map(bool, stamps)) >= len(spans):  # 2011-12 may be a month
        return None
    example = next(iter(spans.values()))[0]
    warn(f"Years such as {example!r} were dated by the year they end in.", code="fiscal-years")
    ends = {i: Stamp(FISCAL_YEAR, int(span[1]) + 1) for i, span in spans.items()}
    return [ends.get(i) for i in range(len(texts))]


def _years_carried(texts: list[str], stamps: list[Stamp | None]) -> list[Stamp | None]:
    """Give a month or quarter the last year that was written above it, as in 2020 Jan, Feb, Mar."""
    carried, anchors = list(stamps), set()
    anchor = last = None
    for i, text in enumerate(texts):
        if stamp := stamps[i]:
            anchor = last = stamp if stamp.kind in ("Y", "Q", "M") else None
            continue
        if not (last and anchor and text):
            continue
        part = within_year(text)
        if last.kind == "M" and text.rstrip(".").lstrip("0") == f"{last.month + 1}":
            part = "M", last.month + 1
        if part and part[1] <= 12:
            month = part[1] * (3 if part[0] == "Q" else 1)
            is_new_year = part[0] == last.kind and last.month == 12 and part[1] == 1
            if is_new_year and anchor.kind == "Y":  # a fiscal year, which may be named either way
                return stamps
            carried[i] = last = Stamp(part[0], last.year + is_new_year, month)
            anchors.add(anchor)
    # One year alone may be a title, above a grid whose years run the other way.
    is_sure = len(anchors) > 1 or any(each.kind != "Y" for each in anchors)
    return carried if is_sure and carried.count(None) <= stamps.count(None) - 2 else stamps


def by_column(texts: list[str], stamps: list[Stamp | None]) -> list[Stamp | None]:
    """Reread the dates whose year, or whose kind of period, only their whole column shows."""
    if rolling := _rolling(texts):
        return rolling
    if fiscal := _fiscal_years(texts, stamps):
        return fiscal
    if (carried := _years_carried(texts, stamps)) is not stamps:
        return carried
    dated = [(text, stamp) for text, stamp in zip(texts, stamps, strict=True) if stamp]
    if not all(re.fullmatch(r"\d{4}(?:[:/]?0|[-:/ ])[1-4]", text) for text, _ in dated):
        return stamps
    months = {stamp.month for _, stamp in dated if stamp.kind == "M"}
    if len({stamp.year for _, stamp in dated}) < 2 or not (4 in months and months & {2, 3}):
        return stamps
    warn(
        f"Dates such as {dated[0][0]!r} never pass 4 in a year, so they were read as quarters.",
        code="numbered-quarters",
    )
    return [stamp and Stamp("Q", stamp.year, 3 * stamp.month) for stamp in stamps]


def _fractional_years(numbers: list[float]) -> Callable[[float], Stamp] | None:
    """Find the rule for years with decimals: R's 2020.25, a month 2020.03 or a quarter 2020.1."""
    parts = np.array(numbers) % 1
    for kind, scale, low, high, months in (
        ("Q", 4, 0, 3, 3),
        ("Q", 10, 1, 4, 3),
        ("M", 100, 1, 12, 1),
        ("M", 12, 0, 11, 1),
    ):
        steps = np.round(parts * scale)
        if (
            np.abs(parts * scale - steps).max() < 0.045
            and low <= steps.min() <= steps.max() <= high
        ):
            return lambda x: Stamp(kind, int(x), (round(x % 1 * scale) - low + 1) * months)
    return None


def _packed(number: float) -> Stamp | None:
    """Parse a number of the form yyyy, yyyymm or yyyymmdd."""
    digits = str(int(number))
    if number % 1 or len(digits) not in (4, 6, 8) or not 1000 <= int(digits[:4]) < 3000:
        return None
    month, day = int(digits[4:6] or 1), int(digits[6:] or 1)
    if digits[4:] == "13":  # the year's total
        return Stamp("Y", int(digits[:4]))
    valid = 1 <= month <= 12 and 1 <= day <= 31
    return Stamp("YMD"[len(digits) // 2 - 2], int(digits[:4]), month, day) if valid else None


def _excel(number: float) -> Stamp | None:
    if not 61 <= number < 110_000:
        return None
    return Stamp(
        "D", *(datetime.date(1899, 12, 30) + datetime.timedelta(int(number))).timetuple()[:3]
    )


def numeric_dates(numbers: list[float], named: bool, day_shift: int = 0) -> list[Stamp | None]:
    """Parse dates written as bare numbers. `named` says that the heading calls them dates.

    `day_shift` is added to a count of days, to make it Excel's usual count from 1900.
    """
    values = np.array(numbers)
    if not len(values) or not (np.abs(values) < 1e9).all():
        return [None] * len(values)
    whole = (values % 1 == 0).all()
    last = values % 10
    if whole and ((values > 1e4) & (values < 3e4) & (last >= 1) & (last <= 4)).all():
        return [Stamp("Q", int(x) // 10, int(x) % 10 * 3) for x in numbers]
    if (
        not whole
        and ((values >= 1000) & (values < 3000)).all()
        and (rule := _fractional_years(numbers))
    ):
        return [rule(x) for x in numbers]
    packed = [_packed(x) if x > 0 else None for x in numbers]
    if sum(stamp is not None for stamp in packed) >= 0.8 * len(values):
        return packed
    # Any number could be an Excel day, so these must be named, or spaced as dates are.
    steps = np.abs(np.diff(values))
    spaced = len(steps) > 3 and np.median(steps) in (1, 7, 30, 30.5, 31, 91, 91.5, 92, 365)
    if np.median(values) > 3000 and (named or (whole and spaced and values.min() > 1e4)):
        return [_excel(x + day_shift) for x in numbers]
    return [None] * len(values)


def _full_years(years: Array, where: str) -> Array:
    short = years < 100
    if not short.any():
        return years
    latest = datetime.date.today().year + 10
    full = np.where(short, latest - (latest - years) % 100, years)
    unwrapped = np.unwrap(full, period=100).astype(int)
    steps = np.diff(unwrapped)
    if short.all() and ((steps >= 0).all() or (steps <= 0).all()):  # in order, across a century
        full = unwrapped + 100 * ((latest - unwrapped.max()) // 100)
    warn(
        f"{where}: two-digit years were read as {full.min()} to {full.max()}.",
        code="two-digit-years",
    )
    return full


def _days(years: Array, months: Array, days: Array) -> Array:
    """Combine the parts into days, with NaT where there is no such day."""
    starts = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    found = starts.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    valid = (months >= 1) & (months <= 12) & (found.astype("datetime64[M]") == starts)
    return np.where(valid, found, np.datetime64("NaT", "D"))


def _regularity(days: Array) -> tuple[float, list[int]]:
    """Return the share of its calendar's periods that a column fills, and those periods."""
    if len(np.unique(days)) < 2:
        return 0.0, days.astype(int).tolist()
    ordinals = infer_calendar(days).ordinals(days)
    return len(np.unique(ordinals)) / (np.ptp(ordinals) + 1), ordinals.tolist()


def _day_comes_first(readings: list[Array], usual: bool | None, example: str) -> bool:
    invalid = [int(np.isnat(days).sum()) for days in readings]
    if any(invalid):
        return invalid[1] < invalid[0]
    (month_fill, month_periods), (day_fill, day_periods) = map(_regularity, readings)
    if month_periods == day_periods or max(month_fill, day_fill) > 2 * min(month_fill, day_fill):
        if month_periods != day_periods and len(set(day_periods)) < 8:
            order = "day/month" if day_fill > month_fill else "month/day"
            warn(
                f"{example} was read as {order}, which is more regular.",
                code="day-order-guessed",
                remedy="--day-first or --month-first overrides that.",
            )
        return day_fill > month_fill
    if usual is not None:
        return usual
    raise InputError(
        f"{example} could be day/month or month/day, and the column does not settle it. Pass "
        "--day-first or --month-first (day_first= in Python)."
    )


def to_days(
    stamps: Sequence[Stamp],
    day_first: bool | None,
    usual: bool | None,
    describe: Callable[[int], str],
) -> Array:
    """Return one day inside each stamp's period. `describe(i)` names a cell for a message.

    `day_first` is the user's choice; `usual` is the file's convention, for a column left in doubt.
    """
    kinds, years, months, days, dotted = map(np.array, zip(*stamps, strict=True))
    years, open_ = _full_years(years, describe(0)), kinds == "?"
    found = _days(years, months, days)
    if open_.any():
        swapped = np.where(open_, _days(years, days, months), found)
        if day_first is None:
            day_first = _day_comes_first(
                [found, swapped], True if dotted.any() else usual, describe(int(open_.argmax()))
            )
        found = swapped if day_first else found
    for i in np.flatnonzero(np.isnat(found)).tolist():
        order = f" when the {'day' if day_first else 'month'} comes first" if open_[i] else ""
        raise InputError(f"{describe(i)} is not a real date{order}. Correct it.")
    return found


def mend_year(days: Array, describe: Callable[[int], str]) -> Array:
    """Correct one wrong century, where the row's place in an ordered column leaves no doubt."""
    years = days.astype("datetime64[Y]").astype(int)
    strays = 1 + np.flatnonzero((abs(np.diff(years)[:-1]) > 50) & (abs(np.diff(years)[1:]) > 50))
    if len(strays) != 1 or len(days) < 10:
        return days
    i, mended = int(strays[0]), days.copy()
    centuries, month = round((years[i - 1] - years[i]) / 100), days[i].astype("datetime64[M]")
    mended[i] = month + np.timedelta64(1200 * centuries, "M") + (days[i] - month)
    ordered = abs(np.sign(np.diff(mended).astype(int)).sum()) == len(days) - 1
    if not ordered or abs(centuries) > 5 or infer_calendar(mended).per_year > 12:
        return days
    warn(
        f"{describe(i)} was read as {mended[i]}, the date that fits between its neighbours.",
        code="century-corrected",
    )
    return mended
