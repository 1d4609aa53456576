"""A series' name, label, units and group, put together from several lines of a table."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from ..cells.dates import parse_date, within_year
from ..cells.numbers import is_missing, looks_numeric
from ..cells.sheets import Line
from ..cells.words import (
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


def spread(line: Line, columns: Iterable[int]) -> Line:
    """Repeat each heading over the empty cells to its right, which it is taken to span."""
    filled, text = {}, ""
    for j in range(max(columns, default=0) + 1):
        filled[j] = text = line.get(j, text)
    return filled


def joined(lines: Sequence[Line], columns: Iterable[int]) -> Line:
    return {j: " ".join(filter(None, (line.get(j) for line in lines))) for j in columns}


def repeated(names: Line, series: Collection[int]) -> list[int]:
    """List the columns of the series that share a name."""
    counts = Counter(name for j, name in names.items() if j in series)
    return [j for j, name in names.items() if j in series and counts[name] > 1]


def by_section(names: Line, series: Collection[int]) -> Line:
    """Prefix names that repeat with their section's title, which is a name without numbers.

    All months or quarters get it, so that those of one section still make one series.
    """
    titles = spread({j: name for j, name in names.items() if j not in series}, series)
    parts = [j for j in series if within_year(names.get(j, ""))]
    return names | joined([titles, names], [*repeated(names, series), *parts])


def by_neighbour(names: Line, series: Collection[int]) -> Line:
    """Prefix names that repeat, such as "% change", with the nearest own name to their left."""
    columns = repeated(names, series)
    own = spread({j: names[j] for j in series if j in names and j not in columns}, series)
    found = names | joined([own, names], columns)
    return found if all(own[j] for j in columns) and not repeated(found, series) else names


def wrapped(lines: Mapping[int, Line], row: int, series: Collection[int]) -> Line:
    """Return each column's whole phrase, if phrases are wrapped over the lines that end in `row`.

    Such stacks of words differ in height, whereas a heading that spans columns leaves gaps.
    """
    stacks = {}
    for j in series:
        top = row
        while j in lines.get(top - 1, {}):
            top -= 1
        stacks[j] = [lines[i].get(j, "") for i in range(top, row + 1)]
    heights = {len(stack) for stack in stacks.values()}
    phrases = {j: " ".join(stack).strip() for j, stack in stacks.items()}
    are_stacked = all(len(stacks[j]) > 1 for j in repeated(lines[row], series))
    is_ragged = len(heights) > 1 and max(heights) > 2
    return phrases if are_stacked and is_ragged and not repeated(phrases, series) else {}


def told_apart(
    lines: Mapping[int, Line], row: int, series: Collection[int]
) -> tuple[Line, list[int]]:
    """Join names that repeat to as few other lines as make them distinct, and list the lines."""
    columns, chosen = repeated(lines[row], series), [row]
    if not columns:
        return lines[row], chosen
    filled = {i: spread(line, columns) if i < row else line for i, line in lines.items()}

    def names(rows: list[int]) -> Line:
        return joined([filled[i] for i in sorted(rows)], columns)

    def distinct(rows: list[int]) -> int:
        return len(set(names(rows).values()))

    while True:
        best = max(lines, key=lambda i: distinct([*chosen, i]))
        if distinct([*chosen, best]) == distinct(chosen):
            return lines[row] | names(chosen), sorted(chosen)
        chosen.append(best)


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


def describe(statements: Sequence[Statement], count: int) -> list[dict[str, str]]:
    """Work out the label, units and group of each of `count` series."""
    labels = _side_by_side((each.texts for each in _label_lines(statements)), count, ", ")
    units = [each for each in statements if each.gives_units]
    units = [each for each in units if each.is_in_words][:1] or units  # words before their code
    scales = [list(map(_scale, each.texts)) for each in statements if each.is_headed(SCALE_WORDS)]
    in_words = _side_by_side([*(each.texts for each in units), *scales[:1]], count, " ")
    groups = next((each.texts for each in statements if each.is_headed(GROUP_WORDS)), [""] * count)
    groups = [f"Group {group}" if group.isdigit() else group for group in groups]
    return [
        {"label": label.strip(" ;>"), "units": unit, "group": group}
        for label, unit, group in zip(labels, in_words, groups, strict=True)
    ]
