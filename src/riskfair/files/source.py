"""A problem's table as its author typed it, for a result that keeps her columns."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from riskfair.files import cells
from riskfair.files.sheet import Sheet

Value = str | float | None


class SourceTable:
    """A row per object, whichever way the table lay, with every column but that of the names."""

    def __init__(self, headings: list[str], objects: Sequence[Any], body: Sheet) -> None:
        self.headings = headings
        self._objects, self._body = objects, body

    @cached_property
    def rows(self) -> dict[Any, list[Value]]:
        """By object, a cell for each heading. Made on demand, since a large table has millions."""
        body = self._body
        lines = zip(body.all_rows(), body.values.tolist(), body.kinds.tolist(), strict=True)
        return {label: list(map(_value, *line)) for label, line in zip(self._objects, lines, strict=True)}


def _value(text: str, number: float, kind: int) -> Value:
    """A number that could be read in two ways, or that is a code such as 007, stays as it was typed."""
    if not cells.PLAIN <= kind <= cells.COMMA or (text[:1] == "0" and text[1:2].isdigit()):
        return text or None
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
