"""A small xlsb workbook, since no library writes one. LibreOffice opens it."""

import struct
import zipfile

FORMATS = {"0%": 1, "date": 2, "East Asian date": 3, "000": 4}  # their styles
DIVISION_BY_ZERO = object()
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"


def _number(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _number(value >> 7)


def _record(kind, data=b""):
    return _number(kind) + _number(len(data)) + data


def _text(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _links(*pairs):
    links = (
        f'<Relationship Id="r{n}" Type="{_OFFICE}/{kind}" Target="{to}"/>'
        for n, (kind, to) in enumerate(pairs)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{"".join(links)}</Relationships>'


def _cell(column, value):
    value, shown = value if isinstance(value, tuple) else (value, None)
    head = struct.pack("<2I", column, FORMATS.get(shown, 0))
    if value is DIVISION_BY_ZERO:
        return _record(11, head + b"\7" + struct.pack("<HI2BI", 0, 2, 0x1C, 7, 0))  # as a formula's result
    if isinstance(value, str):
        return _record(6, head + _text(value))
    if isinstance(value, bool):
        return _record(4, head + bytes([value]))
    return (
        _record(2, head + struct.pack("<i", value << 2 | 2))
        if isinstance(value, int)
        else _record(5, head + struct.pack("<d", value))
    )


def write(path, rows, hidden=(), merged=()):
    """`rows` is {row: {column: value, or (value, format)}}, from 0. The sheet is called Cells."""
    sheet = _record(129) + _record(148, bytes(16)) + _record(145)
    for row, cells in rows.items():
        sheet += _record(0, struct.pack("<2IH3BI", row, 0, 300, 0, 16 * (row in hidden), 0, 0))
        sheet += b"".join(_cell(*pair) for pair in cells.items())
    areas = b"".join(
        _record(176, struct.pack("<4I", top, bottom, left, right)) for top, left, bottom, right in merged
    )
    sheet += _record(146) + _record(177, struct.pack("<I", len(merged))) + areas + _record(178) + _record(130)
    styles = (
        _record(278) + _record(615, struct.pack("<I", 1)) + _record(44, struct.pack("<H", 164) + _text("000"))
    )
    styles += _record(616) + _record(617, struct.pack("<I", 5))
    styles += b"".join(_record(47, struct.pack("<2H10xH", 0, number, 1)) for number in (0, 9, 14, 31, 164))
    listing = _record(156, struct.pack("<2I", 0, 1) + _text("r0") + _text("Cells"))
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="bin" '
        'ContentType="application/vnd.ms-excel.sheet.binary.macroEnabled.main"/></Types>',
        "_rels/.rels": _links(("officeDocument", "xl/workbook.bin")),
        "xl/_rels/workbook.bin.rels": _links(
            ("worksheet", "worksheets/sheet1.bin"), ("styles", "styles.bin")
        ),
        "xl/workbook.bin": _record(131) + _record(143) + listing + _record(144) + _record(132),
        "xl/styles.bin": styles + _record(618) + _record(279),
        "xl/worksheets/sheet1.bin": sheet,
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path
