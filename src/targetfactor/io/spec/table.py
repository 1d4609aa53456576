"""Names, numbers and answers of yes or no, as they are typed in a specification."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...errors import InputError, listing, warn
from ...text import composed
from ..tables.cells.numbers import NO, YES, looks_numeric
from ..tables.cells.sheets import HEADING_LINES, Sheet, text_of
from ..tables.dialect import Dialect
from ..tables.headed import columns_by_role, numbers_in, plain_word

# What R, pandas and spreadsheets write for an empty cell.
_BLANKS = ("", "na", "n/a", "nan", "#n/a", "<na>", "null", "-", "–", "—", ".")
_FIELDS = {  # the headings that each field may have, the most telling first
    "series": "series|seriesid|id|mnemonic|variable|name",
    "code": "transformation|transform|tcode|code",
    "published_as": "publishedas",
    "frequency": "frequency|freq",
    "group": "group|category",
    "lag": "publicationlag|publag|lag|delay",
    "seasonal": "seasonal",
    "lower": "lower|lowerbound|min|minimum",
    "upper": "upper|upperbound|max|maximum",
    "label": "label|seriesname|description|title|longname|fullname|name",
    "units": "units|unit",
    "model": "model",
}
# EA-MD-QD's TR1 to TR3, and the ECB toolbox's. Their numbers do not mean what FRED-MD's do.
_FOREIGN_CODES = re.compile(r"TR ?\d?|transfo", re.IGNORECASE)
_MAY_BE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_MAIN_FIELDS = {"code", "published_as", "frequency", "group", "lag", "model"}
# A block has a column of yes or no, as the New York Fed's Block1-Global. Or one column, blocks,
# has the names of a series' blocks between semicolons.
_BLOCK = re.compile(r"blocks?(?![a-z])[\s_]*\d*[\s\-_:.]*(?P<name>.*)", re.IGNORECASE)


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def on_one_line(text: str) -> str:
    """Reduce white space to single spaces, in Unicode's composed form."""
    return " ".join(composed(text).split())


def tidied(text: str) -> str:
    """Prepare a name for comparison, by also removing invisible characters."""
    visible = re.sub("[\u00ad\u200b-\u200f\u2060\ufeff]", "", text)
    return on_one_line(visible)


def number_in(text: str) -> float | None:
    """Parse a number as in a data file. Return None for other text, or an ambiguous comma."""
    plain = unicodedata.normalize("NFKC", text).removeprefix("'")
    with suppress(ValueError):  # the quick way, which also takes inf for no bound
        return None if "_" in plain else float(plain.replace("\u2212", "-"))
    if looks_numeric(plain):
        sheet = Sheet("The specification", [[plain]])
        with suppress(InputError):
            [number] = numbers_in(sheet, [0], [0], Dialect())[0]
            return float(number)
    return None


def yes_or_no(text: str) -> bool | None:
    """Parse an answer of yes or no, or return None if it is neither."""
    number = number_in(text)
    if text.lower() in YES or number == 1:
        return True
    return False if text.lower() in NO or number == 0 else None


def block_columns(headings: list[str]) -> dict[int, str]:
    """Return the headings of the columns of blocks, by position."""
    return {j: heading for j, heading in enumerate(headings) if _BLOCK.fullmatch(heading)}


def blocks_of(cells: Mapping[str, str], where: str) -> tuple[str, ...]:
    """Name one series' blocks from its cells, which are given by heading."""
    names = []
    for heading, text in cells.items():
        if heading.lower() in ("block", "blocks"):
            names += [name.strip() for name in text.split(";") if name.strip()]
        elif yes_or_no(text):
            names.append(_BLOCK.sub(r"\g<name>", heading) or heading)
        elif not is_blank(text) and yes_or_no(text) is None:
            warn(
                f"{where}: {heading} takes 1 or 0, so {text!r} was not used.",
                code="spec-cell-unused",
            )
    return tuple(dict.fromkeys(map(on_one_line, names)))


class Entry(NamedTuple):
    """The row of one series."""

    fields: dict[str, str]  # those that are not empty
    blocks: tuple[str, ...]
    where: str  # the row's name in messages


