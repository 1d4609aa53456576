"""From a file's bytes to grids of cells. The format is told from the content."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from ... import limits
from ...errors import InputError, listing, warn
from ...files import check_unpacked
from .dates import parse_date
from .numbers import looks_numeric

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
    siblings: tuple[str, ...] = ()  # the workbook's other sheets

    def cell(self, row: int, column: int) -> Cell:
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def line(self, row: int) -> str:
        return f"{'column' if self.transposed else 'row'} {row + 1}"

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


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.date):
        return value.isoformat() if value == value else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if value == value else ""
    return "" if value is None else str(value).strip()


@contextmanager
def _damage(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in a compiled reader is no Exception
        raise InputError(
            f"{name} is damaged, protected, or not {kind} ({error}). Save it again, or unpack it."
        ) from None


def _check_extent(content: bytes, name: str) -> None:
    """The reader allocates a sheet's whole rectangle, so measure that first."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(archive, name)
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError("a zip archive without a workbook")
        for member in archive.namelist():
            xml = archive.read(member)  # also verifies the checksum
            if b"sheetData" in xml:
                letters = set(re.findall(rb"""\sr=["']([A-Za-z]+)\d""", xml))
                rows = set(re.findall(rb"""\sr=["'][A-Za-z]*(\d+)""", xml))
                width = max(
                    (
                        sum((c - 64) * 26**i for i, c in enumerate(text.upper()[::-1]))
                        for text in letters
                    ),
                    default=1,
                )
                check_cells(width * max(map(int, rows), default=1), name)


def _workbook(content: bytes, name: str, wanted: str | int | None) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook

    with _damage(name, "an Excel workbook"):
        if content.startswith(b"PK"):
            _check_extent(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    titles = book.sheet_names
    if wanted is not None:
        numbered = {str(i): title for i, title in enumerate(titles, 1)}
        chosen = (numbered | {title.casefold(): title for title in titles}).get(
            str(wanted).casefold()
        )
        if chosen is None:
            raise InputError(f"{name} has no sheet {wanted!r}. It has: {listing(titles)}.")
    for title in titles if wanted is None else [str(chosen)]:
        with _damage(name, "an Excel workbook"):
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        others = tuple(other for other in titles if other != title and wanted is None)
        cells = [[_cell(value) for value in row] for row in rows]
        yield Sheet(f"{name} (sheet {title})", cells, title, siblings=others)


def _parquet(content: bytes, name: str) -> Sheet:
    import pyarrow.parquet as pq

    with _damage(name, "a Parquet file"):
        file = pq.ParquetFile(io.BytesIO(content))
        meta = file.metadata
        check_cells(meta.num_rows * meta.num_columns, name)
        if (
            sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
            > limits.UNPACKED_BYTES
        ):
            raise InputError(
                f"{name} unpacks to over the limit of {limits.UNPACKED_BYTES:,} bytes."
            )
        frame = file.read(use_threads=False).to_pandas()
        if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
            frame = frame.reset_index()
        values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        return Sheet(name, [[_cell(value) for value in row] for row in [list(frame), *values]])


def _decode(content: bytes, name: str, given: str | None) -> str:
    if given is not None:
        try:
            return content.decode(given).replace("\ufeff", "")
        except (LookupError, ValueError) as error:
            raise InputError(
                f"Cannot read {name} as {given} ({error}). Check --encoding."
            ) from None
    head = content[:2000]
    if head.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        encodings = ["utf-32"]
    elif head.startswith((b"\xff\xfe", b"\xfe\xff")):
        encodings = ["utf-16"]
    elif head.count(0) > len(head) // 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252", "latin-1"]
    for encoding in encodings:
        try:
            text = content.decode(encoding).rstrip("\0\x1a").replace("\ufeff", "")
        except UnicodeError:
            continue
        if "\0" not in text:
            if encoding in ("cp1252", "latin-1"):
                warn(f"{name} was read as {encoding}. If its names look wrong, pass --encoding.")
            return text
    raise InputError(f"{name} is not text, a workbook or Parquet. Unpack it, or save it as CSV.")


def _split(lines: Any, separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")


def _separator(lines: list[str]) -> str:
    """The one that yields the most dates and numbers."""
    sample = [line[:4000].strip("\r\n") for line in lines[:: max(1, len(lines) // 40)]]

    def merit(separator: str) -> tuple[int, int]:
        rows = [next(_split([line], separator), []) for line in sample]
        cells = [cell.strip() for row in rows if len(row) > 1 for cell in row]
        return sum(looks_numeric(cell) or parse_date(cell) is not None for cell in cells), len(
            cells
        )

    merits = {separator: merit(separator) for separator in "\t;,|"}
    best = max(merits, key=lambda separator: merits[separator])
    unseparated = merits[best][1] < len(sample) and merit(" ")[0] > merits[best][0]
    return " " if unseparated else best


def _check_quotes(rows: list[list[Cell]], separator: str, name: str) -> None:
    """An open quote swallows the rows after it, which would then vanish unnoticed."""
    for number, row in enumerate(rows, 1):
        inner = [line for cell in row for line in str(cell).splitlines()[1:] if separator in line]
        if any(
            parse_date(part.strip(' "')) for line in inner for part in line.split(separator)[:2]
        ):
            raise InputError(f"{name}, row {number}: a quote is never closed. Remove or close it.")


def _text(content: bytes, name: str, encoding: str | None) -> Sheet:
    text = _decode(content, name, encoding)
    if re.match(r"\s*<(!doctype|html|\?xml|head|body|table)", text[:200], re.I):
        raise InputError(f"{name} is a web page or XML, not a table. Download the data as CSV.")
    lines = io.StringIO(text, newline="").readlines()
    declared = re.fullmatch(r'"?sep=([^\w"])"?\s*', lines[0]) if lines else None
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines)
    check_cells(text.count(separator) + len(lines), name)
    rows: list[list[Cell]] = []
    try:
        for row in _split(
            (line.strip() for line in lines) if separator == " " else lines, separator
        ):
            rows.append([cell.strip() for cell in row])
    except csv.Error as error:
        raise InputError(f"{name}, near row {len(rows)}: {error}. Check its quotes.") from None
    if len(rows) < len(lines):  # some cell holds line breaks
        _check_quotes(rows, separator, name)
    return Sheet(name, rows, separator=separator)


def sheets_of(
    content: bytes, name: str, sheet: str | int | None = None, encoding: str | None = None
) -> Iterator[Sheet]:
    """The sheets in order, read when they are asked for. Only a workbook has more than one."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from _workbook(content, name, sheet)
    elif content.startswith(b"PAR1"):
        yield _parquet(content, name)
    else:
        yield _text(content, name, encoding)
