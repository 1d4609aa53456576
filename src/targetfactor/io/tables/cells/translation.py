"""Rewriting a line of dates from any language into the English that the rest of the reader knows.

A word may name different months in different languages: listopad is November in Polish and October
in Croatian. So a whole line is read in the one language that reads most of its cells.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise, repeat
from typing import NamedTuple

from ....errors import InputError, listing, warn
from .dates import MONTH_ABBREVIATIONS, MONTHS, YEAR, parse_date, unflagged, untimed, within_year
from .languages import ROMAN, Language, Words, languages_of, words_of
from .words import CLASS_WORDS

_LONGEST = 50  # characters in a date
_MOST_LABELS = 40  # in a line of months, with its titles, totals and footnotes
_LETTER = r"[^\W\d_]"
_WORDS_AND_YEAR = re.compile(rf"(?=.*{_LETTER}).*(?<!\d)(?:{YEAR.pattern})(?!\d).*")
_WORD_AND_SHORT_YEAR = re.compile(rf"(?:.*\W|\d*)({_LETTER}{{3,}})\W*\d\d")
_CALENDAR_QUARTERS = {(1, 3), (4, 6), (7, 9), (10, 12)}
_ORDINAL = re.compile(rf"\d\. ?{_LETTER}{{1,3}}\.?")
_MONTH_RANGE = re.compile(
    rf"(?:(?P<year>{YEAR.pattern})\D{{1,3}}?)?(?P<first>\d\d?|[ivx]+)\W?月? ?[-–~～〜] ?"
    rf"(?P<last>\d\d?|[ivx]+)(?:\.|月期?)?(?:\W+(?P<year_after>{YEAR.pattern}))?",
    re.IGNORECASE,
)


class _Date(NamedTuple):
    """What a cell says of a date."""

    year: str  # as written, or "" if the cell has none
    unit: str
    number: int = 0  # of the month, quarter or week
    day: str = ""
    first_month: int = 0  # if it is a range of months

    def __str__(self) -> str:
        if self.unit == "month":
            months = (MONTH_ABBREVIATIONS[n - 1] for n in (self.first_month, self.number) if n)
            return f"{self.day} {'-'.join(months)} {self.year}".strip()
        if self.unit == "quarter":
            return f"Quarter {self.number} {self.year}".strip()
        return f"{self.year}-W{self.number:02}" if self.unit == "week" else self.year


def _part_in(language: Language, words: Words, taken: set[int] | None) -> _Date | None:
    """Read a part of a year, a range of months, or a month that is given in English too.

    An unknown abbreviation counts only if `taken` is given, and lacks that month.
    """
    if part := language.part(words):
        return _Date("", *part)
    for cut in range(1, len(words)):
        halves = (words[:cut], words[cut:])
        months = [language.months.get(half) or MONTHS.get(" ".join(half)) for half in halves]
        if len(words) == 3 and not all(months):  # each month is named, as in nov-dez-jan
            months = [language.months.get((word,)) for word in words]
        first, last = months[0], months[-1]
        if first and last and all(months):
            return _Date("", "month", last, first_month=first * (first != last))
    month = taken is not None and len(words) == 1 and language.shortened_month(words[0])
    return _Date("", "month", month) if month and month not in (taken or ()) else None


def _date_in(language: Language, text: str, taken: set[int] | None = None) -> _Date | None:
    words = list(words_of(untimed(unflagged(text).lower())))
    year = next(filter(YEAR.fullmatch, words), "")
    rest = tuple(word for word in words if word != year and word not in language.fillers)
    if not rest:
        return _Date(year, "year") if year and language.units["year"] & set(words) else None
    if not year:
        if date := _part_in(language, rest, taken):
            return date if date.unit != "week" else None
        # A month may follow its own number, as in 01 January, or bear a footnote's.
        if (month := language.months.get(rest[1:])) and rest[0].lstrip("0") == str(month):
            return _Date("", "month", month)
        if (month := language.months.get(rest[:-1])) and re.search(rf"{_LETTER}\d$", text):
            return _Date("", "month", month)
        if not re.fullmatch(r"\d\d", rest[-1]) or len(rest) == 1:
            return None
        year, rest = rest[-1], rest[:-1]
    for day, others in ((rest[0], rest[1:]), (rest[-1], rest[:-1])):
        date = _part_in(language, others, taken) if re.fullmatch(r"\d\d?", day) else None
        if date and date.unit == "month" and not date.first_month:
            return date._replace(year=year, day=day)
    date = _part_in(language, rest, taken)
    return date and date._replace(year=year)


def _read_in(language: Language, texts: Iterable[str]) -> dict[str, _Date]:
    found = {text: _date_in(language, text) for text in texts}
    taken = {date.number for date in found.values() if date and date.unit == "month"}
    for text in [text for text, date in found.items() if not date] if len(taken) > 1 else ():
        found[text] = _date_in(language, text, taken)
    return {text: date for text, date in found.items() if date}


def _steps_in_order(dates: dict[str, _Date]) -> int:
    steps = (abs(a.number - b.number) for a, b in pairwise(dates.values()))
    return sum(step in (1, 11) for step in steps)


def _in_one_language(texts: list[str]) -> dict[str, _Date]:
    """Read distinct texts in the language that reads most of them, and puts them most in order."""
    # The years and days tell no language from another, so one text of each wording is tried.
    by_wording = {re.sub(r"\d{2,}|\b\d\b(?=.*\d{4})", "", text): text for text in texts}
    sample = list(by_wording.values())[: 5 * _MOST_LABELS]
    readings = {language: _read_in(language, sample) for language in languages_of(sample)}
    merits = {own: (len(dates), _steps_in_order(dates)) for own, dates in readings.items()}
    if not any(readings.values()):
        return {}
    best, *rivals = (own for own in merits if merits[own] == max(merits.values()))
    for rival, text in ((rival, text) for rival in rivals for text in readings[best]):
        date, other = readings[best][text], readings[rival].get(text)
        if date.year and other and other.unit == date.unit == "month" and other != date:
            raise InputError(
                f"{text!r} is {date} in the language {best.code!r} and {other} in {rival.code!r}, "
                "and the other dates do not settle it. Write them as 2020-03."
            )
    return _read_in(best, texts)


def _with_year_to_date_as_months(dates: dict[str, _Date]) -> dict[str, _Date]:
    """Date January-February, January-March and so on by their last month, if no month is alone."""
    months = {text: date for text, date in dates.items() if date.unit == "month"}
    starts = {date.first_month or date.number for date in months.values()}
    if starts != {1} or len({date.number for date in months.values()}) < 4:
        return dates
    example = next(text for text, date in months.items() if date.first_month)
    warn(f"Periods such as {example!r} were dated by their last month.", code="year-to-date")
    return {text: date._replace(first_month=0) for text, date in dates.items()}


def _quarters_by_their_order(texts: Sequence[str], years: Iterable[str]) -> dict[str, _Date]:
    """Read first quarter, second quarter and so on, whose ordinal words CLDR lacks.

    They are numbered as they follow one another in a year, unless the cells may have been sorted
    by name or the years run backwards. `years` has the year that is written beside each cell.
    """
    by_year: dict[str, dict[Words, None]] = {}
    labels, year = {}, ""
    for text, beside in zip(texts, chain(years, repeat("")), strict=False):
        own = next(filter(YEAR.fullmatch, words := words_of(unflagged(text))), "")
        label, year = tuple(word for word in words if word != own), own or beside or year
        if len(label) == 2:
            labels[text] = own, label
            by_year.setdefault(year, {})[label] = None
    shared = Counter(word for label in {label for _, label in labels.values()} for word in label)
    for word in (word for word, count in shared.items() if count >= 4):
        if not any(word in language.units["quarter"] for language in languages_of([word])):
            continue
        runs = {y: run for y, own in by_year.items() if (run := [k for k in own if word in k])}
        orders = {tuple(run) for run in runs.values() if len(run) == 4}
        if len(orders) != 1 or list(runs) != sorted(runs):
            continue
        order = list(orders.pop())
        if order == sorted(order) and all(len(own) > 1 for own in order[0]):
            continue
        found = {t: (own, order.index(k) + 1) for t, (own, k) in labels.items() if k in order}
        which = listing(repr(" ".join(label)) for label in order)
        warn(f"Numbered the quarters in the order {which}.", code="quarters-in-doubt")
        return {text: _Date(own, "quarter", number) for text, (own, number) in found.items()}
    return {}


def _quarters_by_their_months(texts: list[str]) -> dict[str, str]:
    """Read quarters that are written as ranges of months in numbers: 2021/1-3, 4-6, or X-XII."""
    found = {}
    for text in texts:
        if match := _MONTH_RANGE.fullmatch(unflagged(text)):
            first, last = (ROMAN.get(end.lower(), end) for end in match.group("first", "last"))
            if not (first + last).isdigit() or int(last) - int(first) != 2 or int(last) % 3:
                return {}
            found[text] = _Date(
                match["year"] or match["year_after"] or "", "quarter", int(last) // 3
            )
    is_whole_year = {date.number for date in found.values()} == {1, 2, 3, 4}
    return {text: str(date) for text, date in found.items() if is_whole_year}


def _months_in_roman_numerals(texts: list[str]) -> dict[str, str]:
    """Read I to XII, with or without a year, as much of central Europe writes its months."""
    found = {}
    for text in texts if any("xii" in text.lower() for text in texts) else ():
        words = words_of(unflagged(text))
        year = next(filter(YEAR.fullmatch, words), "")
        rest = [word for word in words if word != year]
        if rest == ["xiii"] or CLASS_WORDS.fullmatch(" ".join(words)):
            return {}
        if len(rest) == 1 and rest[0] in ROMAN:
            found[text] = _Date(year, "month", int(ROMAN[rest[0]]))
    is_whole_year = len({date.number for date in found.values()}) == 12
    return {text: str(date) for text, date in found.items() if is_whole_year}


def _quarters_by_their_numbers(texts: list[str]) -> dict[str, str]:
    """Read 1. Vj 2020 and the like, where an unknown word is numbered 1 to 4 year after year.

    Without a year the word must be an abbreviation, as any other may well number groups.
    """
    found, wordings = {}, set()
    for text in texts:
        words = [ROMAN.get(word, word) for word in words_of(unflagged(text))]
        year = next(filter(YEAR.fullmatch, words), "")
        numbers = [word for word in words if word.isdigit() and word != year]
        if len(numbers) == 1 and (year or _ORDINAL.fullmatch(text)) and not parse_date(text):
            found[text] = _Date(year, "quarter", int(numbers[0]))
            wordings.add(tuple(word for word in words if not word.isdigit()))
    is_whole_year = {date.number for date in found.values()} == {1, 2, 3, 4}
    are_quarters = (
        is_whole_year
        and len(wordings) == 1
        and (len(found) > 4 or not any(d.year for d in found.values()))
    )
    return {text: str(date) for text, date in found.items() if are_quarters}


def _like_dates(texts: list[str]) -> set[str]:
    """Pick the texts with a word and a year. Two digits after few words, as in GS10, are codes."""
    short = {text: found[1] for text in texts if (found := _WORD_AND_SHORT_YEAR.fullmatch(text))}
    return {
        *filter(_WORDS_AND_YEAR.fullmatch, texts),
        *(short if len({*short.values()}) > 2 else ()),
    }


def _may_be_parts_of_a_year(labels: list[str]) -> bool:
    """Tell whether labels may be months or quarters. The names of English series seldom pass."""
    short = {text: words for text in labels if 0 < len(words := words_of(text)) <= 5}
    if not 3 <= len(short) <= len(labels) <= _MOST_LABELS:
        return False
    numbers = {ROMAN.get(word, word) for words in short.values() for word in words}
    return (
        not all(map(str.isascii, short))
        or len({word[:3] for word in chain(*short.values())} & MONTHS.keys()) >= 3
        or numbers & set("12345") == set("1234")
        or any(count in (4, 5) for _, count in Counter(chain(*short.values())).most_common(1))
        or 12 <= sum("".join(words).isalpha() for words in short.values()) <= 14
    )


def translations(
    texts: Sequence[str], *, yearless: bool = False, years: Iterable[str] = ()
) -> dict[str, str]:
    """Map a line's dates in another language or notation to English, or return nothing.

    With `yearless`, look too for months and quarters whose years are in another line. `years`
    then has the year that stands beside each text, where one does.
    """
    counts = Counter(text for text in texts if 0 < len(text) <= _LONGEST)
    if found := _quarters_by_their_months(list(counts)) or _months_in_roman_numerals(list(counts)):
        return found
    worded = [text for text in counts if re.search(_LETTER, text)]
    known = {text for text in worded if parse_date(text) or within_year(text)}
    dated = _like_dates(worded)
    # Among many English dates, a few other words with a year are titles and footnotes.
    lacks_dates = 2 * len(dated) > len(worded) > 2 and 20 * len(dated - known) > len(dated)
    labels = [text for text in worded if text not in dated]
    in_english = {within_year(text) for text in labels} - {None}
    is_whole = Counter(part[0] for part in in_english if part).items() & {("M", 12), ("Q", 4)}
    if not lacks_dates and not (yearless and not is_whole and _may_be_parts_of_a_year(labels)):
        return {}
    dates = _with_year_to_date_as_months(_in_one_language(worded))
    if len({date.number for date in dates.values()} - {0}) < 3:
        dates |= _quarters_by_their_order(texts, years)
    parts = {date[1:3] for text, date in dates.items() if not date.year}
    units = Counter(unit for unit, _ in parts)
    # A few such words may be names, unless they recur, follow in order or stand among dates.
    are_parts = units["month"] == 12 or units["quarter"] == 4 or _steps_in_order(dates) >= 3
    are_parts |= {(d.first_month, d.number) for d in dates.values()} >= _CALENDAR_QUARTERS
    are_parts |= len(parts) >= 3 and any(d.year or counts[t] > 1 for t, d in dates.items())
    kept = {text: str(date) for text, date in dates.items() if date.year or are_parts}
    numbered = _quarters_by_their_numbers(worded) if yearless else {}
    found = max(kept, numbered, key=len)
    return found if len(found) > 1 and not known.issuperset(found) else {}


def in_english(texts: Sequence[str]) -> list[str]:
    """Translate a column whose cells are whole dates."""
    found = translations(texts)
    return [found.get(text, text) for text in texts]


def units_named(headings: dict[int, str]) -> dict[int, str]:
    """Name the units of time among headings, in the language that knows the most of them."""
    readings = (
        {j: unit for j, text in headings.items() if (unit := language.unit_named(text))}
        for language in languages_of(headings.values())
    )
    return max(
        readings, key=lambda own: (len(set(own.values())), "year" in own.values()), default={}
    )
