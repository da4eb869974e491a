"""What a scan finds on one sheet."""

import re
from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import limits
from riskfair.files.sheet import Area, letters

# A cell's mark is one of these, or an error such as "#N/A", or the zeros that pad a number, as in "000".
PLAIN, PERCENT, DATE = "", "%", "date"
UNKNOWN_ERROR = "#ERROR!"
HAS_PASSWORD = "it has a password: save it without one"

# The formats that a workbook names by number alone. From 27 to 36 and from 50 to 58 they are East Asian,
# and from 67 they are Thai.
_BUILT_IN = dict.fromkeys((9, 10, 67, 68), PERCENT) | dict.fromkeys(
    (*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59), *range(71, 82)), DATE
)
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)
_DATE_CODE = re.compile("[dmyhs]", re.IGNORECASE)
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


@dataclass
class Scan:
    """Rows and columns count from 0."""

    rows: set[int] = field(default_factory=set)  # those that hold something
    columns: set[int] = field(default_factory=set)
    n_cells: int = 0
    marked_rows: "array[int]" = field(default_factory=lambda: array("q"))
    marked_columns: "array[int]" = field(default_factory=lambda: array("q"))
    marks: list[str] = field(default_factory=list)
    merged: list[Area] = field(default_factory=list)
    hides_cells: bool = False
    from_1904: bool = False  # the year from which dates count, if not 1900
    packed: bytes | None = None  # a workbook to read instead, in which the sheet has no empty row or column

    def add(self, row: int, column: int, mark: str = PLAIN) -> None:
        self.rows.add(row)
        self.columns.add(column)
        self.n_cells += 1
        if mark:
            self.marked_rows.append(row)
            self.marked_columns.append(column)
            self.marks.append(mark)

    @property
    def extent(self) -> tuple[int, int]:
        """The rows and columns from A1 to the farthest cell."""
        return max(self.rows, default=-1) + 1, max(self.columns, default=-1) + 1

    @property
    def n_empty(self) -> int:
        """The empty cells within the extent."""
        height, width = self.extent
        return height * width - self.n_cells


# Gives the scan of the sheet with this place and title.
Scanner = Callable[[int, str], Scan]


def check_together(scans: dict[str, Scan]) -> None:
    """Check the limits for sheets that calamine would hold at once."""
    for scan in scans.values():
        height, width = scan.extent
        limits.check(height, limits.ROWS, "rows")
        limits.check_table(len(scan.rows), width)
    limits.check(sum(scan.n_cells for scan in scans.values()), limits.CELLS, "cells")
    if sum(scan.n_empty for scan in scans.values() if scan.packed is None) > limits.EMPTY_CELLS:
        title = max(scans, key=lambda title: scans[title].n_empty)
        height, width = scans[title].extent
        raise InputError(
            f"it holds more than {limits.EMPTY_CELLS:,} empty cells, which is the limit: "
            f"sheet {quoted(title)} reaches row {height} and column {letters(width - 1)}, "
            "so delete what stands far from the table"
        )


def style_marks(numbers: Iterable[int], codes: dict[int, str]) -> dict[int, str]:
    """By position, the marks of the styles with these number formats. `codes` are the workbook's own."""
    known = _BUILT_IN | {number: _format_mark(code) for number, code in codes.items()}
    return {style: known[number] for style, number in enumerate(numbers) if known.get(number)}


def _format_mark(code: str) -> str:
    if not code.strip("0"):
        return code if len(code) > 1 else PLAIN
    bare = _LITERAL.sub("", code)
    return DATE if _DATE_CODE.search(bare.partition(";")[0]) else PERCENT if "%" in bare else PLAIN


def error_mark(code: int) -> str:
    """From its number in the binary formats."""
    return _ERRORS.get(code, UNKNOWN_ERROR)
