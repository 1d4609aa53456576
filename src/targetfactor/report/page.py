"""The report: one HTML file that needs no network and runs no script."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from ..notes import Note
from ..version import __version__
from .grid import SHADE, Grid, merged
from .pictures import Picture, picture
from .section import MOST_ROWS, Answer, Block, Chart, Heading, Section, Table
from .style import SIZE
from .words import Cell, date_words, printable

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]+(?: +[\u0590-\u08ff]+)*")
_MOST_FULL_SIZE = 3  # With more targets the folded charts are small too, which halves their time.
_MOST_CHARTED = 12  # Further targets get no charts, which keeps the page small and quick.
_SIMULATED = "simulated-data"  # This note's code puts a banner at the top of the page.
# Notes of these kinds put all of a result's numbers in doubt. They stay out of the appendix.
_CAUTIONS = {"hindsight", "series-restated", "event-units", "em-not-converged", "unstable-var"}
_CAUTIONS |= {"download-stale", "expired-download-used", "fits-failed", "units-change"}
_CAUTIONS |= {"rival-far-off"}

Shown = Table | Grid | Heading | Picture


@dataclass(frozen=True, kw_only=True)
class Chapter:
    """A section with the record of how it was made, ready for a report or a briefing."""

    title: str
    section: Section
    notes: Sequence[Note]
    record: list[Table]
    data_end: pd.Period | None
    vintage: str | None
    salt: str  # No other chapter on the page has this text, which makes identifiers unique.

    @property
    def data_date(self) -> str:
        vintage = f", vintage {self.vintage}" if self.vintage else ""
        return f"Data to {date_words(self.data_end)}{vintage}" if self.data_end else ""

    @property
    def is_simulated(self) -> bool:
        return any(note.code == _SIMULATED for note in self.notes)

    @property
    def guide(self) -> str:
        if len(self.section.targets) <= _MOST_CHARTED:
            return self.section.guide
        return f"{self.section.guide} Only the first {_MOST_CHARTED} series have charts."

    def _parts(self) -> list[tuple[Heading | None, list[Table | Grid | Chart]]]:
        """Group the blocks that the page has by their headings."""
        uncharted = self.section.targets[_MOST_CHARTED:]
        parts: list[tuple[Heading | None, list[Table | Grid | Chart]]] = [(None, [])]
        for block in self.section.blocks:
            if isinstance(block, Heading):
                parts.append((block, []))
            elif isinstance(block, Chart):
                if block.is_on_page and block.target not in uncharted:
                    parts[-1][1].append(block)
            elif isinstance(block, Grid) or block.filled:
                parts[-1][1].append(block)
        return parts

    def _drawn(self, blocks: Sequence[Block], salt: str, *, are_many: bool = False) -> list[Shown]:
        """Draw the charts. Neighbours of one kind and of the usual size become small multiples."""
        kinds = [b.name if isinstance(b, Chart) and b.size == SIZE else None for b in blocks]
        drawn: list[Shown] = []
        for i, (block, kind) in enumerate(zip(blocks, kinds, strict=True)):
            if isinstance(block, Chart):
                is_small = kind is not None and (
                    are_many or kinds[max(i - 1, 0) : i + 2].count(kind) > 1
                )
                drawn.append(picture(block, f"{self.salt} {salt} {i}", is_small=is_small))
            else:
                drawn.append(block)
        return drawn

    @cached_property
    def blocks(self) -> list[Shown]:
        """The blocks that are not folded. Only tables need a heading, as charts name a series."""
        parts = self._parts()
        blocks: list[Block] = []
        for heading, own in parts:
            shown = [block for block in own if not block.is_folded]
            needs_heading = len(parts) > 2 and not all(isinstance(b, Chart) for b in shown)
            blocks += [heading, *shown] if heading and needs_heading else shown
        return self._drawn(blocks, "open")

    @cached_property
    def folds(self) -> list[tuple[Heading | None, list[Shown]]]:
        """The folded blocks under each heading, which one click opens."""
        parts = [(heading, [b for b in own if b.is_folded]) for heading, own in self._parts()]
        are_many = len(self.section.targets) > _MOST_FULL_SIZE
        return [
            (head, self._drawn(own, str(i), are_many=are_many))
            for i, (head, own) in enumerate(parts)
            if own
        ]


def _age(chapter: Chapter) -> int:
    """Give a number that is smaller for a chapter whose data ends later."""
    return -chapter.data_end.asfreq("D", how="start").ordinal if chapter.data_end else 0


class Overview:
    """What a page has once for all its chapters: the opening numbers, and the appendix.

    Each note's message is shown once, without its remedy, which is for whoever runs the job. It
    stands under the numbers of its subject, or among the `cautions`, or else among the `notes`.

    Attributes
    ----------
    dates
        Where the chapters' data ends, the latest first.
    grids, answers
        The chapters' summaries. Grids of the same frequency and data are merged.
    cautions, notes, guides
        The titles of the chapters that have each text.
    records
        The distinct tables of data and settings, each with the title of its first chapter.
    """

    def __init__(self, chapters: Sequence[Chapter]) -> None:
        self.answers: list[tuple[Chapter, list[Answer]]] = []
        self.cautions: dict[str, list[str]] = {}
        self.notes: dict[str, list[str]] = {}
        self.guides: dict[str, list[str]] = {}
        self.records: list[tuple[str, Table]] = []
        self._placed: set[str] = set()
        dates = (chapter.data_date for chapter in sorted(chapters, key=_age))
        self.dates = list(dict.fromkeys(filter(None, dates)))
        grids: dict[tuple[str, str], list[tuple[str, Grid]]] = {}
        for chapter in chapters:
            summary = chapter.section.summary
            if isinstance(summary, Grid):
                rows = [replace(v, cautions=self._on(v.name, chapter)) for v in summary.variables]
                caption = summary.caption + (f" ({chapter.data_date})" if self.dates[1:] else "")
                grid = replace(summary, caption=caption, variables=rows)
                alike = grids.setdefault((caption, grid.periods[0].freqstr), [])
                alike.append((chapter.title, grid))
            elif summary and not isinstance(summary, Table):
                answers = [replace(a, cautions=self._on(a.series, chapter)) for a in summary]
                self.answers.append((chapter, answers))
        self.grids = list(map(merged, grids.values()))
        for chapter in chapters:
            self._gather(chapter)

    def _on(self, name: Cell, chapter: Chapter) -> list[str]:
        """Take the chapter's messages about one series that have no place yet."""
        notes = (*chapter.section.cautions, *chapter.notes)
        own = dict.fromkeys(n.message for n in notes if (name.note or name.text) in n.subjects)
        messages = [message for message in own if message not in self._placed]
        self._placed.update(messages)
        return messages

    def _gather(self, chapter: Chapter) -> None:
        cautions = [*chapter.section.cautions, *(n for n in chapter.notes if n.code in _CAUTIONS)]
        notes = [n for n in chapter.notes if n not in cautions and n.code != _SIMULATED]
        for titles, texts in (
            (self.cautions, [note.message for note in cautions]),
            (self.notes, [note.message for note in notes]),
            (self.guides, [chapter.guide]),
        ):
            for text in dict.fromkeys(texts):
                if text and text not in self._placed:
                    titles.setdefault(text, []).append(chapter.title)
        for table in chapter.record:
            if all(table.filled != other.filled for _, other in self.records):
                self.records.append((chapter.title, table))


