"""The words for dates in every language of the Unicode Common Locale Data Repository (CLDR).

Babel ships the repository. Loading it takes about half a second, so callers ask for it only when a
line of a table looks like dates and English does not read it.
"""

import pickle
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

Words = tuple[str, ...]
UNITS = ("year", "quarter", "month", "week", "day")
ROMAN = {
    numeral: str(number)
    for number, numeral in enumerate("i ii iii iv v vi vii viii ix x xi xii".split(), 1)  # noqa: SIM905
}
# The accents of Latin, Greek and Cyrillic letters, and marks for the direction of writing.
_IGNORED = re.compile("[\u0300-\u036f\u061c\u200b-\u200f]")
_ENDING = re.compile(r"\D{1,3}")


def _class_of(character: str) -> str:
    """Class a character as a digit, a letter or a separator. An ideograph is a word by itself."""
    if character.isdecimal():
        return "digit"
    if "\u3400" <= character <= "\u9fff":
        return character
    return "letter" if unicodedata.category(character)[0] in "LM" else ""


@lru_cache(maxsize=1 << 16)
def words_of(text: str) -> Words:
    """Split a text into words and numbers, ignoring case, accents and punctuation."""
    plain = _IGNORED.sub("", unicodedata.normalize("NFKD", text).casefold()).replace("ı", "i")
    runs = ((kind, "".join(run)) for kind, run in groupby(plain, _class_of) if kind)
    return tuple("".join(str(int(c)) for c in run) if k == "digit" else run for k, run in runs)


def _numerals(words: Iterable[str]) -> Words:
    """Write numbers alike, so that IV, 04 and 4 compare equal."""
    return tuple(ROMAN.get(word) or word.lstrip("0") or word for word in words)


@dataclass(frozen=True, eq=False)
class Language:
    """How one language writes the parts of a year. All of its texts are as `words_of` has them."""

    code: str
    months: dict[Words, int]
    quarters: dict[Words, int]  # what is left of a quarter's name without the words for quarter
    units: dict[str, frozenset[str]]  # the words for each of `UNITS`
    fillers: frozenset[str]  # the other words in its dates, such as "de", and the days of the week

    def part(self, words: Words) -> tuple[str, int] | None:
        """Read a month, quarter or week, and return its unit and its number within the year."""
        if words in self.months:
            return "month", self.months[words]
        for unit, count in (("quarter", 4), ("month", 12), ("week", 53)):
            rest = _numerals(word for word in words if word not in self.units[unit])
            if not 0 < len(rest) < len(words):
                continue
            if rest in (names := {"quarter": self.quarters, "month": self.months}.get(unit, {})):
                return unit, names[rest]
            # An ordinal's ending follows its number at once, as in 1er trimestre.
            is_ordinal = len(rest) == 1 or (rest[1:] == words[1:2] and _ENDING.fullmatch(rest[1]))
            if is_ordinal and rest[0].isdigit() and 1 <= int(rest[0]) <= count:
                return unit, int(rest[0])
        return None

    def shortened_month(self, word: str) -> int | None:
        """Read an abbreviation that the repository lacks, such as Mrz, if only one month fits."""
        letters = re.compile(".*".join(map(re.escape, word)))
        fitting = {n for name, n in self.months.items() if letters.match(" ".join(name))}
        return fitting.pop() if len(fitting) == 1 and 3 <= len(word) <= 5 else None

    def unit_named(self, heading: str) -> str | None:
        """Return the unit of time that a heading is the word for, with or without its English."""
        words = set(words_of(heading))
        return next((unit for unit in UNITS if words and words <= self.units[unit] | {unit}), None)


def _leaves(tree: Any) -> Iterator[tuple[Any, str]]:
    """Yield the texts in nested data, each with its own key. Narrow forms are ambiguous."""
    for key, value in tree.items() if isinstance(tree, Mapping) else ():
        if isinstance(text := getattr(value, "pattern", value), str):
            yield key, text
        elif key != "narrow":
            yield from _leaves(value)


