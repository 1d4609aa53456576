"""What a result says. The terminal, the page and the notebook all render the same `Section`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .. import limits
from ..errors import require_known
from ..notes import Note
from .grid import Grid
from .style import SIZE, Axes
from .words import Cell, briefly, digits_to_show, number, per_cent

MOST_ROWS = limits.HORIZON + 1  # A table is cut here, which leaves room for every horizon.
_BLANK = Cell("")


Columns = dict[str, Iterable[Cell | str]]  # by heading


@dataclass(frozen=True)
class Table:
    """A table whose numbers are already rounded and written out."""

    caption: str
    columns: Columns | Callable[[], Columns]  # A function is called only if the table is shown.
    note: str = ""  # The page prints this under the table.
    is_folded: bool = False  # The page shows a folded table only after a click.
    is_page_only: bool = False  # The terminal and the notebook leave such a table out.

    @cached_property
    def filled(self) -> dict[str, list[Cell]]:
        """The columns that have some text, as cells."""
        given = self.columns() if callable(self.columns) else self.columns
        columns = {
            heading: [cell if isinstance(cell, Cell) else Cell(str(cell)) for cell in cells]
            for heading, cells in given.items()
        }
        return {heading: cells for heading, cells in columns.items() if any(c.text for c in cells)}


@dataclass(frozen=True)
class Chart:
    """A chart, which is drawn only when a page is written or `plot` asks for it by name."""

    name: str
    draw: Callable[[Axes], None]
    target: str | None = None  # None if the chart covers all targets.
    size: tuple[float, float] = SIZE  # in inches
    phone_height: float | None = None  # in inches, for labels that need more room on a phone
    is_on_page: bool = True
    is_folded: bool = False


@dataclass(frozen=True)
class Heading:
    """The start of the part of a section that is about one series."""

    name: Cell


@dataclass(frozen=True, kw_only=True)
class Answer:
    """A row of the summary at the top of a page."""

    series: Cell
    units: str
    period: Cell
    value: Cell
    interval: Cell = _BLANK
    latest: Cell = _BLANK  # the latest actual value
    previous: Cell = _BLANK  # the previous round's answer
    cautions: Sequence[str] = ()


Block = Table | Grid | Chart | Heading


@dataclass(frozen=True, kw_only=True)
class Section:
    """Everything that one result says to a reader.

    Attributes
    ----------
    command
        The job's name in run.json.
    sentences, cautions
        The answer in words, and the notes that every view shows right beside it.
    summary
        What a page opens with: the main answers, as rows or as a grid, or else a table.
    blocks
        The headings, charts and tables that follow. A page gathers the folded ones by heading.
    guide
        How to read the page.
    main_chart
        The name of the chart that `plot` draws by default, if that is not the first.
    lists_series
        Whether the blocks already list the input series, so that the page's notes need not.
    """

    command: str
    title: str
    sentences: Sequence[str]
    cautions: Sequence[Note] = ()
    summary: Sequence[Answer] | Table | Grid = ()
    blocks: Sequence[Block]
    guide: str = ""
    main_chart: str | None = None
    lists_series: bool = False

    @property
    def headline(self) -> list[str]:
        """The answer in words, and then each caution with its remedy."""
        return [*self.sentences, *(note.text for note in self.cautions)]

    @property
    def charts(self) -> list[Chart]:
        return [block for block in self.blocks if isinstance(block, Chart)]

    @property
    def saved_grids(self) -> dict[str, Grid]:
        """The grids that have a name, by that name."""
        blocks = (self.summary, *self.blocks)
        return {block.name: block for block in blocks if isinstance(block, Grid) and block.name}

    @property
    def targets(self) -> list[str]:
        """The targets that have charts of their own."""
        return list(dict.fromkeys(c.target for c in self.charts if c.target is not None))

    def chart(self, name: str | None = None, target: str | None = None) -> Chart:
        """Find a chart. The default is the main chart of the first target."""
        if name is None:
            name = self.main_chart or self.charts[0].name
        require_known("chart", name, dict.fromkeys(chart.name for chart in self.charts))
        named = {chart.target: chart for chart in self.charts if chart.name == name}
        if target is not None:
            require_known("target", target, self.targets)
        return named.get(target) or next(iter(named.values()))

    def brief_blocks(self) -> Iterator[Table | Grid | Heading]:
        """Yield the tables for a terminal or a notebook, and the headings that have one."""
        heading: list[Heading] = []
        for block in (self.summary, *self.blocks):
            if isinstance(block, Heading):
                heading = [block]
            elif isinstance(block, Grid):
                yield from heading
                yield block
                heading = []
            elif isinstance(block, Table) and not block.is_page_only and block.filled:
                yield from heading
                yield Table(block.caption, dict(block.filled))
                heading = []


def number_cells(texts: Iterable[str]) -> list[Cell]:
    return [Cell(text, is_number=True) for text in texts]


def numbers(values: Any, digits: int | None = None, *, signed: bool = False) -> list[Cell]:
    """Round a column to `digits` decimals, or else to three significant digits of its largest."""
    digits = digits_to_show(values) if digits is None else digits
    return number_cells(number(value, digits, signed=signed) for value in values)


def shares(values: Any) -> list[Cell]:
    return number_cells(map(per_cent, values))


def periods(values: Any) -> list[str]:
    return [briefly(period) for period in values]
