"""What a table says about its series beside their names: a label, units and a group."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .dates import parse_date
from .marks import is_missing
from .numbers import looks_numeric
from .words import (
    DATE_WORDS,
    GROUP_WORDS,
    METADATA_WORDS,
    SCALE_WORDS,
    TITLE_WORDS,
    UNIT_TEXT,
    UNIT_WORDS,
    bare_heading,
)

_NO_SCALE = re.compile(r"|[01]|one|eins|units?", re.I)


class Statement(NamedTuple):
    """One line of a heading, or one column of a long table."""

    heading: str
    texts: Sequence[str]  # one text for each series

    def is_headed(self, words: re.Pattern[str]) -> bool:
        return words.fullmatch(bare_heading(self.heading)) is not None

    @property
    def is_unheaded(self) -> bool:
        return not self.heading or self.is_headed(DATE_WORDS)

    @property
    def gives_units(self) -> bool:
        if self.is_headed(UNIT_WORDS):
            return True
        texts = set(self.texts) - {""}
        return self.is_unheaded and bool(texts) and all(map(UNIT_TEXT.fullmatch, texts))

    @property
    def is_in_words(self) -> bool:
        """Whether most series have words here, and not a code, a number or a date."""
        in_words = {
            text
            for text in set(self.texts)
            if re.search(r"\w \w|^[^\W\d_]+$", text)
            and not (text.isupper() and " " not in text)
            and not (is_missing(text) or looks_numeric(text) or parse_date(text))
        }
        return 2 * sum(text in in_words for text in self.texts) > len(self.texts)


class Description(NamedTuple):
    """The descriptive fields of a `Series`."""

    label: str
    units: str
    group: str


def _side_by_side(lines: Iterable[Sequence[str]], count: int, between: str) -> list[str]:
    """Join each series' distinct texts from several lines."""
    texts = zip([""] * count, *lines, strict=True)
    return [between.join(dict.fromkeys(filter(None, own))) for own in texts]


def _label_lines(statements: Sequence[Statement]) -> list[Statement]:
    """Pick the line of titles or, failing that, all lines that tell the series apart in words."""
    if titles := [each for each in statements if each.is_headed(TITLE_WORDS) and any(each.texts)]:
        return titles[:1]
    wordy = [
        each
        for each in statements
        if each.is_in_words and not each.gives_units and not each.is_headed(METADATA_WORDS)
    ]
    varied = [each for each in wordy if len(set(each.texts)) > 1]
    unheaded = [
        each for each in wordy if each.is_unheaded and (each in varied or not each.texts[1:])
    ]
    return unheaded or varied


def _scale(text: str) -> str:
    return "" if _NO_SCALE.fullmatch(text) else f"(x {text})" if text.isdigit() else f"({text})"


def describe(statements: Sequence[Statement], count: int) -> list[Description]:
    """Work out the label, units and group of each of `count` series."""
    labels = _side_by_side((each.texts for each in _label_lines(statements)), count, ", ")
    units = [each for each in statements if each.gives_units]
    units = [each for each in units if each.is_in_words][:1] or units  # words before their code
    scales = [list(map(_scale, each.texts)) for each in statements if each.is_headed(SCALE_WORDS)]
    in_words = _side_by_side([*(each.texts for each in units), *scales[:1]], count, " ")
    groups = next((each.texts for each in statements if each.is_headed(GROUP_WORDS)), [""] * count)
    return [
        Description(label.strip(" ;>"), unit, f"Group {group}" if group.isdigit() else group)
        for label, unit, group in zip(labels, in_words, groups, strict=True)
    ]
