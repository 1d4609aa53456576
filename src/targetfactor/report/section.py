"""What a page says of one result. A report has one such section, and a briefing has several."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .words import briefly, digits_to_show, number, per_cent


@dataclass(frozen=True)
class Cell:
    text: str
    note: str = ""  # in small type beside it, such as a series' code
    is_number: bool = False


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Mapping[str, Iterable[Cell | str]]  # by heading
    note: str = ""  # how to read it
    is_folded: bool = False  # whether it waits for a click, and stays off paper


@dataclass(frozen=True)
class Figure:
    """One of the result's charts, by name."""

    chart: str
    target: str | None = None


@dataclass(frozen=True)
class Heading:
    """It opens the part about one series."""

    name: Cell


@dataclass(frozen=True, kw_only=True)
class Answer:
    """A row of the summary."""

    series: Cell
    units: str
    period: Cell
    value: Cell
    interval: Cell = Cell("")
    latest: Cell = Cell("")  # the latest actual value
    previous: Cell = Cell("")  # the previous round's answer


Block = Table | Figure | Heading


@dataclass(frozen=True, kw_only=True)
class Section:
    """The summary comes first: the answers or, for a job that has none, a table of its own."""

    summary: Sequence[Answer] | Table
    sentences: Sequence[str]
    cautions: Sequence[str] = ()  # what must be read with the answers, wherever they are shown
    blocks: Sequence[Block]


def numbers(values: Any, digits: int | None = None, *, signed: bool = False) -> list[Cell]:
    """A column with one precision, by default three significant digits of its largest."""
    digits = digits_to_show(values) if digits is None else digits
    return [Cell(number(value, digits, signed=signed), is_number=True) for value in values]


def numbers_of_any_size(values: Any) -> list[Cell]:
    """A column whose rows differ in their units, each with three significant digits."""
    return [numbers([value])[0] for value in values]


def shares(values: Any) -> list[Cell]:
    return [Cell(per_cent(value), is_number=True) for value in values]


def periods(values: Any) -> list[str]:
    return [briefly(period) for period in values]
