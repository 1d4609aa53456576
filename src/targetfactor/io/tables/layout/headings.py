"""The rows above a table: which of them names the series, and what the others say."""

import re
from dataclasses import dataclass, field
from statistics import fmean

from ....data.transforms import transform_code
from ....errors import InputError, warn
from ..cells.numbers import is_missing, looks_numeric
from ..cells.sheets import Line, Sheet, text_of
from ..cells.words import (
    DATE_WORDS,
    GROUP_WORDS,
    METADATA_WORDS,
    NAME_WORDS,
    TITLE_WORDS,
    UNIT_TEXT,
    VAGUE_DATE_WORDS,
    bare_heading,
)
from .locate import Block, Located
from .naming import (
    Statement,
    by_neighbour,
    by_section,
    joined,
    repeated,
    spread,
    told_apart,
    wrapped,
)

_MOST_LINES = 60  # above a table, that are searched for its names
_T_CODE_WORDS = re.compile(r"(?:transform(?:ation)?|t[-_ ]?code)s?:?", re.I)
_TRANSFORM_WORDS = re.compile(r"transf\w*[-_ ]?(?:codes?)?:?|tr[0-9]?|trans", re.I)
_CODE_WORDS = re.compile(r"(?:.*[ _])?(?:code|key|id|identifier|mnemonic|ticker|name)|series", re.I)
# Not a plain word, such as Tonnes or Raw.
_SHORT_NAME = re.compile(r"(?![A-Z][a-z]+$)\S*[^\W\d]\S*")
_LONG_AT_THE_SIDE = 25  # characters; shorter ones, such as countries, make better names than codes


@dataclass(frozen=True)
class TableHeading:
    """What a table's heading says about its columns."""

    names: Line
    rows: list[int] = field(default_factory=list)  # those that the names are taken from
    codes: Line = field(default_factory=dict)  # FRED-MD's transformation codes
    others: list[tuple[str, Line]] = field(default_factory=list)  # other lines, with their titles
    legend: dict[str, str] = field(default_factory=dict)  # labels by name
    keys: list[int] = field(default_factory=list)  # columns that label the rows, as an index does


def _is_code(text: str) -> bool:
    try:
        return bool(transform_code(text, ""))
    except InputError:
        return False


def _are_fred_md_codes(texts: list[str]) -> bool:
    """Rule out SDMX's dimension of the same name, which has words, and schemes with a code 0."""
    known = [text for text in texts if _is_code(text)]
    is_in_numbers = any(text[0].isdigit() for text in known)
    return "0" not in texts and (is_in_numbers or 2 * len(known) > len(texts))


def _entries(found: Located, row: int) -> list[str]:
    return [text for text in map(text_of, found.sheet.rows[row][found.column + 1 :]) if text]


def _headed(found: Located, block: Block, words: re.Pattern[str]) -> list[int]:
    stubs = {i: found.sheet.rows[i][: found.column + 1] for i in block.above}
    return [i for i, cells in stubs.items() if any(words.fullmatch(text_of(c)) for c in cells)]


def code_rows(found: Located, block: Block) -> list[int]:
    """Find the rows of FRED-MD's transformation codes above a block."""
    rows = {i: _entries(found, i) for i in _headed(found, block, _T_CODE_WORDS)}
    return [i for i, texts in rows.items() if _are_fred_md_codes(texts)]


def _other_code_rows(found: Located, block: Block) -> list[int]:
    """Find the rows of other publishers' transformation codes, and note that they are not used."""
    ours, rows = code_rows(found, block), []
    for i in _headed(found, block, _TRANSFORM_WORDS):
        is_alone = sum(cell != "" for cell in found.sheet.rows[i][: found.column + 1]) == 1
        if i not in ours and is_alone and _entries(found, i):
            rows.append(i)
            warn(
                f"{found.sheet.where}: the transformations in {found.sheet.line(i)} are not "
                "FRED-MD's codes, and were not used.",
                code="foreign-codes",
                remedy="--transform or --spec states them.",
            )
    return rows


def _shift(found: Located, block: Block, row: int) -> int:
    """Return 1 if the heading omits a first column of row labels, as R's does, or else 0."""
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
        f"{sheet.where}: the heading is one name short, so the first column labels the rows.",
        code="row-labels",
    )
    return 1


def _line(found: Located, row: int, shift: int = 0) -> Line:
    cells = enumerate(map(text_of, found.sheet.rows[row]), shift)
    return {j: " ".join(text.split()) for j, text in cells if text and j != found.column}


