"""The scan of a sheet in a binary Excel workbook. See [MS-XLSB]."""

import struct
from collections.abc import Iterator

from riskfair.errors import InputError
from riskfair.files import limits
from riskfair.files.prescan import findings
from riskfair.files.prescan.archive import Archive
from riskfair.files.prescan.findings import Scan, Scanner

WORKBOOK = "xl/workbook.bin"
_STYLES, _STRINGS = "xl/styles.bin", "xl/sharedStrings.bin"

# The kinds of record, as the specification names them.
_ROW_HDR, _FMT, _XF, _COL_INFO, _WB_PROP, _BUNDLE_SH, _BEGIN_SST = 0, 44, 47, 60, 153, 156, 159
_MERGE_CELL, _BEGIN_CELL_XFS, _END_CELL_XFS = 176, 617, 618
_CELLS, _ERRORS = range(2, 12), (3, 11)
_SKIPPED_CELLS = (*range(13, 19), 62)  # short cells and rich text, which calamine would leave empty
_TWO = struct.Struct("<2I")


def scanner(archive: Archive) -> Scanner:
    links, parts, from_1904 = archive.relations(WORKBOOK), {}, False
    for kind, data in _records(archive, WORKBOOK):
        if kind == _BUNDLE_SH and data[8:12] != b"\xff" * 4:
            link, end = _text(data, 8)
            parts[_text(data, end)[0]] = links[link][1]
        from_1904 |= kind == _WB_PROP and bool(data[0] & 1)
    for kind, data in _records(archive, _STRINGS):
        if kind == _BEGIN_SST:
            limits.check(_TWO.unpack_from(data)[1], limits.CELLS, "cells")
    styles = _styles(archive)

    def scan_of(_: int, title: str) -> Scan:
        scan, row = Scan(from_1904=from_1904), 0
        for kind, data in _records(archive, parts[title]):
            if kind in _CELLS:
                column, style = _TWO.unpack_from(data)
                mark = findings.error_mark(data[8]) if kind in _ERRORS else styles.get(style & 0xFFFFFF, "")
                scan.add(row, column, mark)
            elif kind == _ROW_HDR:
                row = _TWO.unpack_from(data)[0]
                scan.hides_cells |= bool(data[11] & 0x10)
                limits.check(scan.n_cells, limits.CELLS, "cells")
            elif kind == _COL_INFO:
                scan.hides_cells |= bool(data[16] & 1)
            elif kind == _MERGE_CELL:
                top, bottom, left, right = struct.unpack_from("<4I", data)
                scan.merged.append((top, left, bottom, right))
            elif kind in _SKIPPED_CELLS:
                raise InputError("it has cells of a kind that cannot be read: save it as .xlsx")
        findings.check_together({title: scan})
        return scan

    return scan_of


def _styles(archive: Archive) -> dict[int, str]:
    numbers, codes, of_cells = [], {}, False
    for kind, data in _records(archive, _STYLES):
        if kind == _FMT:
            codes[int.from_bytes(data[:2], "little")] = _text(data, 2)[0]
        elif kind in (_BEGIN_CELL_XFS, _END_CELL_XFS):
            of_cells = kind == _BEGIN_CELL_XFS
        elif kind == _XF and of_cells:
            numbers.append(int.from_bytes(data[2:4], "little"))
    return findings.style_marks(numbers, codes)


def _records(archive: Archive, name: str) -> Iterator[tuple[int, bytes]]:
    data, at = archive.read(name) if name in archive else b"", 0
    while at < len(data):
        kind, length = data[at], data[at + 1]
        if kind < 0x80 and length < 0x80:  # as for nearly every cell
            at += 2
        else:
            kind, at = _number(data, at)
            length, at = _number(data, at)
        at += length
        if at > len(data):
            raise ValueError("a record is longer than its part")
        yield kind, data[at - length : at]


def _number(data: bytes, at: int) -> tuple[int, int]:
    """One of seven bits to the byte, and where it ends."""
    number = 0
    for place, byte in enumerate(data[at : at + 4]):
        number |= (byte & 0x7F) << (7 * place)
        if byte < 0x80:
            return number, at + place + 1
    raise ValueError("a number does not end")


def _text(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * int.from_bytes(data[at : at + 4], "little")
    return data[at + 4 : end].decode("utf-16-le", "replace"), end