@dataclass(frozen=True)
class Missing:
    """A section of a briefing that failed."""

    title: str
    reason: str


def _as_text(value: Any) -> Any:
    """Escape whatever a template prints, unless it is markup of our own."""
    if hasattr(value, "__html__"):
        return value
    # The mark keeps words that run from right to left from taking the next number along.
    return Markup(_RIGHT_TO_LEFT.sub("\\g<0>\u200e", escape(printable(value))))


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("targetfactor.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_text,
    )
    environment.filters["share"] = lambda value: f"{100 * value:.2f}%"
    tests: Any = environment.tests
    for kind in (Table, Grid, Heading, Missing):
        tests[kind.__name__.lower()] = lambda value, kind=kind: isinstance(value, kind)
    environment.globals.update(most_rows=MOST_ROWS, shade=SHADE, version=__version__, zip=zip)
    return environment


def fragment(section: Section) -> str:
    """Render what the terminal shows as HTML, for a notebook."""
    return _templates().get_template("fragment.html").render(section=section)


def briefing_fragment(title: str, parts: Sequence[tuple[str, Section | str]]) -> str:
    """Render headed sections for a notebook. A text in a section's place says why it failed."""
    return _templates().get_template("briefing_fragment.html").render(title=title, parts=parts)


def _rendered(template: str, chapters: Sequence[Chapter], **values: Any) -> bytes:
    values |= {"written": date_words(date.today().isoformat()), "overview": Overview(chapters)}
    return _templates().get_template(template).render(chapters=chapters, **values).encode()


def report(only: Chapter) -> bytes:
    return _rendered("report.html", title=only.title, chapters=[only])


def briefing(title: str, parts: Sequence[Chapter | Missing]) -> bytes:
    chapters = [part for part in parts if isinstance(part, Chapter)]
    return _rendered("briefing.html", title=title, parts=parts, chapters=chapters)
