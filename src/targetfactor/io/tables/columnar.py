"""Tables that may have millions of rows, read by column with each distinct cell parsed once."""

import hashlib
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...errors import InputError
from ...notes import collecting
from ..archives import unpacked
from .cells.numbers import is_missing, looks_numeric, parse_numbers
from .cells.sheets import HEADING_LINES, Cell, Sheet, cell_of, cells_of, check_cells
from .dialect import Dialect
from .formats import decoded, format_of, frame_sheet, parquet_frame, sheets_of, split_text
from .headed import dates_in, texts_in

_HEAD_LINES = 10 * HEADING_LINES  # Enough rows of values follow the headings to show the separator.


class Preview(NamedTuple):
    """The first rows of a table, and two ways to read the rest."""

    head: Sheet
    whole: Callable[[], Sheet]
    below: Callable[[int], pd.DataFrame]  # It reads the rows under one, indexed as in the sheet.


def _cells_below(sheet: Sheet, top: int) -> pd.DataFrame:
    rows = sheet.rows[top + 1 :]
    return pd.DataFrame(rows, pd.RangeIndex(top + 1, len(sheet.rows)), dtype=object)


def preview_of_sheet(sheet: Sheet) -> Preview:
    return Preview(sheet, lambda: sheet, partial(_cells_below, sheet))


def preview_of_frame(frame: pd.DataFrame, name: str, is_file: bool = False) -> Preview:
    """Preview a DataFrame, in which an index that does more than count the rows is a column."""
    if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    head = Sheet(name, [list(map(cell_of, frame.columns))], is_frame=not is_file)
    rows = pd.RangeIndex(1, len(frame) + 1)
    return Preview(head, partial(frame_sheet, frame, name), lambda _: frame.set_axis(rows))


def _text_below(text: str, head: Sheet, top: int) -> pd.DataFrame:
    check_cells(text.count(head.separator) + text.count("\n"), head.where)
    try:
        with collecting():
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=head.separator,
                header=None,
                names=range(max(map(len, head.rows[top:]))),
                skiprows=top + 1,
                dtype="category",
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=head.separator != "\t",
            )
    except ValueError as error:
        raise InputError(
            f"{head.where}: {str(error).strip()}. Check its quotes and separators."
        ) from None
    return frame.set_axis(pd.RangeIndex(top + 1, top + 1 + len(frame)))


def _preview_of_text(text: str, name: str) -> Preview:
    end = 0
    for _ in range(_HEAD_LINES):
        end = text.find("\n", end) + 1 or len(text)
    head = split_text(text[:end], name)
    return Preview(head, partial(split_text, text, name), partial(_text_below, text, head))


def previews_of(content: bytes, name: str, sheet: Any, encoding: str | None) -> Iterator[Preview]:
    """Preview a file's sheets. Text and Parquet become cells only if they are asked for whole."""
    content = unpacked(content, name)
    if (kind := format_of(content)) == "text":
        yield _preview_of_text(decoded(content, name, encoding), name)
    elif kind == "Parquet":
        yield preview_of_frame(parquet_frame(content, name), name, is_file=True)
    else:
        yield from map(preview_of_sheet, sheets_of(content, name, sheet, encoding))


def _distinct(column: pd.Series, where: str) -> tuple[Array, Array, list[Cell]]:
    """Return each row's code, and the first position and the cell of each code."""
    try:
        codes = pd.factorize(column, use_na_sentinel=False)[0].astype(np.int32)
    except (TypeError, NotImplementedError):  # Lists cannot be hashed, and `cells_of` says so.
        codes = np.arange(len(column))
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    return codes, firsts, cells_of(column.iloc[firsts], where)


def digest_of(frame: pd.DataFrame, name: str) -> bytes:
    """Hash the headings and cells of a DataFrame without writing them out."""
    digest = hashlib.sha256()
    for heading, column in preview_of_frame(frame, name).below(0).items():
        codes, _, cells = _distinct(column, name)
        digest.update(repr((heading, cells)).encode(errors="backslashreplace") + codes.tobytes())
    return digest.digest()


