"""Which columns of a problem's table describe the objects, and so are not agents.

An option decides first. Then a plain heading does, unless the column's cells speak against it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import cells, names
from riskfair.files.attributes import Column
from riskfair.files.names import Role
from riskfair.files.sheet import Sheet, in_columns
from riskfair.files.table import Table

# For each option, the ways to read it from the plainest on: in each, the texts that name columns.
References = Sequence[Sequence[Sequence[str]]]

_PLACE = re.compile(r"[A-Z]{1,5}|[Rr]ow [0-9]+")
_FEWEST_POINTS = 100  # smaller totals are often equal by chance


@dataclass(frozen=True)
class Roles:
    """Columns by their positions in a table whose rows are objects."""

    named: dict[str, list[int]]  # by the text in an option, which may fit several
    guessed: dict[int, str]  # the keyword that the heading stands for

    @property
    def taken(self) -> list[int]:
        return sorted({*self.guessed, *(at for found in self.named.values() for at in found)})


@dataclass(frozen=True)
class Columns:
    """The columns that were set aside. A file that is not a table has none."""

    named: dict[str, Column] = field(default_factory=dict)
    guessed: list[tuple[str, Column]] = field(default_factory=list)
    headings: list[str] | None = None  # of every column, for messages


def assign(table: Table, references: References, by_heading: bool = True) -> Roles:
    named: dict[str, list[int]] = {}
    for readings in references:
        found = [{text: _named(table, text) for text in texts} for texts in readings]
        # Where no reading fits, what does is kept, so that the error names only what is missing.
        best = next((each for each in found if all(each.values())), max(found, key=len))
        named |= {text: places for text, places in best.items() if places}
    taken = {at for found in named.values() for at in found}
    plain = {
        at: keyword
        for at, heading in enumerate(table.columns)
        if at not in taken and (keyword := names.keyword_of(heading.text))
    }
    if not (plain and by_heading):
        return Roles(named, {})
    has_numbers = in_columns(table.body.numeric)
    agents = [
        at
        for at, heading in enumerate(table.columns)
        if at not in taken and at not in plain and heading.role is None and has_numbers[at]
    ]
    return Roles(named, {at: word for at, word in plain.items() if _fits(table, at, word, agents)})


def _named(table: Table, text: str) -> list[int]:
    """By heading, or else by letter. An object's name is not taken for a letter."""
    if found := [at for at, heading in enumerate(table.columns) if names.same(heading.text, text)]:
        return found
    if not _PLACE.fullmatch(text):
        return []
    if any(names.same(heading.text, text) for heading in table.rows):
        return []
    # A row is "row 3", since 3 alone is a number for all objects.
    wanted = text.lower() if table.body.transposed else f"column {text}"
    return [at for at in range(len(table.columns)) if table.body.column_name(at) == wanted]


def _fits(table: Table, column: int, keyword: str, agents: list[int]) -> bool:
    """False where the cells look like remarks, or like the weights of a department called Parts."""
    across = table.flipped()
    body = across.without(across.with_role(Role.TOTAL, Role.SUMMARY)).body.flipped()
    own = body.pick(columns=[column])
    if not agents or not body.height:
        return False
    if own.textual.any():
        return keyword == "chores" or any(text[:1].isdigit() for text in own.column(0))
    values, codes = own.values[:, 0], own.codes[:, 0]
    may_be_thousands = np.isin(codes, (cells.POINT_OR_THOUSANDS, cells.COMMA_OR_THOUSANDS))
    if not ((values == np.round(values)) | may_be_thousands).all() or (
        keyword == "chores" and values.max() > 1
    ):
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        totals = body.values[:, [column, *agents]].sum(axis=0)
    if len(agents) > 1 and totals[0] >= _FEWEST_POINTS and (totals == totals[0]).all():
        return False  # everyone spreads the same number of points
    # Few objects are cut into parts, or else all alike.
    is_sparse = 2 * ((values == 1) | (codes <= cells.DASH)).sum() >= len(values)
    is_uniform = len(values) > 1 and (values == values[0]).all()
    return bool(keyword != "parts" or is_sparse or is_uniform)


def columns_of(table: Table, roles: Roles, whole: Sheet) -> Columns:
    def column(at: int) -> Column:
        heading = table.columns[at]
        rows = [row.text for row in table.rows]
        return Column(
            table.body.pick(columns=[at]),
            heading.text,
            table.named([at]),
            table.bracket_advice(at),
            rows,
            whole,
        )

    for text, found in roles.named.items():
        if len(found) > 1:
            raise InputError(f"{quoted(text)} may be {table.named(found)}: name the column by its letter")
    return Columns(
        {text: column(at) for text, [at] in roles.named.items()},
        [(keyword, column(at)) for at, keyword in roles.guessed.items()],
        [heading.text for heading in table.columns],
    )
