"""Two facts about a workbook that calamine does not give: its extent, and its first day.

calamine allocates each sheet's whole rectangle, so one far cell could take all memory.
"""

import io
import re
import zipfile
from collections.abc import Iterator

from ...files import check_unpacked
from .sheets import check_cells

_XLSX, _XLSB, _ODS = "xl/workbook.xml", "xl/workbook.bin", "content.xml"
_XLSX_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Za-z]+)(\d+)[^<>]*(?<!/)>(?!\s*</)"""
)
_XLSX_ROW_OF_UNPLACED_CELLS = re.compile(
    rb"""<(?:\w+:)?row\s(?:[^<>]*\s)?r=["'](\d+)[^<>]*>\s*<(?:\w+:)?c(?![^<>]*\sr=)[\s>]"""
)
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d+)""")
# The numbers of records in xlsb, and in xls the record of 1904 with the start of the next.
_ROW, _FILLED_CELLS, _PROPERTIES = 0, range(2, 12), 153
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


def _xlsx_extent(xml: bytes) -> int:
    """Count the cells from A1 to the last that holds anything. A format alone does not count."""
    cells = _XLSX_FILLED_CELL.findall(xml)
    rows = {row for _, row in cells} | set(_XLSX_ROW_OF_UNPLACED_CELLS.findall(xml))
    letters = max({text.upper() for text, _ in cells}, key=lambda t: (len(t), t), default=b"A")
    width = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
    return width * max(map(int, rows), default=1)


def _ods_extent(xml: bytes) -> int:
    """Count the cells of all sheets. In this format a row or a cell may stand for many."""
    total = height = width = row = column = 0
    for tag, attributes in _ODS_TAG.findall(xml):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
        if tag == b"table":
            total += height * width
            height = width = row = 0
        elif tag == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes or b"formula" in attributes:
                height, width = row, max(width, column)
    return total + height * width


def _records(content: bytes) -> Iterator[tuple[int, int]]:
    """Yield each xlsb record's number, and its first four bytes as an integer."""
    at = 0

    def packed_number() -> int:
        nonlocal at
        number = 0
        for shift in (0, 7, 14, 21):
            number |= (content[at] & 0x7F) << shift
            at += 1
            if content[at - 1] < 0x80:
                break
        return number

    while at < len(content):
        kind, size = packed_number(), packed_number()
        yield kind, int.from_bytes(content[at : at + 4], "little")
        at += size


def _xlsb_extent(content: bytes) -> int:
    height = width = row = 0
    for kind, position in _records(content):
        if kind == _ROW:
            row = position + 1
        elif kind in _FILLED_CELLS:
            height, width = max(height, row), max(width, position + 1)
    return height * width


def check_extent(content: bytes, name: str) -> None:
    """Refuse a workbook that is too large. The old xls format cannot be."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(archive, name)
        if not {_XLSX, _XLSB, _ODS} & set(archive.namelist()):
            raise ValueError("a zip archive without a workbook")
        for member in archive.namelist():
            part = archive.read(member)  # also verifies the checksum
            if member == _ODS:
                check_cells(_ods_extent(part), name)
            elif re.fullmatch(r"xl/worksheets/[^/]*\.bin", member):
                check_cells(_xlsb_extent(part), name)
            elif b"sheetData" in part:
                check_cells(_xlsx_extent(part), name)


def counts_from_1904(content: bytes) -> bool:
    """Tell whether days count from 1904, which matters where they are not formatted as dates."""
    if not content.startswith(b"PK"):
        return _XLS_1904 in content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _XLSB in archive.namelist():
            records = _records(archive.read(_XLSB))
            return any(kind == _PROPERTIES and flags & 1 for kind, flags in records)
        xml = archive.read(_XLSX if _XLSX in archive.namelist() else _ODS)
    return bool(re.search(rb"""date1904=["'](?:1|true)|null-date [^<>]*["']1904""", xml))