@dataclass(frozen=True)
class _Lines:
    """The lines that might name a block's series."""

    found: Located
    block: Block
    series: set[int]  # the columns that hold numbers
    texts: dict[int, Line]

    def heading_of(self, row: int) -> str:
        return text_of(self.found.sheet.cell(row, self.found.column))

    def subject_of(self, row: int) -> str:
        """Return a line's title, which may stand to the left of the column of dates."""
        first = text_of(self.found.sheet.cell(row, 0))
        is_heading = TITLE_WORDS.fullmatch(first) or METADATA_WORDS.fullmatch(first)
        is_beside = bool(is_heading) and not self.found.sheet.transposed
        return self.heading_of(row) or (first if is_beside else "")

    def names(self, row: int) -> list[str]:
        return [name for j, name in self.texts[row].items() if j in self.series]

    def merit(self, row: int) -> tuple[int, ...]:
        """Rate a line as the names of the series. Earlier entries of the tuple count most."""
        sheet, names, heading = self.found.sheet, self.names(row), self.heading_of(row)
        dated = bool(DATE_WORDS.fullmatch(bare_heading(heading.lstrip("# "))))
        dated = dated and not (heading.endswith(":") and VAGUE_DATE_WORDS.fullmatch(heading[:-1]))
        is_short = len(sheet.rows[row]) < len(sheet.rows[self.block.rows[0]])
        covers = len(names) >= len(self.series) - (2 if dated else is_short)
        is_metadata = heading.endswith(":") or METADATA_WORDS.fullmatch(heading)
        plausible = not is_metadata and not all(looks_numeric(n) or is_missing(n) for n in names)
        # Names come before units and other metadata, but after a title and a blank line.
        has_blank_below = any(not any(sheet.rows[i]) for i in range(row + 1, max(self.texts)))
        return (
            covers,
            dated and not sheet.transposed,
            plausible and len(set(names)) == len(names),
            bool(heading and NAME_WORDS.fullmatch(heading)),
            plausible,
            not has_blank_below,
        )

    def _has_short_names(self, row: int) -> bool:
        names, heading = self.names(row), bare_heading(self.heading_of(row))
        is_free = not heading or DATE_WORDS.fullmatch(heading)
        return (
            bool(is_free or _CODE_WORDS.fullmatch(heading) or NAME_WORDS.fullmatch(heading))
            and len(set(names)) == len(self.series)
            and all(_SHORT_NAME.fullmatch(name) and not looks_numeric(name) for name in names)
            and not (is_free and any(map(UNIT_TEXT.fullmatch, names)))
        )

    def shorter_than(self, row: int) -> int:
        """Return a row of short names if this one has long descriptions, and otherwise this one."""
        names = self.names(row) or [""]
        if self.found.sheet.transposed:
            describes = fmean(map(len, names)) > _LONG_AT_THE_SIDE
        else:
            describes = fmean(len(name.split()) for name in names) >= 2
        short = [i for i in self.texts if describes and self._has_short_names(i)]
        return min([*short, row], key=lambda i: sum(map(len, self.names(i))))

    def is_understood(self, row: int) -> bool:
        """Tell whether the row plainly does something other than name the series."""
        heading = self.heading_of(row)
        is_units = Statement(heading, self.names(row)).gives_units
        return is_units or any(
            w.fullmatch(bare_heading(heading)) for w in (METADATA_WORDS, GROUP_WORDS)
        )


def _best_row(lines: _Lines) -> int:
    """Choose the row that names the series."""
    merits = {i: lines.merit(i) for i in lines.texts}
    best = max(merits, key=lambda i: merits[i])
    row, sheet = lines.shorter_than(best), lines.found.sheet
    rivals = [i for i in merits if i != row and merits[i] == merits[row]]
    is_short = all(" " not in name for name in lines.names(row))
    rivals = [i for i in rivals if not is_short or all(" " not in n for n in lines.names(i))]
    if row == best and not all(map(lines.is_understood, rivals)):
        warn(
            f"{sheet.where}: several lines could name the series; took {sheet.line(row)}.",
            code="heading-in-doubt",
            remedy="" if sheet.transposed else "--header-row picks another.",
        )
    return row


def _names_at_the_side(lines: _Lines, row: int) -> tuple[Line, list[int], Line]:
    """Name series that run across. If most need several cells, as country and subject, all do."""
    names, rows = told_apart(lines.texts, row, lines.series)
    if repeated(names, lines.series):
        in_sections = by_section(lines.texts[row], lines.series)
        if not repeated(in_sections, lines.series):
            return in_sections, [row], {}
        names = by_neighbour(names, lines.series)
    are_numbered = any(all(map(looks_numeric, lines.names(i))) for i in rows)
    if 2 * len(repeated(lines.texts[row], lines.series)) > len(lines.series) and not are_numbered:
        parts = [lines.texts[i] for i in rows]
        names |= joined(parts, (j for j in lines.series if all(j in part for part in parts)))
    return names, rows, {}


