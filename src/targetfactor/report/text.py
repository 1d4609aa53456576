"""Results for a terminal."""

import io

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .cells import displayed, printable
from .content import Content

_MOST_ROWS = 300


def _table(table: pd.DataFrame) -> str:
    headings, rows = displayed(table.head(_MOST_ROWS))
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, numeric in headings:
        grid.add_column(Text(heading), justify="right" if numeric else "left")
    for row in rows:
        grid.add_row(*map(Text, row))
    out = io.StringIO()
    # Wide enough that no number is ever cut short to fit.
    Console(file=out, width=10_000, color_system=None, force_jupyter=False).print(grid)
    lines = [line.rstrip().replace("─", "-") for line in out.getvalue().splitlines()]
    if len(table) > _MOST_ROWS:
        lines.append(f"... and {len(table) - _MOST_ROWS:,} more rows")
    return "\n".join(lines)


def as_text(content: Content) -> str:
    parts = ["\n".join(map(printable, content.headline))]
    parts += [f"{printable(caption)}\n{_table(table)}" for caption, table in content.shown.items()]
    return "\n\n".join(parts)
