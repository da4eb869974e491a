"""Excel workbooks, through openpyxl."""

import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import islice, repeat
from typing import Any

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, limits, names
from riskfair.files.sheet import GridBuilder, Sheet

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
_PEEKED_ROWS = 100
_LITERAL_FORMAT = re.compile(r'"[^"]*"|[\\_*].')
_UNCALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')

# How well a sheet's first rows suit what is being read: 0 for not at all.
Suitability = Callable[[Sheet], int]


def read_grid(data: bytes, sheet: str | None, suitability: Suitability, notices: list[str]) -> Sheet:
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which we do not read.
            warnings.filterwarnings("ignore", module="openpyxl")
            with closing(_Workbook(data)) as book:
                title = book.named(sheet) if sheet is not None else _best_sheet(book, suitability, notices)
                if book.hides_cells:
                    notices.append("the workbook hides some rows or columns; they are read like the others")
                return replace(book.grid(title), sheet=title if len(book.visible_titles()) > 1 else None)
    except (InputError, MemoryError, ImportError):
        raise
    except Exception:  # openpyxl lets through whatever zipfile, the XML parser or its own code raises
        raise InputError(
            "it is damaged, or is not an xlsx workbook: open it in Excel and save it again"
        ) from None


def _best_sheet(book: "_Workbook", suitability: Suitability, notices: list[str]) -> str:
    """Chosen by its look, not by whether it is valid, so that a mistake never selects an older copy."""
    titles = book.visible_titles()
    if not titles:
        raise InputError("the workbook has no visible sheet of cells")
    if len(titles) == 1:
        return titles[0]
    scores = {title: suitability(book.grid(title, _PEEKED_ROWS)) for title in titles}
    best = max(titles, key=scores.__getitem__)
    if others := [quoted(title) for title in titles if title != best and scores[title]]:
        notices.append(f"sheet {quoted(best)} is read, and not {listed(others, 5)}")
    return best


class _Workbook:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.hides_cells = self._uncalculated = self._has_formulas = False
        self._survey()
        self._values = self._open(data_only=True)

    def _survey(self) -> None:
        """Check the limits before anything is parsed, and note what openpyxl's quick mode does not tell."""
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            parts = archive.infolist()
            limits.check(sum(part.file_size for part in parts), limits.UNPACKED_BYTES, "bytes when unpacked")
            count = 0
            for part in (part for part in parts if part.filename.endswith(".xml")):
                for chunk in _chunks(archive, part):
                    if b"<!DOCTYPE" in chunk:
                        raise InputError("it declares XML entities, which no spreadsheet program does")
                    count += chunk.count(b"<c ") + chunk.count(b"<c>") + chunk.count(b"<si>")
                    limits.check(count, limits.CELLS, "cells")
                    self._uncalculated |= _UNCALCULATED.search(chunk) is not None
                    self._has_formulas |= any(
                        tag in chunk for tag in (b"<f>", b"<f ", b"<f/", b":f>", b":f ")
                    )
                    if "worksheets/" in part.filename:
                        self.hides_cells |= b' hidden="1"' in chunk or b' hidden="true"' in chunk

    def _open(self, data_only: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(
            io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False
        )

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False)

    def close(self) -> None:
        self._values.close()

    def visible_titles(self) -> list[str]:
        return [sheet.title for sheet in self._values.worksheets if sheet.sheet_state == "visible"]

    def named(self, wanted: str) -> str:
        titles: list[str] = [sheet.title for sheet in self._values.worksheets]
        position = names.Matcher("sheet", titles).find(str(wanted))
        if position is None:
            raise InputError(f"there is no sheet {quoted(wanted)}: the sheets are {listed(titles)}")
        return titles[position]

    def grid(self, title: str, most_rows: int | None = None) -> Sheet:
        builder = GridBuilder()
        formulas = _rows(self._formulas[title]) if self._has_formulas else repeat(())
        seen = 0
        rows = islice(zip(_rows(self._values[title]), formulas, strict=False), most_rows)
        for number, (row, sources) in enumerate(rows, start=1):
            seen += len(row)
            limits.check(number, limits.ROWS, "rows")
            limits.check(seen, limits.CELLS, "cells")
            read = [_read(cell, builder) for cell in row]
            for column, source in enumerate(sources):
                if source.data_type == "f" and self._lacks_result(row[column]):
                    read[column] = cells.UNSTORED_FORMULA, (0.0, cells.ERROR)
            builder.add(number, [text for text, _ in read], [cell for _, cell in read])
        return replace(builder.grid(), merged=self._merged(title))

    def _merged(self, title: str) -> tuple[tuple[int, int, int, int], ...]:
        from openpyxl.utils import range_boundaries

        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            xml = archive.read(self._values[title]._worksheet_path)
        found = (range_boundaries(ref.decode()) for ref in re.findall(rb'mergeCell ref="([A-Z0-9:]+)"', xml))
        return tuple((top - 1, left - 1, bottom - 1, right - 1) for left, top, right, bottom in found)

    def _lacks_result(self, cell: Any) -> bool:
        """Programs that cannot calculate store nothing, or store 0 and ask Excel to calculate on opening."""
        if cell.value is None:
            return bool(cell.data_type != "str")  # "str" is a formula whose result is ""
        return self._uncalculated and cell.value == 0


