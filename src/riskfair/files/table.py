"""A table of numbers with named rows and columns, and the lines in it that are not weights.

Each check is written for columns, and reaches the rows through `flipped`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from riskfair.display import listed, quoted
from riskfair.errors import InputError
from riskfair.files import cells, names
from riskfair.files.figures import broken_cell
from riskfair.files.names import Role
from riskfair.files.sheet import Mask, Sheet, first, in_columns

_SAMPLE_ROWS = 10
_NO_NUMBER = ("nan", "inf", "-inf", "n/a", "x", "-")


class Heading(NamedTuple):
    """The name of a row or column, and where it stands."""

    text: str
    role: Role | None
    cell: Callable[[], str]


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

    def without(self, columns: list[int]) -> "Table":
        if not columns:
            return self
        kept = np.delete(np.arange(len(self.columns)), columns)
        return Table(self.body.pick(columns=kept), self.rows, [self.columns[column] for column in kept])

    def skipping(self, columns: list[int], why: str, notices: list[str]) -> "Table":
        if columns:
            notices.append(f"skipped {why}: {self.named(columns)}")
        return self.without(columns)

    def named(self, columns: list[int]) -> str:
        """Such as "column C ('Ana')"."""
        shown = [f"{self.body.column_name(at)} ({quoted(self.columns[at].text)})" for at in columns[:5]]
        return listed(shown + [""] * len(columns[5:]), 5)

    def with_role(self, *roles: Role) -> list[int]:
        return [column for column, heading in enumerate(self.columns) if heading.role in roles]

    def bracket_advice(self, column: int) -> str:
        heading = self.columns[column]
        return f"if {quoted(heading.text)} is a name, write {quoted(f'[{heading.text}]')} in {heading.cell()}"


def without_text(table: Table, notices: list[str]) -> Table:
    """Skip columns of remarks. One with a number in it is kept, so that its text is refused."""
    body = table.body
    has_text = in_columns(body.textual)
    has_number = in_columns(body.numeric | (body.codes == cells.ERROR))
    if not body.height or not (has_text | ~has_number).any():
        return table
    samples = body.pick(slice(_SAMPLE_ROWS)).flipped().all_rows()
    remarks = []
    for column in np.flatnonzero(has_text | ~has_number).tolist():
        heading = table.columns[column]
        if heading.role in (Role.PROBABILITY, Role.LETTER_P):
            continue
        if (
            names.begins_with(heading.text, names.NOTE_WORDS)
            or (heading.role is Role.IDENTIFIER and has_text[column])
            or (has_text[column] and not has_number[column] and not _resembles_weights(samples[column]))
        ):
            remarks.append(column)
    return table.skipping(remarks, "for holding text, not weights", notices)


def _resembles_weights(texts: list[str]) -> bool:
    """Such as "12 points" or "NaN", which is a mistake rather than a remark."""
    read = [(text, cells.read_cell(text)[1]) for text in texts if text]
    return bool(read) and all(
        kind == cells.TRUTH or (kind == cells.TEXT and text[0].isdigit()) or text.lower() in _NO_NUMBER
        for text, kind in read
    )


def without_identifiers(table: Table, notices: list[str]) -> Table:
    """Skip columns that number the rows."""
    found = table.with_role(Role.IDENTIFIER)
    for column in found:
        if not _is_distinct(table.body, column):
            raise InputError(
                f"{table.named([column])} is headed like an id, but its values repeat: delete it, or "
                f"{table.bracket_advice(column)}"
            )
    if table.columns and not table.columns[0].text and _is_distinct(table.body, 0):
        values = table.body.values[:, 0]
        if table.body.column_name(0) in ("column A", "row 1") and (values == np.round(values)).all():
            found.insert(0, 0)  # the index that pandas writes
    return table.skipping(found, "for holding ids, not weights", notices)


def _is_distinct(body: Sheet, column: int) -> bool:
    values = body.values[body.codes[:, column] > cells.DASH, column]
    return len(np.unique(values)) == len(values)


def counting_columns(body: Sheet) -> Mask:
    """Those that go up by one from each row to the next."""
    steps = np.diff(body.values, axis=0) == 1
    counts: Mask = steps.all(axis=0) & (body.codes == cells.PLAIN).all(axis=0)
    return counts


@np.errstate(over="ignore", invalid="ignore")
def without_totals(table: Table, values: Any, notices: list[str]) -> tuple[Table, list[int]]:
    """Skip totals and averages. One that does not add up may be a name, as Total is, and is refused."""
    found = table.with_role(Role.TOTAL, Role.SUMMARY)
    if not found:
        return table, found
    plain = values.copy()
    plain[:, found] = 0
    overall, highest = plain.sum(axis=1), plain.max(axis=1)
    edges = [-1, *found, len(table.columns)]
    for before, column, after in zip(edges, edges[1:], edges[2:], strict=False):
        filled = table.body.pick(columns=[column]).numeric[:, 0]
        stated = values[filled, column]
        # Shown figures are rounded, and a sum across a row may take in the probability.
        slack = 0.02 * stated + min(1, 0.1 * stated.max(initial=0))
        if table.columns[column].role is Role.SUMMARY:
            kind, fits = "an average", (stated <= highest[filled] + slack).all()
        else:
            sums = (overall, plain[:, before + 1 : column].sum(axis=1), plain[:, column:after].sum(axis=1))
            kind, fits = "the sum", any((abs(stated - total[filled]) <= slack).all() for total in sums)
        if not fits:
            raise InputError(
                f"{table.named([column])} is headed like a summary, but is not {kind} of the weights: "
                f"delete it, or {table.bracket_advice(column)}"
            )
    return table.skipping(found, "as a total or summary", notices), found


def labels(table: Table, kind: str) -> list[str | int]:
    """The columns' names, of which none may be missing or repeated."""
    seen: dict[str, Heading] = {}
    found = []
    for column, heading in enumerate(table.columns):
        if not heading.text:
            filled = first(table.body.pick(columns=[column]).filled)
            where = table.body.cell_name(filled[0], column) if filled else table.body.column_name(column)
            split = table.body.separator == "," and not table.body.transposed
            raise InputError(
                f"{heading.cell()} is empty, but {where} holds a value: name the {kind}, or delete "
                f"{table.body.column_name(column)}"
                + (" (a name or number with a comma in it needs quotes)" if split else "")
            )
        if cells.SPREADSHEET_ERROR.fullmatch(heading.text):
            raise broken_cell(f"{heading.cell()} (the name of an {kind})", heading.text)
        found.append(label := names.read_name(heading.text))
        if (earlier := seen.setdefault(str(label), heading)) is not heading:
            raise InputError(
                f"the {kind} {quoted(label)} appears twice, in {earlier.cell()} and {heading.cell()}: "
                "give each its own name"
            )
    return found
