"""A section as plain text, for a terminal."""

from rich.cells import cell_len

from .grid import Grid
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


def _grid(grid: Grid) -> str:
    """Give each variable's name a line of its own, and mark actual values with a star."""
    panels = []
    for panel in grid.panels():
        rows = [["", *(f"{heading} " for heading in panel.headings)]]
        for each in panel.variables:
            rows.append([f"{_cell(each.name)}  {printable(each.units)}"])
            for line in each.lines:
                cells = [each.text(line, p) + " *"[p in line.actual] for p in panel.periods]
                rows.append([f"  {printable(line.label)}", *cells])
        left = max(cell_len(row[0]) for row in rows if row[1:])
        width = 1 + max(len(text) for row in rows for text in row[1:])
        # An upper heading may run on over its columns, but not into the next one's.
        width = max([width, *(len(upper) // span + 1 for upper, span in panel.spans)])
        above = "".join(f" {upper}".ljust(span * width) for upper, span in panel.spans)
        head, *body = (
            label + " " * (left - cell_len(label)) + "".join(text.rjust(width) for text in cells)
            for label, *cells in rows
        )
        lines = (" " * left + above, head, "-" * len(head), *body)
        panels.append("\n".join(line.rstrip() for line in lines if line.strip()))
    caption = printable(grid.title) + (" (* actual)" if grid.note else "")
    return caption + "\n" + "\n\n".join(panels)


def as_text(section: Section) -> str:
    parts = ["\n".join(map(printable, section.headline))]
    for block in section.brief_blocks():
        if isinstance(block, Heading):
            parts.append(f"== {_cell(block.name)} ==")
        else:
            parts.append(_grid(block) if isinstance(block, Grid) else _table(block))
    return "\n\n".join(parts)
