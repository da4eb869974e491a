"""Reads a workbook through calamine, and knows what a sheet can hold."""

import datetime
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import islice
from typing import Any

import numpy as np

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, names
from riskfair.files.prescan import Scan, findings, scanner_of
from riskfair.files.sheet import GridBuilder, Sheet

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
_PEEKED_ROWS = 100
_CACHED_CELLS = 1 << 14
_DAY_ZERO = {False: datetime.datetime(1899, 12, 30), True: datetime.datetime(1904, 1, 1)}

# How well a sheet's first rows suit what is being read: 0 for not at all.
Suitability = Callable[[Sheet], int]
# From the sheets' titles, a reader of their cells and the notices: a sheet that is not to be read, if any.
Exclusion = Callable[[Sequence[str], Callable[[str], Sheet], list[str]], str | None]
_Cell = tuple[str, float, int]  # its text, its value and its code from `cells`


def read_grid(
    data: bytes,
    sheet: str | None,
    suitability: Suitability,
    notices: list[str],
    exclusion: Exclusion | None = None,
) -> Sheet:
    try:
        book = _Workbook(data)
        title = book.named(sheet) if sheet is not None else _best_sheet(book, suitability, exclusion, notices)
        grid = book.grid(title)
    except (InputError, MemoryError, ImportError):
        raise
    except BaseException as failure:  # damage shows as any exception, or as a panic of calamine's
        if not isinstance(failure, Exception) and type(failure).__name__ != "PanicException":
            raise
        raise InputError(
            "it is damaged, or is not an xlsx workbook (nor xls, xlsb or ods): "
            "open it in a spreadsheet program and save it again"
        ) from None
    if book.hides_cells(title):
        notices.append("the workbook hides some rows or columns; they are read like the others")
    return replace(grid, sheet=title if len(book.visible_titles) > 1 else None, is_alone=book.n_sheets == 1)


def _best_sheet(
    book: "_Workbook", suitability: Suitability, exclusion: Exclusion | None, notices: list[str]
) -> str:
    """Chosen by its look, not by whether it is valid, so that a mistake never selects an older copy."""
    excluded = exclusion and exclusion(book.visible_titles, book.grid, notices)
    titles = [title for title in book.visible_titles if title != excluded]
    if not titles:
        raise InputError("the workbook has no visible sheet of cells")
    if len(titles) == 1:
        return titles[0]
    scores = {title: suitability(book.grid(title, _PEEKED_ROWS)) for title in reversed(titles)}
    best = max(titles, key=scores.__getitem__)
    if others := [quoted(title) for title in titles if title != best and scores[title]]:
        notices.append(f"sheet {quoted(best)} is read, and not {listed(others, 5)}")
    return best


class _Workbook:
    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._scan = scanner_of(data)  # first, since opening may already load every sheet
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.n_sheets = len(self._book.sheet_names)  # of any kind
        self._titles: list[str] = [sheet.name for sheet in sheets]
        self.visible_titles = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self._loaded: dict[str, tuple[Scan, Any]] = {}  # one at most, to bound the memory

    def named(self, wanted: str) -> str:
        position = names.Matcher("sheet", self._titles).find(str(wanted))
        if position is None:
            raise InputError(f"there is no sheet {quoted(wanted)}: the sheets are {listed(self._titles)}")
        return self._titles[position]

    def hides_cells(self, title: str) -> bool:
        return self._load(title)[0].hides_cells

    def _load(self, title: str) -> tuple[Scan, Any]:
        if title not in self._loaded:
            self._loaded.clear()
            scan = self._scan(self._book.sheet_names.index(title), title)
            book = self._book if scan.packed is None else self._book.from_filelike(io.BytesIO(scan.packed))
            self._loaded[title] = scan, book.get_sheet_by_name(title)
        return self._loaded[title]

    def grid(self, title: str, most_rows: int | None = None) -> Sheet:
        scan, sheet = self._load(title)
        builder = GridBuilder()
        read = partial(_read, _DAY_ZERO[scan.from_1904])
        cached = lru_cache(maxsize=_CACHED_CELLS, typed=True)(read)  # typed, because True equals 1
        plain = _Plain(read)
        for row, values, marks in islice(_rows(scan, sheet), most_rows):
            found = list(map(cached if bool in map(type, values) else plain.__getitem__, values))
            for column, mark in marks:
                found[column] = cached(values[column], mark)
            builder.add_read(row + 1, *zip(*found, strict=True))
        return replace(builder.grid(), merged=tuple(scan.merged))