def _chunks(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """A part in pieces that end between tags."""
    with archive.open(part) as stream:
        rest = b""
        while piece := stream.read(1 << 22):
            whole, _, tail = piece.rpartition(b">")
            yield rest + whole + b">"
            rest = tail


def _rows(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs declare too small a range, and cells would be lost
    yield from sheet.iter_rows()


def _read(cell: Any, builder: GridBuilder) -> tuple[str, cells.Cell]:
    value = cell.value
    if value is None:
        return "", (0.0, cells.EMPTY)
    if type(value) in (int, float) and abs(value) < 1.79e308 and math.isfinite(value):
        percent, digits = _shown_as(cell.number_format)
        text = f"{100 * value:.12g}%" if percent else cells.number_text(value).zfill(digits)
        return text, (float(value), cells.PLAIN + cells.PERCENT if percent else cells.PLAIN)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return str(value).removesuffix(" 00:00:00"), (0.0, cells.DATE)
    text = str(value).upper() if isinstance(value, bool) else str(value).replace("_x000D_", "")
    return text, builder.read_cell(text)


@lru_cache(maxsize=256)
def _shown_as(number_format: str) -> tuple[bool, int]:
    """Whether a format is a percentage, and to how many digits it pads, as "000" does for 007."""
    padded = len(number_format) if not number_format.strip("0") else 0
    return "%" in _LITERAL_FORMAT.sub("", number_format), padded


def can_hold(text: str) -> bool:
    # XML has no such characters, and Excel takes _x0041_ for an escape.
    unwritable = re.search("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|x[0-9A-Fa-f]{4}_", text)
    return not unwritable and len(text) <= _LONGEST_TEXT


def check_size(rows: int, columns: int) -> None:
    if rows > _MOST_ROWS or columns > _MOST_COLUMNS:
        raise InputError(
            f"a sheet holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns at most: write CSV or JSON"
        )


def write_table(rows: Iterable[Sequence[str | float]], title: str) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    sheet.column_dimensions["A"].width = 24
    sheet.column_dimensions["B"].width = 16

    def written(value: str | float) -> Any:
        if value == "":
            return None
        if isinstance(value, str):
            cell = WriteOnlyCell(sheet, value)
            cell.data_type = "s"
            if names.guard_formula(value) != value:
                cell.quotePrefix = True  # so that it stays text when someone edits it
            return cell
        # openpyxl would round a float to 16 digits, and some need 17.
        cell = WriteOnlyCell(sheet, cells.number_text(value))
        cell.data_type = "n"
        return cell

    for row in rows:
        sheet.append([written(value) for value in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
