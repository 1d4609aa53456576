"""The smallest ods and xlsb workbooks that hold some rows. No installed library writes either."""

import io
import struct
import zipfile

_OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:xmlns"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


def ods(rows, last_row_repeats=1):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'  # noqa: E501
        return f'<table:table-cell office:value-type="float" office:value="{value!r}"/>'

    def row(cells, repeats):
        return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'

    repeats = [1] * (len(rows) - 1) + [last_row_repeats]
    body = "".join(row("".join(map(cell, own)), n) for own, n in zip(rows, repeats, strict=True))
    # Spreadsheets end a sheet with a million empty rows.
    body += row('<table:table-cell table:number-columns-repeated="1024"/>', 1_000_000)
    spaces = " ".join(f'xmlns:{n}="{_OPEN_DOCUMENT}:{n}:1.0"' for n in ("office", "table", "text"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return _zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": content,
        }
    )


def _packed(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _packed(number >> 7)


def _record(kind, content=b""):
    return _packed(kind) + _packed(len(content)) + content


def _text(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(rows, from_1904=False, first_row=0, first_column=0):
    def cell(column, value):
        start = struct.pack("<II", column, 0)
        if isinstance(value, str):
            return _record(6, start + _text(value))
        return _record(5, start + struct.pack("<d", value))

    extent = struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)
    sheet = _record(129) + _record(148, extent) + _record(145)
    for i, row in enumerate(rows, first_row):
        sheet += _record(0, struct.pack("<I", i) + bytes(13))
        sheet += b"".join(cell(j, value) for j, value in enumerate(row, first_column))
    book = [
        _record(131),
        _record(153, struct.pack("<II", from_1904, 0) + _text("")),
        _record(143),
        _record(156, struct.pack("<II", 0, 1) + _text("rId1") + _text("Data")),
        _record(144),
        _record(157, bytes(26)),
        _record(132),
    ]

    def relations(kind, target):
        link = f'<Relationship Id="rId1" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        return f"<Relationships>{link}</Relationships>"

    return _zipped(
        {
            "_rels/.rels": relations("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": b"".join(book),
            "xl/_rels/workbook.bin.rels": relations("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + _record(146) + _record(130),
        }
    )