def _is_filled(column: pd.Series) -> Array:
    blanks = ["", " "] if column.dtype.kind == "O" else []
    return (column.notna() & ~column.isin(blanks)).to_numpy(dtype=bool)


@dataclass(frozen=True)
class _Excerpt(Sheet):
    """Some cells of one column, which messages place in the whole table."""

    locate: Callable[[int], str] = field(default=str)

    def place(self, row: int, column: int) -> str:
        return self.locate(row)


class Coded(NamedTuple):
    """A column as its distinct cells, and the position among them of each row's cell."""

    codes: Array
    sheet: Sheet  # It has a row for each distinct cell.

    @property
    def texts(self) -> list[str]:
        return texts_in(self.sheet, range(len(self.sheet.rows)), 0)

    def dates(self, dialect: Dialect) -> tuple[Array, Array]:
        """Parse the distinct cells as `dates_in` does."""
        return dates_in(self.sheet, range(len(self.sheet.rows)), 0, dialect)


@dataclass(frozen=True)
class ColumnTable:
    """The columns under a row of headings. Rows go by position, and messages as the user counts."""

    head: Sheet
    headings: list[str]
    body: pd.DataFrame

    @classmethod
    def under(cls, preview: Preview, top: int) -> "ColumnTable":
        """Read a table, less its empty rows and the lines of a single cell at its foot."""
        head, body = preview.head, preview.below(top)
        headings = [texts_in(head, [top], j)[0] for j in range(len(head.rows[top]))]
        if body.shape[1] < len(headings):
            body = body.reindex(columns=range(len(headings)))
        filled = np.zeros(len(body), dtype=np.int32)
        for _, column in body.items():
            filled += _is_filled(column)
        is_kept = (filled > 0) & np.logical_or.accumulate(filled[::-1] > 1)[::-1]
        return cls(head, headings, body if is_kept.all() else body[is_kept])

    def first_overlong(self) -> int | None:
        """Find the first row of a text file that has a cell to the right of the last heading."""
        width = max(j for j, text in enumerate(self.headings) if text) + 1
        beyond = self.body.iloc[:, width:].items() if self.head.separator else ()
        found = (np.flatnonzero(_is_filled(column))[:1].tolist() for _, column in beyond)
        return min((position for own in found for position in own), default=None)

    def line(self, position: int) -> str:
        row = int(self.body.index[position])
        return f"row {row - 1}" if self.head.is_frame else self.head.line(row)

    def place(self, position: int, column: int) -> str:
        return f"{self.head.where}, {self.line(position)}, column {self.headings[column]!r}"

    def coded(self, column: int) -> Coded:
        codes, firsts, cells = _distinct(self.body.iloc[:, column], self.head.where)
        sheet = _Excerpt(
            self.head.where,
            [[cell] for cell in cells],
            day_shift=self.head.day_shift,
            locate=lambda row: self.place(firsts[row], column),
        )
        return Coded(codes, sheet)

    def numbers(self, column: int, dialect: Dialect) -> Array:
        """Parse a column of numbers, with NaN for what is missing."""
        own, separator = self.body.iloc[:, column], self.head.separator
        if own.dtype.kind in "iufb":
            values = own.to_numpy(dtype=float, na_value=np.nan)
            return parse_numbers({column: values}, self.place, separator, dialect)[column]
        codes, firsts, cells = _distinct(own, self.head.where)
        # A publisher's own mark is known by recurring, so the parser sees each one.
        is_mark = np.array([not (looks_numeric(cell) or is_missing(cell)) for cell in cells])
        shown = np.r_[firsts, np.setdiff1d(np.flatnonzero(is_mark[codes]), firsts)]
        parsed = parse_numbers(
            {column: [cells[code] for code in codes[shown]]},
            lambda i, j: self.place(shown[i], j),
            separator,
            dialect,
        )
        return parsed[column][codes]
