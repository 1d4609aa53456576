"""The report: one HTML file that needs no network and runs no script."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from ..io import simulated
from ..version import __version__
from .cells import displayed, printable
from .content import Content
from .method import coverage_table, for_a_reader, settings_table
from .names import Names
from .pictures import Picture, picture
from .provenance import Provenance
from .section import Answer, Cell, Figure, Heading, Section, Table
from .words import in_words

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]+(?: +[\u0590-\u08ff]+)*")
_MOST_ROWS = 500
_MOST_CHARTED = 12  # targets


@dataclass(frozen=True, kw_only=True)
class Chapter:
    """A section with its charts drawn and its record in words, ready for any page."""

    title: str
    data_date: str
    recency: int  # the day on which its data's last period starts, as an ordinal
    is_simulated: bool
    section: Section
    blocks: list[Table | Heading | Picture]
    guide: str
    warnings: list[str]
    record: list[Table]

    @property
    def answers(self) -> Sequence[Answer]:
        return () if isinstance(self.section.summary, Table) else self.section.summary


@dataclass(frozen=True)
class Missing:
    """A section of a briefing that failed."""

    title: str
    reason: str


def _filled_columns(table: Table) -> dict[str, list[Cell]]:
    """Those with something in them."""
    columns = {
        heading: [cell if isinstance(cell, Cell) else Cell(str(cell)) for cell in cells]
        for heading, cells in table.columns.items()
    }
    return {heading: cells for heading, cells in columns.items() if any(c.text for c in cells)}


def _as_text(value: Any) -> Any:
    """Whatever a template prints. Markup of our own has `__html__`."""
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
        tests[kind.__name__.lower()] = partial(_is_a, kind)
    environment.globals.update(
        displayed=displayed,
        filled_columns=_filled_columns,
        most_rows=_MOST_ROWS,
        version=__version__,
        zip=zip,
    )
    return environment


def _is_a(kind: type, value: Any) -> bool:
    return isinstance(value, kind)


def fragment(content: Content) -> str:
    """For a notebook."""
    template = _templates().get_template("fragment.html")
    return template.render(headline=content.headline, shown=content.shown)


def _data_date(latest: pd.Period | None, settings: dict[str, Any]) -> str:
    if latest is None:
        return ""
    vintage = settings.get("vintage")
    end = in_words(latest).removeprefix("the week to ")
    return f"Data to {end}" + (f", vintage {vintage}" if vintage else "")


def _drawn(section: Section, content: Content, salt: str) -> Iterator[Table | Heading | Picture]:
    """The section's blocks, with a picture for each figure."""
    for position, block in enumerate(section.blocks):
        if not isinstance(block, Figure):
            yield block
        elif block.target not in content.targets[_MOST_CHARTED:]:
            yield picture(content, block.chart, block.target, f"{salt} {position}")


def chapter(content: Content, made: Provenance, title: str | None, salt: str) -> Chapter:
    """`salt` is a text that no other chapter on the same page has."""
    section, coverage = content.section(), made.coverage
    paths = [item["name"] for item in made.inputs]
    record = [settings_table(made.settings, made.inputs, Names(coverage))]
    if len(coverage) and not content.shows_coverage:
        record.insert(0, coverage_table(coverage))
    guide = content.guide
    if len(content.targets) > _MOST_CHARTED:
        guide += f" Only the first {_MOST_CHARTED} series have charts."
    return Chapter(
        title=title or content.title,
        data_date=_data_date(made.latest, made.settings),
        recency=made.latest.asfreq("D", how="start").ordinal if made.latest else 0,
        is_simulated=simulated.NOTE in made.warnings,
        section=section,
        blocks=list(_drawn(section, content, salt)),
        guide=guide,
        warnings=[for_a_reader(text, paths) for text in made.warnings if text != simulated.NOTE],
        record=record,
    )


def _rendered(template: str, **values: Any) -> bytes:
    written = in_words(date.today().isoformat())
    return _templates().get_template(template).render(written=written, **values).encode()


def report(only: Chapter) -> bytes:
    return _rendered("report.html", title=only.title, chapters=[only])


def briefing(title: str, parts: Sequence[Chapter | Missing]) -> bytes:
    chapters = [part for part in parts if isinstance(part, Chapter)]
    return _rendered("briefing.html", title=title, parts=parts, chapters=chapters)