@dataclass(frozen=True)
class Specification:
    """A sheet of a specification, with the place of its headings."""

    sheet: Sheet
    top: int  # the row of the headings
    at: dict[str, int]  # the column of each field
    foreign_codes: tuple[str, ...] = ()  # the headings of a publisher's own transformation codes

    @property
    def heading(self) -> list[str]:
        return [text_of(cell) for cell in self.sheet.rows[self.top]]

    @property
    def words(self) -> list[str]:
        """The headings as plain words."""
        return list(map(plain_word, self.heading))

    @property
    def is_new_york_fed(self) -> bool:
        return {"seriesid", "model"} <= set(self.words)

    @property
    def is_euro_area(self) -> bool:
        return {"tr", "class"} <= set(self.words)

    @property
    def is_fred_md_appendix(self) -> bool:
        words = self.words
        return words[self.at["series"]] == "fred" and {"tcode", "description"} <= set(words)

    def unused_columns(self) -> list[str]:
        used = [*self.at.values(), *block_columns(self.heading)]
        others = [name for j, name in enumerate(self.heading) if name and j not in used]
        return [name for name in others if name not in self.foreign_codes]

    def names(self) -> dict[int, str]:
        """Return the series' names as they are written, by row."""
        rows = range(self.top + 1, len(self.sheet.rows))
        return {i: name for i in rows if (name := text_of(self.sheet.cell(i, self.at["series"])))}

    def rows_for(self, series: Collection[str]) -> dict[int, str]:
        """Map each row that stands for one of `series` to that name."""
        ignores_case = self.is_fred_md_appendix  # it has IPB51222s for IPB51222S

        def key(name: str) -> str:
            return tidied(name).casefold() if ignores_case else tidied(name)

        by_key = {key(name): name for name in series}
        found = {}
        for i, written in self.names().items():
            # A CSV file of ours puts an apostrophe before a name that starts like a formula.
            keys = [key(written), key(written.removeprefix("'"))]
            if written in series:
                found[i] = written
            elif matches := [by_key[each] for each in keys if each in by_key]:
                found[i] = matches[0]
        return found

    def _text(self, row: int, field: str) -> str:
        """Return a cell's text. In a bound such as 1.000, the column shows what the mark means."""
        sheet, column = self.sheet, self.at[field]
        cell = sheet.cell(row, column)
        if field not in ("lower", "upper") or not _MAY_BE_THOUSANDS.fullmatch(str(cell)):
            return text_of(cell)
        rows = [i for i in self.names() if looks_numeric(sheet.cell(i, column))]
        try:
            numbers = numbers_in(sheet, rows, [column], Dialect(as_dated=True))[column]
        except InputError:
            raise InputError(
                f"{sheet.quote(row, column)} could have thousands or decimals. Write it with no "
                "mark for thousands, or with a fourth decimal."
            ) from None
        return str(numbers[rows.index(row)])

    def entries(self, series: Collection[str]) -> dict[str, Entry]:
        """Return the rows by name, spelt as in `series` where that has the name."""
        of_blocks = block_columns(self.heading)
        of_blocks.pop(self.at["series"], None)
        rows: dict[str, int] = {}
        for i, name in (self.names() | self.rows_for(series)).items():
            if rows.setdefault(name, i) != i:
                raise InputError(
                    f"{self.sheet.where}: {name} is in row {rows[name] + 1} and in row {i + 1}. "
                    "Keep one."
                )
        entries = {}
        for name, i in rows.items():
            where = f"{self.sheet.where}, row {i + 1}"
            texts = {field: self._text(i, field) for field in self.at}
            cells = {block: text_of(self.sheet.cell(i, j)) for j, block in of_blocks.items()}
            fields = {field: text for field, text in texts.items() if text}
            entries[name] = Entry(fields, blocks_of(cells, where), where)
        return entries


def _heading_rows(sheet: Sheet) -> list[int]:
    """Find the first row with 'series' and a main field, or else the three with most fields."""
    counts, plainest = {}, []
    for i, cells in enumerate(sheet.rows):
        row = [cell for cell in cells if isinstance(cell, str) and cell]
        at = columns_by_role(row, _FIELDS)
        if count := len(at) + len(block_columns(row)):
            counts[i] = count
        if "series" in at and at.keys() & _MAIN_FIELDS:
            plainest = [i]
            break
    return plainest or sorted(counts, key=lambda i: -counts[i])[:3]


def _readings(sheet: Sheet, series: Collection[str]) -> Iterator[Specification]:
    """Try the names in the column headed so, and then in the one that has most of the data's."""
    for top in _heading_rows(sheet):
        heading = [text_of(cell) for cell in sheet.rows[top]]
        if "series" in (at := columns_by_role(heading, _FIELDS)):
            yield Specification(sheet, top, at)
        columns = (columns_by_role(heading, _FIELDS, {"series": j}) for j in range(len(heading)))
        others = [Specification(sheet, top, at) for at in columns]
        best = max(others, key=lambda table: len(table.rows_for(series)))
        if best.rows_for(series):
            yield best


def find_specification(sheets: Sequence[Sheet], series: Collection[str]) -> Specification:
    """Find the first table that names any of the series or, failing that, the first of all."""
    found = None
    for table in (table for sheet in sheets for table in _readings(sheet, series)):
        if len(table.at) > 1 or block_columns(table.heading):
            if table.rows_for(series):
                return _with_publishers_columns(table, sheets)
            found = found or table
    if found is None:
        where = listing((sheet.where for sheet in sheets), 3)
        raise InputError(
            f"{where} is no specification. It needs a column 'series', and one or more of "
            "'transformation', 'frequency', 'group' and 'publication_lag'."
        )
    return _with_publishers_columns(found, sheets)


def _with_publishers_columns(table: Specification, sheets: Sequence[Sheet]) -> Specification:
    """Mark other publishers' codes, which the ECB toolbox has on other sheets, and find groups."""
    row_titles = [str(row[0]) for sheet in sheets for row in sheet.rows[:HEADING_LINES] if row]
    foreign = [name for name in table.heading if _FOREIGN_CODES.fullmatch(name)]
    foreign += ["transfo"] if "transfo" in row_titles else []
    at = {"group": table.words.index("class")} | table.at if table.is_euro_area else table.at
    return replace(table, at=at, foreign_codes=tuple(dict.fromkeys(foreign)))
