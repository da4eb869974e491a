"""The scan of an xlsx sheet. It searches the XML, since parsing it in Python takes ten times as long."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import count
from xml.etree.ElementTree import Element

from riskfair.files import cells, limits
from riskfair.files.prescan import findings
from riskfair.files.prescan.archive import Archive
from riskfair.files.prescan.findings import Scan, Scanner
from riskfair.files.sheet import letters

_TRUE = ("1", "true")
_PREFIX = re.compile(rb"<(/?)[\w.-]+:")
_TAG = re.compile(rb"<(c|row)(?=[\s/>])([^>]*)>")
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*["']([^"']*)["']""")
_IRREGULAR = re.compile(rb"""<c(?! r="[A-Z]++")[\s/>]| [st]='""")  # searches an outline
_REFERENCE = re.compile(rb"\$?([A-Z]+)\$?(\d+)")

# These search XML that `_regular` has passed.
_NOT_EMPTY = rb"[^>]*+(?<!/)>(?!</c>)"
_FILLED_COLUMN = re.compile(rb'<c r="([A-Z]++)"' + _NOT_EMPTY)  # in an outline
# A row's first filled cell, and all that follows up to a cell of another row.
_FILLED_ROW = re.compile(rb'<c r="[A-Z]++(\d++)"' + _NOT_EMPTY + rb'(?:[^r]*+r(?:="[A-Z]++\1"|(?!="[A-Z])))*')
_CELL = rb'<c r="([A-Z]++)(\d++)"'
_ANY_CELL = re.compile(_CELL + rb"(?=" + _NOT_EMPTY + rb")|<c [^>]*+(?:(?<=/)>|></c>)|<row [^>]*+>")
_ERROR = re.compile(_CELL + rb'[^>]*? t="e"[^>]*+(?<!/)>(?:(?!</c>).)*?<v>([^<]*+)', re.DOTALL)
_FORMULA = re.compile(
    _CELL + rb"([^>]*+)>\s*+<f(?=[\s/>])[^>]*+(?:(?<=/)>|>[^<]*+</f>)\s*+(?:<v(?:\s[^>]*)?>([^<]*+)|(<is>))?"
)
_HIDDEN = re.compile(rb"""<(?:row|col)\s[^>]*?hidden=["'](?:1|true)""")
_MERGED = re.compile(rb"""<mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
# Past this many empty cells, packing a sheet costs less than reading them.
_PACK_FROM = 1_000_000


class _Chunk:
    """Whole rows. Without their numbers most are alike, so the `outline` has each shape once and is short."""

    def __init__(self, xml: bytes) -> None:
        self.xml = xml
        rows = xml.translate(None, b"0123456789.-").split(b"</row>")
        self.shapes = Counter(
            shape for row in rows for shape in row.split(b"</is>")
        )  # a name sets a row apart
        self.outline = b"".join(self.shapes)


def scanner(archive: Archive) -> Scanner:
    name = dict(archive.relations("").values()).get("officeDocument", "xl/workbook.xml")
    book, links = archive.tree(name), archive.relations(name)
    parts = {
        sheet.get("name"): links[link][1]
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and link in links
    }
    related = dict(links.values())
    _check_strings(archive, related.get("sharedStrings", "xl/sharedStrings.xml"))
    styles = _styles(archive, related.get("styles", "xl/styles.xml"))
    uncalculated = _says(book, "calcPr", "fullCalcOnLoad")

    def scan_of(_: int, title: str) -> Scan:
        scan = Scan(from_1904=_says(book, "workbookPr", "date1904"))
        for chunk in _regular(archive, parts[title]):
            _add_cells(scan, chunk)
            _mark_formats(scan, chunk, styles)
            _mark_failures(scan, chunk, uncalculated)
            scan.hides_cells |= b"hidden=" in chunk.outline and _HIDDEN.search(chunk.xml) is not None
            for left, top, right, bottom in _MERGED.findall(chunk.xml) if b"<merge" in chunk.outline else ():
                scan.merged.append((int(top) - 1, _column(left), int(bottom) - 1, _column(right)))
        if scan.n_empty > max(_PACK_FROM, scan.n_cells):
            scan.packed = archive.replacing(parts[title], _packed(scan, _regular(archive, parts[title])))
        findings.check_together({title: scan})
        return scan

    return scan_of


def _says(book: Element, tag: str, attribute: str) -> bool:
    return any(element.get(attribute) in _TRUE for element in book.iterfind(f"{{*}}{tag}"))


def _check_strings(archive: Archive, name: str) -> None:
    """calamine loads them all, and first makes room for as many as are declared."""
    held = 0
    for xml in archive.chunks(name, b">") if name in archive else ():
        held += xml.count(b"<si>")
        declared = map(int, re.findall(rb"""uniqueCount=["'](\d+)""", xml))
        limits.check(max([held, *declared]), limits.CELLS, "cells")


