"""A sheet: the grid of cells that a file of any format becomes."""

import datetime
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from ... import limits
from ...errors import InputError
from ...text import composed

Cell = str | float  # text is stripped; an empty cell is ""
HEADING_LINES = 30  # how far from a sheet's edge its headings are looked for


@dataclass(frozen=True)
class Sheet:
    where: str
    rows: list[list[Cell]]
    name: str = ""
    separator: str = ""
    transposed: bool = False
    offset: int = 0  # the sheet's columns to the left of these
    siblings: tuple[str, ...] = ()  # the workbook's other sheets, if none was asked for
    is_asked_for: bool = False  # by its own name or number, so that it must hold a table
    day_shift: int = 0  # 1,462 in a workbook that counts its days from 1904
    labels: dict[str, str] = field(default_factory=dict)  # by heading, if the format has them

    def cell(self, row: int, column: int) -> Cell:
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def line(self, row: int) -> str:
        return f"{'column' if self.transposed else 'row'} {row + 1 + self.offset * self.transposed}"

    def crossing(self, column: int) -> str:
        """As `line`, for the lines that run along time."""
        return f"row {column + 1}" if self.transposed else f"column {self.offset + column + 1}"

    def place(self, row: int, column: int) -> str:
        row, column = (column, row) if self.transposed else (row, column)
        return f"{self.where}, row {row + 1}, column {self.offset + column + 1}"


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else str(int(cell)) if cell.is_integer() else repr(cell)


def transposed(rows: list[list[Cell]]) -> list[list[Cell]]:
    return [list(cells) for cells in zip_longest(*rows, fillvalue="")]


def check_cells(count: int, where: str) -> None:
    if count > limits.TABLE_CELLS:
        raise InputError(
            f"{where} spans {count:,} cells, over the limit of {limits.TABLE_CELLS:,}. Split it, "
            "or delete stray cells far from the table."
        )


def cell_of(value: Any) -> Cell:
    if isinstance(value, datetime.date):
        return value.isoformat() if value == value else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if value == value else ""
    return "" if value is None else composed(str(value).strip())


@contextmanager
def refusing_damage(name: str, kind: str) -> Iterator[None]:
    """Turn whatever another library raises about a file into our own error."""
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in a compiled reader is no Exception
        raise InputError(
            f"{name} is damaged, protected, or not {kind} ({error}). Save it again, or unpack it."
        ) from None
