"""The columns that describe the objects: those that an option names, and those headed "copies" or the like.

An option decides first. Then a plain heading does, unless the column's cells speak against it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from riskfair.files import cells, choices, evidence, names
from riskfair.files.attributes import Column
from riskfair.files.names import Role
from riskfair.files.roles import WEIGHTS, Basis, Roles
from riskfair.files.sheet import Sheet, in_columns
from riskfair.files.table import Table

# For each option, its keyword and the ways to read it from the plainest on: in each, the texts that name
# columns.
References = Sequence[tuple[str, Sequence[Sequence[str]]]]


@dataclass(frozen=True)
class Columns:
    """The columns that were set aside. A file that is not a table has none."""

    named: dict[str, Column] = field(default_factory=dict)
    guessed: list[tuple[str, Column]] = field(default_factory=list)
    headings: list[str] | None = None  # of every column, for messages


@dataclass(frozen=True)
class Described:
    """The same, by their positions in a table whose rows are objects."""

    named: dict[str, list[int]]  # by the text in an option, which may fit several
    guessed: dict[int, str]  # the keyword that the heading stands for

    def columns(self, table: Table, part: Callable[[int], Table], whole: Sheet) -> Columns:
        """`part` gives a column with one row for each object."""

        def column(at: int) -> Column:
            own = part(at)
            rows = [row.text for row in own.rows]
            return Column(own.body, own.columns[0].text, own.named([0]), own.bracket_advice(0), rows, whole)

        for text, found in self.named.items():
            if len(found) > 1:
                raise choices.ambiguous(table, text, found)
        return Columns(
            {text: column(at) for text, [at] in self.named.items()},
            [(keyword, column(at)) for at, keyword in self.guessed.items()],
            [heading.text for heading in table.columns],
        )


def assign(roles: Roles, references: References, by_heading: bool = True) -> Described:
    table = roles.table
    named: dict[str, list[int]] = {}
    for keyword, readings in references:
        found = [{text: _named(table, text) for text in texts} for texts in readings]
        # Where no reading fits, what does is kept, so that the error names only what is missing.
        best = next((each for each in found if all(each.values())), max(found, key=len))
        for text, places in best.items():
            if places:
                named[text] = places
                # A limit may sum a column that --weights names, or the probabilities.
                free = [at for at in places if at not in roles.columns]
                roles.give(free, keyword.replace("_", " "), Basis.OPTION)
    plain = {at: word for at in roles.undecided() if (word := names.keyword_of(table.columns[at].text))}
    if not (plain and by_heading):
        return Described(named, {})
    has_numbers = in_columns(table.body.numeric)
    agents = roles.with_role(WEIGHTS) or [
        at
        for at in roles.undecided()
        if at not in plain and table.columns[at].role is None and has_numbers[at]
    ]
    across = roles.part(list(range(len(table.columns)))).flipped()
    body = across.without(across.with_role(Role.TOTAL, Role.SUMMARY)).body.flipped()
    guessed = {at: keyword for at, keyword in plain.items() if _fits(body, at, keyword, agents)}
    for at, keyword in guessed.items():
        roles.give([at], keyword, Basis.HEADING)
    return Described(named, guessed)


def _named(table: Table, text: str) -> list[int]:
    """An object's name is not taken for a letter."""
    if found := choices.by_heading(table, text):
        return found
    found = choices.by_place(table, text)
    return [] if found and choices.by_heading(table.flipped(), text) else found


def _fits(body: Sheet, column: int, keyword: str, agents: list[int]) -> bool:
    """False where the cells look like remarks, or like the weights of a department called Parts."""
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
    if len(agents) > 1 and totals[0] >= evidence.FEWEST_POINTS and (totals == totals[0]).all():
        return False  # everyone spreads the same number of points
    # Few objects are cut into parts, or else all alike.
    is_sparse = 2 * ((values == 1) | (codes <= cells.DASH)).sum() >= len(values)
    is_uniform = len(values) > 1 and (values == values[0]).all()
    return bool(keyword != "parts" or is_sparse or is_uniform)
