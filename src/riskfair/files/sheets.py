"""Writes a workbook of one or more plain sheets, in which text stays text."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from riskfair import display
from riskfair.files import cells, names, workbook

_LONGEST_TEXT = 30_000
_NARROWEST, _WIDEST = 10, 70  # of a column, in letters
_MEASURED_ROWS = 200
_ESCAPE = re.compile("x[0-9A-Fa-f]{4}(?=_)")


class Formatted(NamedTuple):
    """A number with all its digits, which Excel shows in one of its formats."""

    value: float
    number_format: str


Value = str | float | Formatted | None
Rows = Sequence[Sequence[Value]]


def fitted(text: str) -> str:
    """Text that is not read back, as nearly as a cell can hold it."""
    if not workbook.can_hold(text):
        text = _ESCAPE.sub(r"\g<0> ", re.sub("[\ufffe\uffff]", "\ufffd", display.text(text)))
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]} ..."


def write(sheets: Iterable[tuple[str, Rows]]) -> bytes:
    """Each sheet has a title, and rows of which the first is the header."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    bold, wrapped = Font(name="Calibri", size=11, bold=True), Alignment(wrap_text=True, vertical="top")

    def written(sheet: Any, value: Value, is_header: bool) -> Any:
        if value is None or value == "":
            return None
        if isinstance(value, str):
            cell = WriteOnlyCell(sheet, value)
            cell.data_type = "s"
            if names.guard_formula(value) != value:
                cell.quotePrefix = True  # so that it stays text when someone edits it
            if len(value) > _WIDEST:
                cell.alignment = wrapped
        else:
            # openpyxl would round a float to 16 digits, and some need 17.
            number = value.value if isinstance(value, Formatted) else value
            cell = WriteOnlyCell(sheet, cells.number_text(number))
            cell.data_type = "n"
            if isinstance(value, Formatted):
                cell.number_format = value.number_format
        if is_header:
            cell.font = bold
        return cell

    for title, rows in sheets:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for place, column in enumerate(zip(*rows[:_MEASURED_ROWS], strict=True), start=1):
            longest = max((len(value) for value in column if isinstance(value, str)), default=0)
            sheet.column_dimensions[get_column_letter(place)].width = (
                min(max(longest, _NARROWEST), _WIDEST) + 2
            )
        for number, row in enumerate(rows):
            sheet.append([written(sheet, value, number == 0) for value in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
