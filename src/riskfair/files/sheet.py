"""A sheet of cells, whichever format it came from, that remembers where each cell stood."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from riskfair.files import cells, limits

Mask = NDArray[np.bool_]
Selection = slice | Sequence[int] | NDArray[np.intp] | Mask
Area = tuple[int, int, int, int]  # first row, first column, last row, last column: from 0, inclusive

# A row's texts are kept in one string: ten million strings of their own would take most of a gigabyte.
_JOINT = "\0"
_ALL = slice(None)


@dataclass(frozen=True)
class Sheet:
    """Some rows and columns of a sheet, perhaps transposed."""

    values: NDArray[np.float64]
    codes: NDArray[np.uint8]  # a kind from `cells`, plus PERCENT
    separator: str | None  # of a delimited file
    _texts: list[str]
    _row_numbers: Sequence[int]
    _rows: NDArray[np.intp]  # where our rows and columns are in the sheet
    _columns: NDArray[np.intp]
    transposed: bool = False
    sheet: str | None = None  # its name, where the workbook has several
    is_alone: bool = True  # its file has no other sheet, not even a hidden one or a chart
    merged: tuple[Area, ...] = ()  # as they stand in the file, however we are picked or transposed

    @property
    def height(self) -> int:
        return len(self._rows)

    @property
    def width(self) -> int:
        return len(self._columns)

    @property
    def kinds(self) -> NDArray[np.uint8]:
        return self.codes & np.uint8(cells.PERCENT - 1)

    @property
    def filled(self) -> Mask:
        return self.codes > cells.EMPTY

    @property
    def numeric(self) -> Mask:
        kinds = self.kinds
        return (kinds >= cells.PLAIN) & (kinds <= cells.COMMA_OR_THOUSANDS)

    @property
    def textual(self) -> Mask:
        return (self.codes >= cells.TRUTH) & (self.codes <= cells.TEXT)

    @property
    def percent(self) -> Mask:
        return self.codes >= cells.PERCENT

    @property
    def suggests_commas(self) -> bool:
        """Whether its author may write decimal commas, and so mean a whole number by 1.500."""
        kinds = self.kinds
        return bool(cells.COMMA in kinds or (self.separator == ";" and cells.POINT not in kinds))

    def pick(self, rows: Selection = _ALL, columns: Selection = _ALL) -> "Sheet":
        return replace(
            self,
            values=self.values[rows][:, columns],
            codes=self.codes[rows][:, columns],
            _rows=self._rows[rows],
            _columns=self._columns[columns],
        )

    def trimmed(self) -> "Sheet":
        """Without its empty rows and columns."""
        filled = self.filled
        rows, columns = in_columns(filled.T), in_columns(filled)
        return self if rows.all() and columns.all() else self.pick(rows, columns)

    def flipped(self) -> "Sheet":
        return replace(
            self,
            values=self.values.T,
            codes=self.codes.T,
            _rows=self._columns,
            _columns=self._rows,
            transposed=not self.transposed,
        )

    def unmerged(self) -> "Sheet":
        """With the content of each merged area repeated in its empty cells. Call it before picking."""
        if not self.merged:
            return self
        if self.transposed:
            return self.flipped().unmerged().flipped()
        values, codes = self.values.copy(), self.codes.copy()
        lines, places = self._rows.tolist(), self._columns.tolist()
        numbers = [self._row_numbers[line] - 1 for line in lines]
        texts: dict[int, list[str]] = {}
        for top, left, bottom, right in self.merged:
            rows = range(bisect_left(numbers, top), bisect_right(numbers, bottom))
            columns = range(bisect_left(places, left), bisect_right(places, right))
            if not rows or not columns or (numbers[rows[0]], places[columns[0]]) != (top, left):
                continue
            corner, text = (rows[0], columns[0]), self.text(rows[0], columns[0])
            for row in rows:
                if (line := lines[row]) not in texts:
                    texts[line] = self._texts[line].split(_JOINT)
                    texts[line] += [""] * (places[-1] + 1 - len(texts[line]))
                for column in columns:
                    if codes[row, column] == cells.EMPTY:
                        values[row, column], codes[row, column] = values[corner], codes[corner]
                        texts[line][places[column]] = text
        joined = [_JOINT.join(texts[line]) if line in texts else old for line, old in enumerate(self._texts)]
        return replace(self, values=values, codes=codes, _texts=joined)

    def row(self, row: int) -> list[str]:
        line, across = int(self._rows[row]), self._columns.tolist()
        if self.transposed:
            return [self._text(other, line) for other in across]
        texts = self._texts[line].split(_JOINT)
        return [cells.clean(texts[column]) if column < len(texts) else "" for column in across]

    def all_rows(self) -> list[list[str]]:
        """In time linear in the cells, which calling `row` on a transposed grid is not."""
        if not self.transposed or not self.width:
            return [self.row(row) for row in range(self.height)]
        return [list(texts) for texts in zip(*self.flipped().all_rows(), strict=True)]

    def column(self, column: int) -> list[str]:
        return self.flipped().row(column)

    def text(self, row: int, column: int) -> str:
        return self._text(*self._place(row, column))

    def cell_name(self, row: int, column: int) -> str:
        line, place = self._place(row, column)
        return f"cell {letters(place)}{self._row_numbers[line]}"

    def row_name(self, row: int) -> str:
        """Such as "row 4", or "column D" where we are transposed."""
        line = int(self._rows[row])
        return f"column {letters(line)}" if self.transposed else f"row {self._row_numbers[line]}"

    def column_name(self, column: int) -> str:
        return self.flipped().row_name(column)

    def follows_gap(self, row: int) -> bool:
        """Whether the sheet has an empty row just above this one."""
        line = int(self._rows[row])
        return not self.transposed and line > 0 and self._row_numbers[line] > self._row_numbers[line - 1] + 1

    def gaps(self) -> list[int]:
        """The rows that do not directly follow the one before them in the file."""
        if self.transposed:
            return (np.flatnonzero(np.diff(self._rows) > 1) + 1).tolist()
        return [row for row in range(self.height) if self.follows_gap(row)]

    def _place(self, row: int, column: int) -> tuple[int, int]:
        down, across = int(self._rows[row]), int(self._columns[column])
        return (across, down) if self.transposed else (down, across)

    def _text(self, line: int, place: int) -> str:
        texts = self._texts[line].split(_JOINT, place + 1)
        return cells.clean(texts[place]) if place < len(texts) else ""


class GridBuilder:
    """Takes a sheet row by row, and refuses it as soon as it passes a limit."""

    def __init__(self, separator: str | None = None) -> None:
        self.read_cell = lru_cache(maxsize=1 << 14)(cells.read_cell)
        self._separator = separator
        self._values, self._codes = array("d"), bytearray()
        self._texts: list[str] = []
        self._row_numbers: list[int] = []
        self._lengths: list[int] = []
        self._width = 0

    def add(self, number: int, texts: Sequence[str]) -> None:
        """Add the row with this number."""
        limits.check_table(len(self._texts) + 1, max(self._width, len(texts)))
        if any(texts):
            self.add_read(number, texts, *zip(*map(self.read_cell, texts), strict=True))

    def add_read(
        self, number: int, texts: Sequence[str], values: Sequence[float], codes: Sequence[int]
    ) -> None:
        """For a format that knows what its cells hold, and whose size has been checked."""
        length = len(bytes(codes).rstrip(bytes([cells.EMPTY])))
        if length:
            self._values.fromlist(list(values[:length]))
            self._codes.extend(codes[:length])
            self._texts.append(_JOINT.join(texts[:length]))
            self._row_numbers.append(number)
            self._lengths.append(length)
            self._width = max(self._width, length)

    def grid(self) -> Sheet:
        rows, columns = np.arange(len(self._texts)), np.arange(self._width)
        present = columns < np.array(self._lengths)[:, np.newaxis]
        values, codes = np.zeros(present.shape), np.zeros(present.shape, dtype=np.uint8)
        values[present] = np.frombuffer(self._values)
        codes[present] = np.frombuffer(self._codes, dtype=np.uint8)
        return Sheet(values, codes, self._separator, self._texts, self._row_numbers, rows, columns).trimmed()


def in_columns(mask: Mask) -> Mask:
    """Which columns have a marked cell."""
    return np.asarray(mask.any(axis=0))


def first(mask: Mask) -> tuple[int, int] | None:
    """The row and column of the first marked cell."""
    return divmod(int(mask.argmax()), mask.shape[1]) if mask.any() else None


def letters(column: int) -> str:
    name = ""
    while column >= 0:
        column, last = divmod(column, 26)
        name, column = chr(ord("A") + last) + name, column - 1
    return name