class _Plain(dict[Any, _Cell]):
    """The cells without a mark, by value. A dictionary takes half as long as `lru_cache`."""

    def __init__(self, read: Callable[[Any], _Cell]) -> None:
        self._read = read

    def __missing__(self, value: Any) -> _Cell:
        if len(self) > _CACHED_CELLS:
            self.clear()
        cell = self[value] = self._read(value)
        return cell


def _rows(scan: Scan, sheet: Any) -> Iterator[tuple[int, list[Any], Iterable[tuple[int, str]]]]:
    """Each row that holds something, with its values from column A, and its marked columns."""
    rows, columns = sorted(scan.rows), sorted(scan.columns)
    width = scan.extent[1]
    # calamine's rows begin at the top of the sheet, but at its first column that holds a value.
    given = sheet.iter_rows() if sheet.start else iter(())
    margin = [""] * (sheet.start[1] if sheet.start else 0)
    if scan.packed is None:
        given = (values for row, values in enumerate(given) if _is_scanned(row, values, scan))
    order = np.argsort(scan.marked_rows, kind="stable")  # a later mark replaces an earlier
    ends = np.searchsorted(np.asarray(scan.marked_rows)[order], rows, side="right").tolist()
    places = np.asarray(scan.marked_columns)[order].tolist()
    marks = np.array(scan.marks, dtype=object)[order].tolist()
    for row, start, end in zip(rows, [0, *ends], ends, strict=False):
        values, length = margin + next(given, []), width
        if scan.packed is not None:
            filled = {column: value for column, value in zip(columns, values, strict=False) if value != ""}
            length = max([0, *filled, *places[start:end]]) + 1
            values = [filled.get(column, "") for column in range(length)]
        values += [""] * (length - len(values))
        yield row, values, zip(places[start:end], marks[start:end], strict=True)
    next(given, None)  # which checks any rows below


def _is_scanned(row: int, values: list[Any], scan: Scan) -> bool:
    if row not in scan.rows and values.count("") < len(values):
        raise ValueError("calamine found a cell that the scan did not")
    return row in scan.rows


def _read(day_zero: datetime.datetime, value: Any, mark: str = findings.PLAIN) -> _Cell:
    if mark and cells.SPREADSHEET_ERROR.fullmatch(mark):
        return mark, 0.0, cells.ERROR
    if type(value) in (int, float) and math.isfinite(value):
        if mark == findings.PERCENT:
            return f"{100 * value:.12g}%", float(value), cells.PLAIN + cells.PERCENT
        if mark != findings.DATE:
            return cells.number_text(value).zfill(len(mark)), float(value), cells.PLAIN
        with suppress(OverflowError):
            value = day_zero + datetime.timedelta(seconds=round(86_400 * value))
    elif not isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        text = str(value).upper() if isinstance(value, bool) else re.sub("\r|\0|_x000D_", "", str(value))
        return text, *cells.read_cell(text)
    return str(value).removesuffix(" 00:00:00"), 0.0, cells.DATE


def can_hold(text: str) -> bool:
    # XML has no such characters, and Excel takes _x0041_ for an escape.
    unwritable = re.search("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|x[0-9A-Fa-f]{4}_", text)
    return not unwritable and len(text) <= _LONGEST_TEXT


def check_size(rows: int, columns: int) -> None:
    if rows > _MOST_ROWS or columns > _MOST_COLUMNS:
        raise InputError(
            f"a sheet holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns at most: write CSV or JSON"
        )
