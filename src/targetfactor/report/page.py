"""The report: one HTML file that needs no network and runs no script."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from ..notes import Note
from ..version import __version__
from .pictures import Picture, picture
from .section import MOST_ROWS, Answer, Chart, Heading, Section, Table
from .words import date_words, printable

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]+(?: +[\u0590-\u08ff]+)*")
_MOST_CHARTED = 12  # Further targets get no charts, which keeps the page small and quick.
_SIMULATED = "simulated-data"  # This note's code puts a banner at the top of the page.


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
    def answers(self) -> Sequence[Answer]:
        return () if isinstance(self.section.summary, Table) else self.section.summary

    @property
    def data_date(self) -> str:
        vintage = f", vintage {self.vintage}" if self.vintage else ""
        return f"Data to {date_words(self.data_end)}{vintage}" if self.data_end else ""

    @property
    def recency(self) -> int:
        """A number that is larger for a chapter whose data ends later."""
        return self.data_end.asfreq("D", how="start").ordinal if self.data_end else 0

    @property
    def is_simulated(self) -> bool:
        return any(note.code == _SIMULATED for note in self.notes)

    @property
    def warnings(self) -> list[str]:
        """The notes' messages. Their remedies are for whoever runs the job, and are left out."""
        return [note.message for note in self.notes if note.code != _SIMULATED]

    @property
    def guide(self) -> str:
        if len(self.section.targets) <= _MOST_CHARTED:
            return self.section.guide
        return f"{self.section.guide} Only the first {_MOST_CHARTED} series have charts."

    @cached_property
    def blocks(self) -> list[Table | Heading | Picture]:
        """The section's blocks, with the charts drawn."""
        uncharted = self.section.targets[_MOST_CHARTED:]
        return [
            picture(block, f"{self.salt} {position}") if isinstance(block, Chart) else block
            for position, block in enumerate(self.section.blocks)
            if not isinstance(block, Chart) or (block.is_on_page and block.target not in uncharted)
        ]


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
    for kind in (Table, Heading, Missing):
        tests[kind.__name__.lower()] = lambda value, kind=kind: isinstance(value, kind)
    environment.globals.update(most_rows=MOST_ROWS, version=__version__, zip=zip)
    return environment


def fragment(section: Section) -> str:
    """Render what the terminal shows as HTML, for a notebook."""
    return _templates().get_template("fragment.html").render(section=section)


def briefing_fragment(title: str, parts: Sequence[tuple[str, Section | str]]) -> str:
    """Render headed sections for a notebook. A text in a section's place says why it failed."""
    return _templates().get_template("briefing_fragment.html").render(title=title, parts=parts)


def _rendered(template: str, **values: Any) -> bytes:
    written = date_words(date.today().isoformat())
    return _templates().get_template(template).render(written=written, **values).encode()


def report(only: Chapter) -> bytes:
    return _rendered("report.html", title=only.title, chapters=[only])


def briefing(title: str, parts: Sequence[Chapter | Missing]) -> bytes:
    chapters = [part for part in parts if isinstance(part, Chapter)]
    return _rendered("briefing.html", title=title, parts=parts, chapters=chapters)
