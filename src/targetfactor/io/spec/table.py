"""A specification's table: what its columns hold, and which row is whose."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import InputError
from ..tables.cells import plain_word
from ..tables.sheets import Sheet, text_of
from .blocks import block_columns, blocks_of
from .cells import tidied

FIELDS = {  # the headings that each may have, the most telling first
    "series": "series|seriesid|id|mnemonic|variable|name",
    "code": "transformation|transform|tcode|code",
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


def plain_words(row: Sequence[str]) -> list[str]:
    return list(map(plain_word, row))


def field_columns(heading: Sequence[str], series: int | None = None) -> dict[str, int]:
    """By field, its position. `series` is that of the names, if not where the headings say."""
    words = plain_words(heading)
    at = {} if series is None else {"series": series}
    for field, headings in FIELDS.items():
        positions = [
            j for word in headings.split("|") for j, own in enumerate(words) if own == word
        ]
        if field not in at and (free := [j for j in positions if j not in at.values()]):
            at[field] = free[0]
    return at


class Entry(NamedTuple):
    """One series' row."""

    fields: dict[str, str]  # those that are not empty
    blocks: tuple[str, ...]
    where: str  # as a message names it


@dataclass(frozen=True)
class Specification:
    sheet: Sheet
    top: int  # the row of the headings
    at: dict[str, int]  # by field, its column
    foreign_codes: tuple[str, ...] = ()  # the headings of a publisher's own transformation codes

    @property
    def heading(self) -> list[str]:
        return [text_of(cell) for cell in self.sheet.rows[self.top]]

    @property
    def is_new_york_fed(self) -> bool:
        return {"seriesid", "model"} <= set(plain_words(self.heading))

    @property
    def is_fred_md_appendix(self) -> bool:
        words = plain_words(self.heading)
        return words[self.at["series"]] == "fred" and {"tcode", "description"} <= set(words)

    def unused_columns(self) -> list[str]:
        used = [*self.at.values(), *block_columns(self.heading)]
        others = [name for j, name in enumerate(self.heading) if name and j not in used]
        return [name for name in others if name not in self.foreign_codes]

    def names(self) -> dict[int, str]:
        """By row, as they are written."""
        rows = range(self.top + 1, len(self.sheet.rows))
        return {i: name for i in rows if (name := text_of(self.sheet.cell(i, self.at["series"])))}

    def rows_for(self, series: Collection[str]) -> dict[int, str]:
        """By row, the name among `series` that it stands for, if any."""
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

    def entries(self, series: Collection[str]) -> dict[str, Entry]:
        """By name, as `series` has it. The rows of other series go by their own."""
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
            texts = {field: text_of(self.sheet.cell(i, j)) for field, j in self.at.items()}
            cells = {block: text_of(self.sheet.cell(i, j)) for j, block in of_blocks.items()}
            fields = {field: text for field, text in texts.items() if text}
            entries[name] = Entry(fields, blocks_of(cells, where), where)
        return entries
