"""A table of numbers with named rows and columns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, names
from riskfair.files.figures import broken_cell
from riskfair.files.names import Role
from riskfair.files.sheet import Sheet, first


class Heading(NamedTuple):
    """The name of a row or column, and where it stands."""

    text: str
    role: Role | None
    cell: Callable[[], str]
    aliases: tuple[str, ...] = ()  # what else an option may call it
    group: str = ""  # the heading that it stands under, in the row above


def headings(line: Sheet) -> list[Heading]:
    """From a grid of one row."""
    return [
        Heading(text, names.role_of(text), lambda column=column: line.cell_name(0, column))  # type: ignore[misc]
        for column, text in enumerate(line.row(0))
    ]


@dataclass(frozen=True)
class Table:
    body: Sheet
    rows: list[Heading]
    columns: list[Heading]

    def flipped(self) -> "Table":
        return Table(self.body.flipped(), self.columns, self.rows)

    def only(self, columns: list[int]) -> "Table":
        if columns == list(range(len(self.columns))):
            return self
        return Table(self.body.pick(columns=columns), self.rows, [self.columns[at] for at in columns])

    def without(self, columns: list[int]) -> "Table":
        return self.only(np.delete(np.arange(len(self.columns)), columns).tolist()) if columns else self

    def named(self, columns: list[int]) -> str:
        """Such as "column C ('Ana')"."""
        shown = [f"{self.body.column_name(at)} ({quoted(self.columns[at].text)})" for at in columns[:5]]
        return listed(shown + [""] * len(columns[5:]), 5)

    def with_role(self, *roles: Role) -> list[int]:
        return [column for column, heading in enumerate(self.columns) if heading.role in roles]

    def bracket_advice(self, column: int) -> str:
        heading = self.columns[column]
        brackets = f"write {quoted(f'[{heading.text}]')} in {heading.cell()}, or " if heading.role else ""
        return f"if {quoted(heading.text)} is a name, {brackets}list it in --weights"


def labels(table: Table, kind: str, advice: str = "") -> list[str | int]:
    """The columns' names, of which none may be missing or repeated."""
    seen: dict[str, Heading] = {}
    found = []
    for column, heading in enumerate(table.columns):
        if not heading.text:
            filled = first(table.body.pick(columns=[column]).filled)
            where = table.body.cell_name(filled[0], column) if filled else table.body.column_name(column)
            split = table.body.separator == "," and not table.body.transposed
            raise InputError(
                f"{heading.cell()} is empty, but {where} holds a value: name the {kind}, or leave it out "
                f"with --ignore {quoted(table.body.column_name(column))}"
                + (" (a name or number with a comma in it needs quotes)" if split else "")
            )
        if cells.SPREADSHEET_ERROR.fullmatch(heading.text):
            raise broken_cell(f"{heading.cell()} (the name of an {kind})", heading.text)
        found.append(label := names.read_name(heading.text))
        if (earlier := seen.setdefault(str(label), heading)) is not heading:
            raise InputError(
                f"the {kind} {quoted(label)} appears twice, in {earlier.cell()} and {heading.cell()}: "
                f"give each its own name{advice}"
            )
    return found