def _found_names(lines: _Lines, row: int) -> tuple[Line, list[int], Line]:
    """Return the names, their rows, and any whole phrases that they were cut from."""
    if _shift(lines.found, lines.block, row):
        return _line(lines.found, row, shift=1), [row], {}
    names = lines.texts[row]
    if lines.found.sheet.transposed:
        return _names_at_the_side(lines, row)
    phrases = wrapped(lines.texts, row, lines.series)
    if not phrases:
        names, rows = told_apart(lines.texts, row, lines.series)
        return by_neighbour(names, lines.series), rows, {}
    if clashing := repeated(names, lines.series):  # a symbol, such as CPI, is a name by itself
        words = [j for j in phrases if j in clashing or not names.get(j, "").isupper()]
        names = names | {j: phrases[j] for j in words}
    return names, [row], phrases


def _given_names(lines: _Lines, rows: tuple[int, ...]) -> tuple[Line, list[int], Line]:
    """Return the same as `_found_names`, from the rows that the user has named."""
    found, last = lines.found, max(rows)
    texts = {i: _line(found, i) for i in sorted(rows)}
    if not any(texts.values()):
        raise InputError(
            f"{found.sheet.where}: {found.sheet.line(last)} holds no names. Check --header-row, "
            "which counts every row from 1."
        )
    if len(rows) == 1 and _shift(found, lines.block, last):
        return _line(found, last, shift=1), [last], {}
    if len(rows) == 1:
        return *told_apart(lines.texts | texts, last, lines.series), {}
    columns = {j for line in texts.values() for j in line}
    spanning = [spread(line, columns) if i < last else line for i, line in texts.items()]
    names = joined(spanning, columns) | wrapped(texts, last, lines.series)
    return {j: name for j, name in names.items() if name}, sorted(rows), {}


def _note_undated_numbers(lines: _Lines, below: int) -> None:
    sheet = lines.found.sheet
    for i, line in lines.texts.items():
        has_numbers = 2 * sum(map(looks_numeric, line.values())) > len(line)
        if i > below and has_numbers and not lines.is_understood(i):
            heading = lines.heading_of(i)
            like_codes = all(re.fullmatch(r"[1-7](?:\.0)?", text) for text in line.values())
            may_be_codes = like_codes and re.fullmatch("|codes?", heading, re.I)
            hint = "If they are FRED-MD's t-codes, label them Transform." if may_be_codes else ""
            warn(
                f"{sheet.where}: skipped the numbers in {sheet.line(i)}, since {heading!r} is not "
                "a date.",
                code="undated-numbers",
                remedy=hint,
            )


def _legend(sheet: Sheet, above: list[int], names: Line) -> dict[str, str]:
    """Read the labels from a list of names and descriptions above the table."""
    known = set(names.values())
    rows = ([text_of(cell) for cell in sheet.rows[i][:2]] for i in above if sheet.rows[i][1:])
    return {name: text for name, text in rows if name in known and not looks_numeric(text)}


def read_heading(found: Located, block: Block, series: set[int]) -> TableHeading:
    """Read a block's heading. Only the columns `series`, which hold numbers, decide the names."""
    sheet, coded = found.sheet, code_rows(found, block)
    given = found.name_rows if block is found.blocks[0] else ()
    passed_over = {*coded, *_other_code_rows(found, block)}
    texts = {i: _line(found, i) for i in block.above[-_MOST_LINES:] if i not in passed_over}
    # A heading that is one name short may have that name where the dates are.
    texts = {
        i: line
        for i, line in texts.items()
        if line or (len(sheet.rows[i]) == len(series) and any(sheet.rows[i]))
    }
    codes = _line(found, coded[-1]) if coded else {}
    if not texts and not given:
        warn(
            f"{sheet.where} has no heading, so its series are named by their columns.",
            code="no-heading",
        )
        return TableHeading({j: f"column{j + 1}" for j in series}, codes=codes)
    lines = _Lines(found, block, series, texts)
    if given:
        names, rows, phrases = _given_names(lines, given)
    else:
        names, rows, phrases = _found_names(lines, _best_row(lines))
    _note_undated_numbers(lines, max(rows))

    others = [(lines.subject_of(i), line) for i, line in texts.items() if i not in rows]
    if phrases:
        rest = {j: phrase.removesuffix(names.get(j, "")).strip() for j, phrase in phrases.items()}
        others = [("title", rest)]
    above = [i for i in block.above if i < min(rows)]
    legend = _legend(sheet, above, names)
    if legend:
        others = [(heading, line) for heading, line in others if heading not in legend]
    legend |= {name: text for name, text in sheet.labels.items() if text}
    return TableHeading(names, rows, codes, others, legend)
