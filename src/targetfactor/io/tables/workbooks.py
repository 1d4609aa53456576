"""The sheets of a workbook, and which of them the user has asked for.

calamine reads the cells, but gives neither a workbook's first day nor its extent. The extent is
checked first, as calamine allocates each sheet's whole rectangle to its farthest cell.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from html import unescape
from typing import Any

from ...arguments import as_list, is_match
from ...errors import InputError, listing
from ...files import check_unpacked
from ...text import composed
from .cells.sheets import Sheet, cell_of, check_cells, refusing_damage

_XLSX, _XLSB, _ODS = "xl/workbook.xml", "xl/workbook.bin", "content.xml"
_XLSX_LINKS = "xl/_rels/workbook.xml.rels"
_XLSX_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Za-z]+)(\d+)[^<>]*(?<!/)>(?!\s*</)"""
)
_XLSX_ROW_OF_UNPLACED_CELLS = re.compile(
    rb"""<(?:\w+:)?row\s(?:[^<>]*\s)?r=["'](\d+)[^<>]*>\s*<(?:\w+:)?c(?![^<>]*\sr=)[\s>]"""
)
_XLSX_FORMULA = re.compile(
    rb"""<c\s(?P<attributes>[^<>]*)>\s*<f(?:[^<>]*/>|[^<>]*>(?!HYPERLINK)[^<>]*</f>)\s*"""
    rb"""(?:<v>(?P<value>[^<>]*)|<v\s*/>|</c>)"""
)
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d+)""")
# The numbers of records in xlsb, and in xls the record of 1904 with the start of the next.
_ROW, _FILLED_CELLS, _PROPERTIES = 0, range(2, 12), 153
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"
_DAYS_TO_1904 = 1462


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


def _attribute(tag: bytes, name: bytes) -> str:
    found = re.search(rb"(?:^|[\s:])%s=([\"'])(.*?)\1" % name, tag)
    return unescape(found[2].decode()) if found else ""


def _uncalculated_cell(content: bytes, title: str) -> str:
    """Name a cell of an xlsx sheet whose formula was never calculated, or return "".

    Programs that write formulas store no value, or store 0 and ask for a calculation on opening.
    """
    if not content.startswith(b"PK"):
        return ""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _XLSX_LINKS not in (parts := archive.namelist()):
            return ""
        book = archive.read(_XLSX)
        sheets = re.findall(rb"<sheet\s[^<>]*", book)
        ids = [_attribute(tag, b"id") for tag in sheets if _attribute(tag, b"name") == title]
        links = re.findall(rb"<Relationship\s[^<>]*", archive.read(_XLSX_LINKS))
        targets = [_attribute(tag, b"Target") for tag in links if _attribute(tag, b"Id") in ids]
        own = (part for part in parts if any(f"/{part}".endswith(each) for each in targets))
        xml = b"".join(map(archive.read, own))
    formulas = _XLSX_FORMULA.findall(xml) if b"<f" in xml else []
    cells = [cell for cell, value in formulas if not value and _attribute(cell, b"t") != "str"]
    if re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", book) and {v for _, v in formulas} == {
        b"0"
    }:
        cells = [cell for cell, _ in formulas]
    return _attribute(cells[0], b"r") or "a cell" if cells else ""


def _asked_for(wanted: Any, titles: list[str], shown: list[str], name: str) -> dict[str, bool]:
    """Map each sheet that `wanted` stands for to True if named, or False if it fits a pattern."""
    folded = {composed(title).strip().casefold(): title for title in titles}
    by_text = {str(number): title for number, title in enumerate(titles, 1)} | folded
    chosen: dict[str, bool] = {}
    for given in as_list(wanted):
        whole = composed(str(given)).strip().casefold()
        for text in [whole] if whole in by_text else map(str.strip, whole.split(",")):
            fitting = [
                title for key, title in folded.items() if title in shown and is_match(key, text)
            ]
            if text in by_text:
                chosen[by_text[text]] = True
            elif fitting:
                chosen |= {title: False for title in fitting if title not in chosen}
            else:
                raise InputError(
                    f"{name} has no sheet {given!r}. It has: {listing(titles, 20)}. For one file "
                    "among several, write --sheet FILE=NAME."
                )
    return chosen


def workbook_sheets(content: bytes, name: str, wanted: Any) -> Iterator[Sheet]:
    """Yield the sheets in `wanted`, or else all. A hidden one is read only by name or number."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with refusing_damage(name, "a workbook"):
        check_extent(content, name)
        day_shift = _DAYS_TO_1904 if counts_from_1904(content) else 0
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    titles = book.sheet_names
    shown = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
    asked = {} if wanted is None else _asked_for(wanted, titles, shown, name)
    hidden = [f"{title} (hidden)" for title in titles if title not in shown]
    for title in asked or shown:
        with refusing_damage(name, "a workbook"):
            sheet = book.get_sheet_by_name(title, load_merged_cells=False)
            rows = sheet.to_python(skip_empty_area=False)
            if cell := _uncalculated_cell(content, title):
                raise InputError(
                    f"{name} (sheet {title}) has formulas whose values were never stored, as in "
                    f"{cell}. Open it in a spreadsheet program, recalculate it and save it."
                )
        yield Sheet(
            where=f"{name} (sheet {title})",
            rows=[list(map(cell_of, row)) for row in rows],
            name=title,
            siblings=() if asked else (*(other for other in shown if other != title), *hidden),
            is_asked_for=asked.get(title, False),
            day_shift=day_shift,
        )
