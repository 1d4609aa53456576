"""The rows above a table: which one names the series, and which holds their t-codes."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ...errors import InputError, warn
from .dates import DATE_WORDS
from .locate import Block, Located
from .numbers import is_missing, looks_numeric
from .sheets import text_of

_CODES = re.compile(r"(?:transform(?:ation)?|t[-_ ]?code)s?:?", re.I)
NAME_WORDS = re.compile(
    r"cdid|mnemonic|ticker|symbol|(?:(?:series|variable|indicator)[ _]?)?(?:id|code|name|key)?",
    re.I,
)
_METADATA = re.compile(
    r".*:|#.*|factors|(?:pre)?units?|einheit|source.*|quelle|freq.*|notes?|.*updated?|release.*|"
    r"seasonal.*|description|scale|currency|author|created.*|export.*|download.*",
    re.I,
)


@dataclass(frozen=True)
class Heading:
    names: dict[int, str]  # by column; a column without a name is absent
    codes: dict[int, str]


def _shift(found: Located, block: Block, row: int) -> int:
    """One if the heading leaves out a first column of row labels, as R writes it."""
    sheet, heading = found.sheet, found.sheet.rows[row]
    body = [sheet.rows[i] for i in block.rows]
    if not sheet.separator or {len(line) for line in body} != {len(heading) + 1}:
        return 0
    if not any(line[-1] for line in body) and (
        found.column or not heading[0] or DATE_WORDS.fullmatch(str(heading[0]))
    ):
        return 0  # each row merely ends with a separator
    labels = [line[0] for line in body]
    if found.column == 0:
        clear = bool(heading[0]) and not DATE_WORDS.fullmatch(str(heading[0]))
    else:
        clear = len(set(labels)) == len(labels) and bool(
            DATE_WORDS.fullmatch(str(heading[found.column - 1]))
            or all(map(str.isdigit, map(str, labels)))
        )
    if not clear or not any(line[-1] for line in body):
        raise InputError(
            f"{sheet.where}: the heading in {sheet.line(row)} has {len(heading)} names, but the "
            f"rows have {len(heading) + 1} fields. Add the missing name."
        )
    warn(
        f"{sheet.where}: the heading is one name short, so the first column is taken as row labels."
    )
    return 1


def _filled(texts: dict[int, str], columns: Iterable[int]) -> dict[int, str]:
    """A heading over several columns is written in the first of them only."""
    filled, text = {}, ""
    for j in range(max(columns, default=0) + 1):
        filled[j] = text = texts.get(j, text)
    return filled


def _told_apart(
    names: dict[int, str], row: int, lines: dict[int, dict[int, str]], numeric: set[int]
) -> dict[int, str]:
    """Names that repeat are joined to as few other lines of the heading as make them distinct."""
    counts = Counter(name for j, name in names.items() if j in numeric)
    repeated, chosen = [j for j, name in names.items() if counts[name] > 1], [row]

    def joined(rows: list[int]) -> dict[int, str]:
        return {
            j: " ".join(filter(None, (lines[i].get(j) for i in sorted(rows)))) for j in repeated
        }

    def distinct(rows: list[int]) -> int:
        return len(set(joined(rows).values()))

    while True:
        best = max(lines, key=lambda i: distinct([*chosen, i]))
        if distinct([*chosen, best]) == distinct(chosen):
            return names | joined(chosen)
        chosen.append(best)


def code_rows(found: Located, block: Block) -> list[int]:
    labels = {i: found.sheet.rows[i][: found.column + 1] for i in block.above}
    return [i for i, cells in labels.items() if any(_CODES.fullmatch(text_of(c)) for c in cells)]


def read_heading(found: Located, block: Block) -> Heading:
    sheet = found.sheet
    numeric = {
        j
        for i in block.rows[:: max(1, len(block.rows) // 50)]
        for j, cell in enumerate(sheet.rows[i])
        if j != found.column and looks_numeric(cell)
    }

    def label(i: int) -> str:
        return text_of(sheet.cell(i, found.column))

    def texts(i: int, shift: int = 0) -> dict[int, str]:
        cells = enumerate(map(text_of, sheet.rows[i]), shift)
        return {j: " ".join(text.split()) for j, text in cells if text and j != found.column}

    def merit(i: int) -> tuple[int, ...]:
        names = [name for j, name in texts(i).items() if j in numeric]
        dated = bool(DATE_WORDS.fullmatch(label(i).lstrip("# ")))
        covers = len(names) >= len(numeric) - (
            2 if dated else len(sheet.rows[i]) < len(sheet.rows[block.rows[0]])
        )
        distinct = len(set(names)) == len(names)
        plausible = not _METADATA.fullmatch(label(i)) and not all(
            looks_numeric(n) or is_missing(n) for n in names
        )
        naming = bool(label(i) and NAME_WORDS.fullmatch(label(i)))
        # Names come before units and other metadata, but after a title and a blank line.
        blanks_below = sum(not any(sheet.rows[r]) for r in block.above if i < r < last_text)
        return (
            covers,
            dated and not sheet.transposed,
            plausible and distinct,
            naming,
            plausible,
            not blanks_below,
            -i,
        )

    coded = code_rows(found, block)
    candidates = [
        i
        for i in block.above[-60:]
        if i not in coded
        and (texts(i) or (len(sheet.rows[i]) == len(numeric) and any(sheet.rows[i])))
    ]
    last_text = max(candidates, default=0)
    if not candidates:
        warn(f"{sheet.where} has no heading, so its series are named by their columns.")
        return Heading({j: f"column{j + 1}" for j in numeric}, {})
    row = max(candidates, key=merit)
    shift = _shift(found, block, row)
    names = texts(row, shift)
    if not shift:
        lines = {i: _filled(texts(i), names) if i < row else texts(i) for i in candidates}
        names = _told_apart(names, row, lines, numeric)
    rivals = [i for i in candidates if i != row and merit(i)[:-1] == merit(row)[:-1]]
    if rivals:
        warn(f"{sheet.where}: several lines could name the series; took {sheet.line(row)}.")
    for i in candidates:
        cells = list(texts(i).values())
        if i > row and 2 * sum(map(looks_numeric, cells)) > len(cells) and label(i) != "factors":
            codes = all(re.fullmatch(r"[1-7](?:\.0)?", cell) for cell in cells)
            hint = " If they are t-codes, label them Transform." if codes else ""
            warn(
                f"{sheet.where}: skipped the numbers in {sheet.line(i)}, since {label(i)!r} is not "
                f"a date.{hint}"
            )
    return Heading(names, texts(coded[-1]) if coded else {})