def _styles(archive: Archive, name: str) -> dict[bytes, str]:
    if name not in archive:
        return {}
    tree = archive.tree(name)
    codes = {
        int(element.get("numFmtId", 0)): element.get("formatCode", "")
        for element in tree.iterfind("{*}numFmts/{*}numFmt")
    }
    numbers = (int(element.get("numFmtId") or 0) for element in tree.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % style: mark for style, mark in findings.style_marks(numbers, codes).items()}


def _regular(archive: Archive, name: str) -> Iterator[_Chunk]:
    """Rows as Excel writes them: without prefixes, and with each cell's reference first."""
    row = column = 0

    def rewritten(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        attributes = dict(_ATTRIBUTE.findall(tag[2]))
        reference = attributes.pop(b"r", None)
        if tag[1] == b"row":
            row, column = int(reference or row + 1), -1
            reference = b"%d" % row
        else:
            stated = _REFERENCE.fullmatch(reference.upper()) if reference else None
            column = _column(stated[1]) if stated else column + 1
            reference = letters(column).encode() + (stated[2] if stated else b"%d" % row)
        others = b"".join(b' %b="%b"' % pair for pair in attributes.items())
        return b'<%b r="%b"%b%b>' % (tag[1], reference, others, b"/" * tag[2].endswith(b"/"))

    for xml in archive.chunks(name, b"</row>", b"</x:row>"):
        chunk = _Chunk(xml)
        if b":row" in chunk.outline or b":worksheet" in chunk.outline:
            chunk = _Chunk(_PREFIX.sub(rb"<\1", xml))
        if row or _IRREGULAR.search(chunk.outline):
            chunk = _Chunk(_TAG.sub(rewritten, chunk.xml))
        yield chunk


@lru_cache(maxsize=1 << 14)
def _column(name: bytes) -> int:
    number = 0
    for letter in name[:8]:  # more are past any limit
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _add_cells(scan: Scan, chunk: _Chunk) -> None:
    for shape, repeats in chunk.shapes.items():
        columns = _FILLED_COLUMN.findall(shape)
        scan.n_cells += repeats * len(columns)
        scan.columns.update(map(_column, columns))
    scan.rows.update(int(number) - 1 for number in _FILLED_ROW.findall(chunk.xml))
    limits.check(scan.n_cells, limits.CELLS, "cells")
    limits.check_table(len(scan.rows), scan.extent[1])


def _mark(scan: Scan, found: list[tuple[bytes, bytes, str]]) -> None:
    scan.marked_columns.extend([_column(column) for column, _, _ in found])
    scan.marked_rows.extend([int(row) - 1 for _, row, _ in found])
    scan.marks += [mark for _, _, mark in found]


def _mark_formats(scan: Scan, chunk: _Chunk, styles: dict[bytes, str]) -> None:
    if b"0" in styles or (styles and b' s="' in chunk.outline):
        # A cell that names no style has the first.
        style = rb'(?:[^>]*? s="(\d++)")?+' if b"0" in styles else rb'[^>]*? s="(%b)"' % b"|".join(styles)
        found = re.findall(_CELL + style + _NOT_EMPTY, chunk.xml)
        _mark(scan, [(column, row, styles.get(key or b"0", findings.PLAIN)) for column, row, key in found])


def _mark_failures(scan: Scan, chunk: _Chunk, uncalculated: bool) -> None:
    xml = chunk.xml
    if b' t="e"' in chunk.outline:
        _mark(scan, [(column, row, _error(text.decode())) for column, row, text in _ERROR.findall(xml)])
    if b"<f" in chunk.outline:
        lacks_result = partial(_lacks_result, uncalculated)
        formulas = (formula for formula in _FORMULA.findall(xml) if lacks_result(*formula[2:]))
        _mark(scan, [(column, row, cells.UNSTORED_FORMULA) for column, row, *_ in formulas])


def _error(text: str) -> str:
    return text if cells.SPREADSHEET_ERROR.fullmatch(text) else findings.UNKNOWN_ERROR


def _lacks_result(uncalculated: bool, attributes: bytes, value: bytes, inline: bytes) -> bool:
    """Programs that cannot calculate store nothing, or store 0 and ask Excel to calculate on opening."""
    if inline or b' t="str"' in attributes or b' t="s"' in attributes:  # its result may be ""
        return False
    return not value.strip() or (uncalculated and not value.strip().strip(b"0."))


def _packed(scan: Scan, chunks: Iterator[_Chunk]) -> Iterator[bytes]:
    rows = dict(zip(sorted(scan.rows), count(1)))
    columns = {column: letters(place).encode() for place, column in enumerate(sorted(scan.columns))}

    def moved(found: re.Match[bytes]) -> bytes:
        if found[1]:
            return b'<c r="%b%d"' % (columns[_column(found[1])], rows[int(found[2]) - 1])
        if found[0].startswith(b"<row"):
            return b"<row/>" if found[0].endswith(b"/>") else b"<row>"
        return b""  # an empty cell

    return (_ANY_CELL.sub(moved, chunk.xml) for chunk in chunks)
