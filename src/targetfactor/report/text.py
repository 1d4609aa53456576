"""A section as plain text, for a terminal."""

import io

from rich import box, table
from rich.console import Console
from rich.text import Text

from .cells import printable
from .section import MOST_ROWS, Cell, Heading, Section, Table
from .words import shortened

_LONGEST_LABEL = 44  # characters, so that a row of a usual table fits a line


def _cell(cell: Cell) -> str:
    text = f"{shortened(cell.text, _LONGEST_LABEL)} ({cell.note})" if cell.note else cell.text
    return printable(text)


def _table(block: Table) -> str:
    grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, cells in block.filled.items():
        grid.add_column(Text(printable(heading)), justify="right" if cells[0].is_number else "left")
    rows = list(zip(*block.filled.values(), strict=True))
    for row in rows[:MOST_ROWS]:
        grid.add_row(*(Text(_cell(cell)) for cell in row))
    out = io.StringIO()
    # The console is so wide that no number is ever cut short to fit.
    Console(file=out, width=10_000, color_system=None, force_jupyter=False).print(grid)
    lines = [line.rstrip().replace("─", "-") for line in out.getvalue().splitlines()]
    if len(rows) > MOST_ROWS:
        lines.append(f"... and {len(rows) - MOST_ROWS:,} more rows")
    return "\n".join([printable(block.caption), *lines])


def as_text(section: Section) -> str:
    parts = ["\n".join(map(printable, section.headline))]
    for block in section.brief_blocks():
        parts.append(f"== {_cell(block.name)} ==" if isinstance(block, Heading) else _table(block))
    return "\n\n".join(parts)
