"""From the bytes of a file to sheets of cells, for text, workbooks, Parquet and Stata."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import chardet
import pandas as pd

from ... import limits
from ...errors import InputError, warn
from ...notes import collecting
from ...text import composed
from ..archives import unpacked
from .cells.dates import parse_date
from .cells.numbers import looks_numeric
from .cells.sheets import Cell, Sheet, cell_of, cells_of, check_cells, refusing_damage, transposed
from .workbooks import workbook_sheets

_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")  # since version 13, and before
# With every encoding to choose from, the library garbles the accents of Western headings.
_LEGACY_ENCODINGS = ["cp1252", "gb18030"]
_ENCODINGS = [
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"),
    *("utf-32", "utf-32-le", "utf-32-be", *_LEGACY_ENCODINGS),
]
_QUOTED_LINE = re.compile(r'^"((?:[^"\r\n]|"")+)"(?=\r?$)', re.MULTILINE)


def decoded(content: bytes, name: str, encoding: str | None) -> str:
    """Turn the bytes of a text file into text. `encoding` is the user's, if there is one."""
    chosen = encoding or chardet.detect(
        content, max_bytes=len(content) + 1, include_encodings=_ENCODINGS, compat_names=False
    ).get("encoding")
    if chosen is None:
        raise InputError(
            f"{name} is not a workbook, Parquet, Stata or text. If it is text, name its encoding "
            "with --encoding, such as cp1251."
        )
    try:
        text = content.decode(chosen)
    except (LookupError, ValueError) as error:
        raise InputError(
            f"Cannot read {name} as {chosen} ({error}). Name its encoding with --encoding."
        ) from None
    if encoding is None and chosen in _LEGACY_ENCODINGS:
        warn(
            f"{name} was read as {chosen}.",
            code="encoding-guessed",
            remedy="If its names look wrong, pass --encoding.",
        )
    return _tidied(text)


def _tidied(text: str) -> str:
    """Remove byte order marks, padding at the end, and quotes round whole lines."""
    text = composed(text).rstrip("\0\x1a").replace("\ufeff", "")
    # A spreadsheet that has opened a CSV file as one column saves each line as one quoted cell.
    lines = [line for line in text[:20_000].splitlines() if line]
    quoted = [line for line in lines if _QUOTED_LINE.fullmatch(line)]
    if 2 * len(quoted) > len(lines) or any(re.search(r'[,;]""\w', line) for line in quoted):
        return _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), text)
    return text


def _split(lines: Any, separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")


def _separator(lines: list[str]) -> str:
    """Choose the separator that yields the most dates and numbers."""
    sample = [line[:4000].strip("\r\n") for line in lines[:: max(1, len(lines) // 40)]]

    def merit(separator: str) -> tuple[int, int]:
        rows = [next(_split([line], separator), []) for line in sample]
        cells = [cell.strip() for row in rows if len(row) > 1 for cell in row]
        n_values = sum(looks_numeric(cell) or parse_date(cell) is not None for cell in cells)
        return n_values, len(cells)

    merits = {separator: merit(separator) for separator in "\t;,|"}
    best = max(merits, key=lambda separator: merits[separator])
    unseparated = merits[best][1] < len(sample) and merit(" ")[0] > merits[best][0]
    return " " if unseparated else best


def _check_quotes(rows: list[list[Cell]], separator: str, name: str) -> None:
    """Refuse an unclosed quote, which would swallow the rows after it unnoticed."""
    for number, row in enumerate(rows, 1):
        inner = [line for cell in row for line in str(cell).splitlines()[1:] if separator in line]
        if any(
            parse_date(part.strip(' "')) for line in inner for part in line.split(separator)[:2]
        ):
            raise InputError(f"{name}, row {number}: a quote is never closed. Remove or close it.")


def split_text(text: str, name: str) -> Sheet:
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
            rows.append(list(map(str.strip, row)))
    except csv.Error as error:
        raise InputError(f"{name}, near row {len(rows)}: {error}. Check its quotes.") from None
    if len(rows) < len(lines):  # some cell holds line breaks
        _check_quotes(rows, separator, name)
    return Sheet(name, rows, separator=separator)


def frame_sheet(frame: pd.DataFrame, name: str) -> Sheet:
    columns = [[cell_of(heading), *cells_of(column, name)] for heading, column in frame.items()]
    return Sheet(name, transposed(columns))


def parquet_frame(content: bytes, name: str) -> pd.DataFrame:
    import pyarrow.parquet as pq

    with refusing_damage(name, "a Parquet file"):
        file = pq.ParquetFile(io.BytesIO(content))
        meta = file.metadata
        check_cells(meta.num_rows * meta.num_columns, name)
        size = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        if size > limits.UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to over the limit of {limits.UNPACKED_BYTES:,} bytes."
            )
        frame = file.read(use_threads=False).to_pandas()
        if frame.index.names != [None] or frame.index.dtype.kind not in "iu":
            frame = frame.reset_index()
        return frame


def _stata(content: bytes, name: str) -> Sheet:
    """Read a Stata file. Value labels are used only in a panel, to name its members."""
    with refusing_damage(name, "a Stata file"), collecting():
        with pd.read_stata(io.BytesIO(content), convert_categoricals=False, iterator=True) as file:
            labels = file.variable_labels()
            frame = file.read()
        check_cells(frame.size, name)
        dates = frame.select_dtypes("datetime")
        if dates.size and dates.duplicated().any():
            frame = pd.read_stata(io.BytesIO(content))
        sheet = frame_sheet(frame, name)
    return replace(sheet, labels={composed(key): composed(text) for key, text in labels.items()})


def format_of(content: bytes) -> str:
    """Tell from its first bytes whether a file is a workbook, Parquet, Stata or text."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "workbook"
    return (
        "Parquet" if content.startswith(b"PAR1") else "Stata" if _STATA.match(content) else "text"
    )


def sheets_of(
    content: bytes, name: str, sheet: Any = None, encoding: str | None = None
) -> Iterator[Sheet]:
    """Yield a file's sheets in order, reading each on demand. Only a workbook has several."""
    content = unpacked(content, name)
    if (kind := format_of(content)) == "workbook":
        yield from workbook_sheets(content, name, sheet)
    elif kind == "Parquet":
        with refusing_damage(name, "a Parquet file"):
            cells = frame_sheet(parquet_frame(content, name), name)
        yield cells
    elif kind == "Stata":
        yield _stata(content, name)
    else:
        yield split_text(decoded(content, name, encoding), name)
