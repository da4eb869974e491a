"""The scan of an OpenDocument spreadsheet, all of whose sheets calamine loads at once."""

import html
import re
from functools import lru_cache
from typing import NamedTuple

from riskfair.errors import InputError
from riskfair.files import cells, limits
from riskfair.files.prescan import findings
from riskfair.files.prescan.archive import Archive
from riskfair.files.prescan.findings import Scan, Scanner

_ATTRIBUTES = rb'((?:[^>"]++|"[^"]*+")*+)>'
_STRUCTURE = re.compile(rb"<table:table(-row|-column|)(?=[\s/>])" + _ATTRIBUTES)
# The text that a cell shows matters if it is an error or a padded number.
_CELL = re.compile(
    rb"<table:(?:covered-)?table-cell" + _ATTRIBUTES + rb"\s*+(<text:p ?/>|<text:p>(?:[#0E][^<]*+)?)?"
)
_ATTRIBUTE = re.compile(rb"""([\w:-]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_VALUES = {f"office:{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-")}


class _Cell(NamedTuple):
    repeats: int
    mark: str | None  # None for an empty cell
    spans: tuple[int, int] | None  # rows and columns


def scanner(archive: Archive) -> Scanner:
    if "META-INF/manifest.xml" in archive and b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise InputError(findings.HAS_PASSWORD)
    scans: dict[str, Scan] = {}
    scan, row = Scan(), 0
    for xml in archive.chunks("content.xml", b"</table:table-row>"):
        parts = _STRUCTURE.split(xml)
        for kind, tag, content in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
            attributes = _attributes(tag)
            scan.hides_cells |= attributes.get("table:visibility", "visible") != "visible"
            if not kind:
                scan, row = scans.setdefault(html.unescape(attributes.get("table:name", "")), Scan()), 0
            elif kind == b"-row":
                repeats = int(attributes.get("table:number-rows-repeated", 1))
                _add_rows(scan, range(row, row + repeats), content)
                row += repeats
        findings.check_together(scans)
    return lambda _, title: scans[title]


def _attributes(tag: bytes) -> dict[str, str]:
    return {name.decode(): value.decode() for name, _, value in _ATTRIBUTE.findall(tag)}


def _add_rows(scan: Scan, rows: range, xml: bytes) -> None:
    """Rows that are alike are written once, and so are cells."""
    end = 0
    columns: list[int] = []
    marked: list[int] = []
    marks: list[str] = []
    for tag, shown in _CELL.findall(xml):
        repeats, mark, spans = _cell(tag, shown)
        start, end = end, end + repeats
        if spans:
            scan.merged.append((rows.start, start, rows.start + spans[0] - 1, start + spans[1] - 1))
        if mark is None:
            continue
        if end > limits.COLUMNS:
            limits.check(end, limits.COLUMNS, "columns")
        columns += range(start, end)
        if mark:
            marked += range(start, end)
            marks += [mark] * repeats
    if not columns:
        return
    scan.n_cells += len(rows) * len(columns)
    limits.check(rows.stop, limits.ROWS, "rows")
    limits.check(scan.n_cells, limits.CELLS, "cells")
    scan.rows.update(rows)
    scan.columns.update(columns)
    for row in rows if marks else ():
        scan.marked_rows.extend([row] * len(marks))
        scan.marked_columns.extend(marked)
        scan.marks += marks


@lru_cache(maxsize=1 << 14)
def _cell(tag: bytes, shown: bytes) -> _Cell:
    attributes = _attributes(tag)
    rows, columns = (int(attributes.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
    return _Cell(
        int(attributes.get("table:number-columns-repeated", 1)),
        _mark(attributes, shown),
        (rows, columns) if rows * columns > 1 else None,
    )


def _mark(attributes: dict[str, str], shown: bytes) -> str | None:
    kind, text = attributes.get("office:value-type"), shown.partition(b">")[2].decode()
    has_value = kind == "string" or not _VALUES.isdisjoint(attributes)
    is_formula = "table:formula" in attributes
    if is_formula and cells.SPREADSHEET_ERROR.fullmatch(text) and text.strip("#"):
        return text
    if attributes.get("calcext:value-type") == "error":
        return findings.UNKNOWN_ERROR
    if not has_value:  # a formula whose result is "" still has a paragraph
        return cells.UNSTORED_FORMULA if is_formula and not shown else None
    if kind == "percentage":
        return findings.PERCENT
    return "0" * len(text) if kind == "float" and len(text) > 1 and text.isdecimal() else findings.PLAIN
