"""A sheet: the grid of cells that a file of any format becomes."""

import datetime
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from .... import limits
from ....core.arrays import Array
from ....data.calendars import Calendar
from ....errors import InputError, warn
from ....text import composed

Cell = str | float  # text is stripped; an empty cell is ""
Column = list[Cell] | Array  # a Python table's numbers stay an array, with NaN for an empty cell
Cells = dict[int, Column]  # by the number of the column
Line = dict[int, str]  # the texts of one row, by column; an empty cell is absent
HEADING_LINES = 30  # how far from a sheet's edge its headings are looked for


@dataclass(frozen=True)
class Sheet:
    """The rows of cells of a file, or of one sheet of a workbook."""

    where: str  # its name in messages
    rows: list[list[Cell]]
    name: str = ""
    separator: str = ""
    transposed: bool = False
    offset: int = 0  # the number of the original sheet's columns to the left of these
    added_rows: int = 0  # by splitting a row of headings, so that the rows below it have moved
    siblings: tuple[str, ...] = ()  # the workbook's other sheets, if none was asked for
    is_asked_for: bool = False  # named or numbered by the user, so it must hold a table
    day_shift: int = 0  # 1,462 in a workbook that counts its days from 1904
    labels: dict[str, str] = field(default_factory=dict)  # by heading, if the format has them
    is_frame: bool = False  # whether it stands for a Python table

    def cell(self, row: int, column: int) -> Cell:
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def _row(self, row: int) -> str:
        return f"row {max(row - self.added_rows, 0) + 1}"

    def _column(self, column: int) -> str:
        return f"column {self.offset + column + 1}"

    def line(self, row: int) -> str:
        """Name a row as the user sees it, which is as a column if time runs across."""
        return self._column(row) if self.transposed else self._row(row)

    def crossing(self, column: int) -> str:
        """Name a column as the user sees it."""
        return self._row(column) if self.transposed else self._column(column)

    def place(self, row: int, column: int) -> str:
        row, column = (column, row) if self.transposed else (row, column)
        return f"{self.where}, {self._row(row)}, {self._column(column)}"

    def quote(self, row: int, column: int) -> str:
        """Name a cell and its content for a message."""
        return f"{self.place(row, column)}: {text_of(self.cell(row, column))!r}"


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if float(cell).is_integer() else str(cell) if cell == cell else ""


def transposed(rows: list[list[Cell]]) -> list[list[Cell]]:
    return [list(cells) for cells in zip_longest(*rows, fillvalue="")]


def check_cells(count: int, where: str) -> None:
    if count > limits.TABLE_CELLS:
        raise InputError(
            f"{where} spans {count:,} cells, over the limit of {limits.TABLE_CELLS:,}. Split it, "
            "or delete stray cells far from the table."
        )


def cell_of(value: Any) -> Cell:
    """Convert a value of a workbook or a DataFrame. Dates become text that `parse_date` reads."""
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00") if value == value else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if value == value else ""
    if isinstance(value, pd.Period) and value.freqstr[0] == "Y" and value.freqstr != "Y-DEC":
        return f"{value} {value.freqstr}"
    return "" if value is None else composed(str(value).strip())


def calendar_quarters(column: pd.Series, where: str) -> pd.Series:
    """Relabel fiscal quarters, which print under their own numbers, as 2021Q1 for mid-2020."""
    code = column.array.freqstr if isinstance(column.dtype, pd.PeriodDtype) else "D"
    if code[0] != "Q" or code == "Q-DEC":
        return column
    if Calendar.named(code).offset:
        message = f"{where}: each {code} period is taken as the calendar one it ends in."
        warn(message, code="fiscal-quarters")
    return column.dt.asfreq("D", how="end").dt.asfreq("Q")


def cells_of(column: pd.Series, where: str) -> list[Cell]:
    """Convert a column to the cells of a sheet, each distinct value once."""
    try:
        codes, distinct = pd.factorize(calendar_quarters(column, where))
    except (TypeError, NotImplementedError):  # lists and the like cannot be hashed
        raise InputError(
            f"{where}, column {column.name!r} has cells that are no date, name or number. Take it "
            "out of the table."
        ) from None
    return np.array([*map(cell_of, distinct.tolist()), ""], dtype=object)[codes].tolist()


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
