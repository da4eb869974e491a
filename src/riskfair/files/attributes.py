"""A column that describes the objects, read as counts, marks, sizes or categories."""

import re
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import permutations
from typing import Any

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import cells, figures, names, phrases
from riskfair.files.sheet import Sheet, first

_MOST_COMPARED = 60  # categories that are searched, in pairs, for a slip
_FIGURE = re.compile(r"\W*(?:[A-Z]{3} )?\d")  # "12 GB", "~5", "EUR 12"
_MARKS = dict.fromkeys(("x", "y", "chore", "debt", "\u2713", "\u2714"), True) | dict.fromkeys(
    ("n", "good"), False
)


@dataclass(frozen=True)
class Column:
    cells: Sheet  # a row per object
    heading: str
    title: str  # such as "column C ('seats')"
    bracket_advice: str
    objects: list[str]
    whole: Sheet  # which shows the decimal mark

    def meaning(self, row: int, _: int = 0) -> str:
        return f"{quoted(self.heading)} of {quoted(self.objects[row])}"

    def refusal(self, row: int, expected: str) -> InputError:
        place, text = f"{self.cells.cell_name(row, 0)} ({self.meaning(row)})", self.cells.text(row, 0)
        if self.cells.codes[row, 0] == cells.ERROR:
            return figures.broken_cell(place, text)
        date = "the date " if self.cells.codes[row, 0] == cells.DATE else ""
        return InputError(f"{place} is {date}{quoted(text)}, but must be {expected}")


def counts(column: Column, notices: list[str], takes_ranges: bool = False) -> list[tuple[Any, Any] | None]:
    """The least, if the cell is a range, and the most. An empty cell gives None."""
    part = column.cells
    values = figures.with_thousands(part, column.whole, column.meaning, notices)[:, 0].tolist()
    expected = "a whole number" + (", or a range such as 1..3" if takes_ranges else "")
    found: list[tuple[Any, Any] | None] = []
    for row, (code, value) in enumerate(zip(part.codes[:, 0].tolist(), values, strict=True)):
        if code <= cells.DASH:
            found.append(None)
        elif code <= cells.COMMA_OR_THOUSANDS and value >= 0 and value.is_integer():
            found.append((None, int(value)))
        elif code == cells.TEXT and takes_ranges:
            try:
                found.append(phrases.bounds(part.text(row, 0)))
            except InputError:
                raise column.refusal(row, expected) from None
        else:
            raise column.refusal(row, expected)
    return found


def marks(column: Column) -> list[bool]:
    part, found = column.cells, []
    for row, (code, value) in enumerate(
        zip(part.codes[:, 0].tolist(), part.values[:, 0].tolist(), strict=True)
    ):
        mark = _MARKS.get(part.text(row, 0).casefold()) if code == cells.TEXT else None
        if mark is None and (code > cells.TRUTH or value not in (0, 1)):
            raise column.refusal(row, "yes, x or 1 for a chore, and no, 0 or empty for a good")
        found.append(bool(value) if mark is None else mark)
    return found


def holds_words(column: Column) -> bool:
    """Whether it holds categories, and not sizes such as "12 GB" or yes and no."""
    part = column.cells
    has_figures = part.numeric.any() or any(_FIGURE.match(text) for text in part.column(0))
    return bool((part.codes == cells.TEXT).any()) and not has_figures


def sizes(column: Column, notices: list[str]) -> list[float]:
    """An empty cell is 0, and yes and no are 1 and 0."""
    part = column.cells
    if culprit := first(
        ~(part.numeric | np.isin(part.codes, (cells.EMPTY, cells.DASH, cells.TRUTH))) | (part.values < 0)
    ):
        advice = f" (for categories, write {quoted('per ' + column.heading)})" * bool(part.textual[culprit])
        raise column.refusal(culprit[0], f"a number, 0 or more{advice}")
    if culprit := first(~part.filled):
        notices.append(
            f"empty cells of {column.title} are read as 0, starting with {part.cell_name(*culprit)}"
        )
    found: list[float] = figures.with_thousands(part, column.whole, column.meaning, notices)[:, 0].tolist()
    return found


def categories(column: Column, notices: list[str]) -> dict[str, list[int]]:
    """The rows of each, whatever its letter case. An object with an empty cell is in none."""
    if culprit := first(column.cells.codes == cells.ERROR):
        raise column.refusal(culprit[0], "a category")
    spellings: dict[str, str] = {}
    members: dict[str, list[int]] = {}
    for row, text in enumerate(column.cells.column(0)):
        if column.cells.codes[row, 0] > cells.DASH:
            members.setdefault(spellings.setdefault(names.loose(text), text), []).append(row)
    if not members:
        raise InputError(f"{column.title} is empty")
    if len(members) <= _MOST_COMPARED:
        for one, other in permutations(members, 2):
            if len(members[one]) <= len(members[other]) and _are_alike(names.loose(one), names.loose(other)):
                notices.append(
                    f"{quoted(one)} and {quoted(other)} in {column.title} are read as two categories"
                )
                break
    return members


def texts(column: Column) -> list[str]:
    """Labels, such as those of sites, as they were typed."""
    if culprit := first(column.cells.codes == cells.ERROR):
        raise column.refusal(culprit[0], "a name")
    return column.cells.column(0)


def _are_alike(one: str, other: str) -> bool:
    """As are "nort", "north." and "north, coast" to "north". Categories that are numbered are not."""
    if other in map(str.strip, re.split("[,;]", one.rstrip("."))):
        return True
    is_numbered = any(letter.isdigit() for letter in one)
    return not is_numbered and len(one) < 80 and SequenceMatcher(None, one, other).ratio() > 0.87