def _unit_words(data: Mapping[str, Any], unit: str) -> set[str]:
    """Collect the words in phrases such as "3 years", "per year" and "this year"."""
    texts = [
        text.replace("{0}", " ")
        for table in ("unit_patterns", "unit_display_names")
        for _, text in _leaves(data.get(table, {}).get(f"duration-{unit}"))
    ]
    texts += [text for key, text in _leaves(data.get("date_fields", {}).get(unit)) if key == 0]
    words = {word for text in texts for word in words_of(text) if not word.isdigit()}
    return {word for word in words if len(word) > 1 or not word.isascii()}  # V1 may be anything


def _language(code: str, data: Mapping[str, Any]) -> Language:
    named = {unit: _unit_words(data, unit) for unit in UNITS}
    counts = Counter(word for words in named.values() for word in words)
    units = {unit: {word for word in words if counts[word] == 1} for unit, words in named.items()}

    quarters = [(n, words_of(text)) for n, text in _leaves(data.get("quarters"))]
    by_number = [{w for n, words in quarters if n == own for w in words} for own in range(1, 5)]
    units["quarter"] |= {word for word in set.intersection(*by_number) if not word.isdigit()}
    months = {words_of(text): n for n, text in _leaves(data.get("months"))}

    skeletons = data.get("datetime_skeletons", {})
    patterns = [data.get("date_formats"), {k: v for k, v in skeletons.items() if k[0] == "y"}]
    literals = (
        re.sub("'([^']*)'|[A-Za-z]+", r" \1 ", text) for p in patterns for _, text in _leaves(p)
    )
    weekdays = (text for _, text in _leaves(data.get("days")))
    fillers = {word for text in (*literals, *weekdays) for word in words_of(text)} | units["year"]
    fillers -= {word for words in months for word in words} | units["quarter"] | units["week"]
    fillers -= {word for _, words in quarters for word in words} | ROMAN.keys()
    return Language(
        code,
        {words: n for words, n in months.items() if not "".join(words).isdigit()},
        {_numerals(w for w in words if w not in units["quarter"]): n for n, words in quarters},
        {unit: frozenset(words) for unit, words in units.items()},
        frozenset(word for word in fillers if not word.isdigit()),
    )


@cache
def _own_data(code: str) -> dict[str, Any]:
    """Read what a locale says of dates. Babel's own loader would keep everything in memory."""
    from babel.localedata import resolve_locale_filename

    data = pickle.loads(Path(resolve_locale_filename(code)).read_bytes())
    kept = {key: data[key] for key in ("months", "quarters", "days") if data.get(key)}
    for key in ("date_formats", "datetime_skeletons", "date_fields"):
        kept[key] = data.get(key, {})
    for key in ("unit_patterns", "unit_display_names"):
        kept[key] = {
            f"duration-{unit}": data.get(key, {}).get(f"duration-{unit}") for unit in UNITS
        }
    return kept


@cache
def _languages_by_word() -> dict[str, list[Language]]:
    from babel.localedata import locale_identifiers

    by_word = defaultdict(list)
    for code in sorted(locale_identifiers()):
        own = _own_data(code)
        if code == "root" or not own.keys() & {"months", "quarters"}:
            continue
        # A region or a script states only what differs from its language, as Jänner in Austria.
        base = _own_data(code.partition("_")[0])
        data = {key: _overlaid(base.get(key), own.get(key)) for key in base.keys() | own.keys()}
        language = _language(code, data)
        for word in language.fillers.union(*language.months, *language.units.values()):
            by_word[word].append(language)
    _own_data.cache_clear()
    return dict(by_word)


def _overlaid(base: Any, own: Any) -> Any:
    if base is own or not (isinstance(base, dict) and isinstance(own, dict)):
        return base if own is None else own
    return base | {key: _overlaid(base.get(key), value) for key, value in own.items()}


def languages_of(texts: Iterable[str]) -> list[Language]:
    """List the languages that know at least half as many of these texts' words as any does."""
    words = {word for text in texts for word in words_of(text) if not word.isdigit()}
    by_word = _languages_by_word() if words else {}
    counts = Counter(language for word in sorted(words) for language in by_word.get(word, ()))
    most = max(counts.values(), default=0)
    return [language for language, count in counts.items() if 2 * count >= most]


def month_named(word: str) -> int | None:
    """Return the month that a word names, if all languages that have the word agree."""
    found = {language.months.get(words_of(word)) for language in languages_of([word])} - {None}
    return found.pop() if len(found) == 1 else None
