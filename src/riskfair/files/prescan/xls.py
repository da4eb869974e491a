"""The scan of an xls workbook, all of whose sheets calamine loads at once. See [MS-XLS]."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from riskfair.errors import InputError
from riskfair.files import cells, limits
from riskfair.files.prescan import findings
from riskfair.files.prescan.findings import Scan, Scanner

# The kinds of record, as the specification names them.
_FORMULA, _EOF, _DATE_1904, _FILE_PASS, _COL_INFO, _BOUND_SHEET = 0x6, 0xA, 0x22, 0x2F, 0x7D, 0x85
_MUL_RK, _XF, _MERGE_CELLS, _SST, _RECALC_ID, _DIMENSIONS = 0xBD, 0xE0, 0xE5, 0xFC, 0x1C1, 0x200
_BOOL_ERR, _ROW, _FORMAT = 0x205, 0x208, 0x41E
_NUMBERS, _TEXTS = (0x203, 0x27E), (0xD6, 0xFD, 0x204)
_BIFF8 = b"\x00\x06"  # the version of Excel 97 and later
_NOT_A_NUMBER, _ERROR_RESULT, _EMPTY_RESULT = b"\xff\xff", 2, 3
_TWO, _THREE = struct.Struct("<2H"), struct.Struct("<3H")


@dataclass
class _Book:
    """What the records before the first sheet say."""

    starts: list[int] = field(default_factory=list)
    styles: dict[int, str] = field(default_factory=dict)
    from_1904: bool = False
    calculated: bool = False


def scanner(stream: bytes) -> Scanner:
    """Sheets go by their places, since their titles may be in any of Excel 95's code pages."""
    book = _book(stream)
    found = [_sheet(stream, start, book) for start in book.starts]
    findings.check_together({str(place): scan for place, scan in enumerate(found, start=1)})
    return lambda place, _: found[place]


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while True:
        kind, length = _TWO.unpack_from(stream, at)
        if kind == _EOF:
            return
        at += 4 + length
        yield kind, stream[at - length : at]


def _book(stream: bytes) -> _Book:
    book, numbers, codes = _Book(), [], {}
    for kind, data in _records(stream, 0):
        if kind == _FILE_PASS:
            raise InputError(findings.HAS_PASSWORD)
        if kind == _BOUND_SHEET:
            book.starts.append(int.from_bytes(data[:4], "little"))
        elif kind == _XF:
            numbers.append(_TWO.unpack_from(data)[1])
        elif kind == _FORMAT:
            number, has_flags = _TWO.unpack_from(data)[0], stream[4:6] == _BIFF8
            encoding = "utf-16-le" if has_flags and data[4] & 1 else "latin-1"
            codes[number] = data[5 if has_flags else 3 :].decode(encoding, "replace")
        elif kind == _SST:
            limits.check(int.from_bytes(data[4:8], "little"), limits.CELLS, "cells")
        book.from_1904 |= kind == _DATE_1904 and data[0] == 1
        book.calculated |= kind == _RECALC_ID
    book.styles = findings.style_marks(numbers, codes)
    return book


def _sheet(stream: bytes, start: int, book: _Book) -> Scan:
    scan, styles = Scan(from_1904=book.from_1904), book.styles
    blank: list[tuple[int, int]] = []
    calculated = book.calculated
    for kind, data in _records(stream, start):
        if kind in _NUMBERS or kind in _TEXTS:
            row, column, style = _THREE.unpack_from(data)
            scan.add(row, column, styles.get(style, findings.PLAIN))
        elif kind == _MUL_RK:
            row, first = _TWO.unpack_from(data)
            for column, (style,) in enumerate(struct.iter_unpack("<H4x", data[4:-2]), start=first):
                scan.add(row, column, styles.get(style, findings.PLAIN))
        elif kind == _BOOL_ERR:
            row, column = _TWO.unpack_from(data)
            scan.add(row, column, findings.error_mark(data[6]) if data[7] else findings.PLAIN)
        elif kind == _FORMULA:
            row, column, style = _THREE.unpack_from(data)
            result = data[6] if data[12:14] == _NOT_A_NUMBER else None
            mark = findings.error_mark(data[8]) if result == _ERROR_RESULT else styles.get(style, "")
            scan.add(row, column, mark)
            blank.append((row, column))
            calculated |= result != _EMPTY_RESULT or any(data[14:16])
        else:
            _note_layout(scan, kind, data)
    # A program that cannot calculate gives every formula the result "", and no flags.
    for row, column in () if calculated else blank:
        scan.add(row, column, cells.UNSTORED_FORMULA)
    return scan


def _note_layout(scan: Scan, kind: int, data: bytes) -> None:
    if kind == _MERGE_CELLS:
        for top, bottom, left, right in struct.iter_unpack("<4H", data[2:]):
            scan.merged.append((top, left, bottom, right))
    elif kind == _DIMENSIONS:  # calamine makes room for all that they declare
        top, bottom, left, right = struct.unpack_from("<2I2H" if len(data) >= 14 else "<4H", data)
        if top > bottom or left > right or bottom * right > limits.EMPTY_CELLS:
            raise ValueError("the dimensions are impossible")
    elif (kind == _ROW and data[12] & 0x20) or (kind == _COL_INFO and data[8] & 1):
        scan.hides_cells = True
