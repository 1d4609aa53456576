"""A section as plain text, for a terminal."""

from rich.cells import cell_len

from .section import MOST_ROWS, Cell, Heading, Section, Table
from .words import printable, shortened

_LONGEST_LABEL = 44  # characters, so that a row of a usual table fits a line


def _cell(cell: Cell) -> str:
    text = f"{shortened(cell.text, _LONGEST_LABEL)} ({cell.note})" if cell.note else cell.text
    return printable(text)


def _aligned(heading: str, cells: list[Cell]) -> list[str]:
    """Pad a column's lines to one width. Chinese or Japanese characters count double."""
    texts = [printable(heading), *map(_cell, cells[:MOST_ROWS])]
    width = max(map(cell_len, texts))
    pad = str.rjust if cells[0].is_number else str.ljust
    return [pad(text, width + len(text) - cell_len(text)) for text in texts]


def _table(block: Table) -> str:
    columns = [_aligned(heading, cells) for heading, cells in block.filled.items()]
    head, *rows = ("  ".join(row) for row in zip(*columns, strict=True))
    lines = [line.rstrip() for line in (head, "-" * cell_len(head), *rows)]
    if more := len(next(iter(block.filled.values()))) - len(rows):
        lines.append(f"... and {more:,} more rows")
    return "\n".join([printable(block.caption), *lines])


def as_text(section: Section) -> str:
    parts = ["\n".join(map(printable, section.headline))]
    for block in section.brief_blocks():
        parts.append(f"== {_cell(block.name)} ==" if isinstance(block, Heading) else _table(block))
    return "\n\n".join(parts)
