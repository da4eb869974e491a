"""A problem's table as it was understood, and as its author typed it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from riskfair.files import cells
from riskfair.files.descriptions import Columns
from riskfair.files.roles import Basis, Entry
from riskfair.files.sheet import Sheet

Value = str | float | None


class SourceTable:
    """A row per object, whichever way the table lay, with every column but that of the names."""

    def __init__(
        self, headings: list[str], objects: Sequence[Any], rows: Callable[[], list[list[Value]]]
    ) -> None:
        self.headings = headings
        self._objects, self._rows = objects, rows

    @cached_property
    def rows(self) -> dict[Any, list[Value]]:
        """By object, a cell for each heading. Made on demand, since a large table has millions."""
        return dict(zip(self._objects, self._rows(), strict=True))


@dataclass(frozen=True)
class Understood:
    document: dict[str, Any]  # the weights and probabilities
    columns: Columns  # that say more about the objects
    source: SourceTable
    rows: str  # "objects", "agents" or "pairs"
    basis: Basis  # of that
    entries: Callable[[], list[Entry]]  # every column, and the rows that are not what `rows` says


def values_of(body: Sheet) -> list[list[Value]]:
    lines = zip(body.all_rows(), body.values.tolist(), body.kinds.tolist(), strict=True)
    return [list(map(_value, *line)) for line in lines]


def _value(text: str, number: float, kind: int) -> Value:
    """A number that could be read in two ways, or that is a code such as 007, stays as it was typed."""
    if not cells.PLAIN <= kind <= cells.COMMA or (text[:1] == "0" and text[1:2].isdigit()):
        return text or None
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
