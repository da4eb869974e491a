"""The role of each row and column of a problem's table, and on what it rests.

Each rule is written for columns, and reaches the rows through `flipped`. `assignment` has their order.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from riskfair.files.table import Table

WEIGHTS, IGNORED, PROBABILITY, FAILURE = "weights", "ignored", "probability", "failure"


class Basis(StrEnum):
    OPTION = "option"
    DATA = "data"
    HEADING = "heading"
    DEFAULT = "default"


class Verdict(NamedTuple):
    role: str
    basis: Basis


class Entry(NamedTuple):
    """A row or column as `riskfair inspect` shows it."""

    place: str  # such as "column C"
    heading: str
    role: str
    basis: Basis


@dataclass(frozen=True)
class Roles:
    """A row or column without a verdict holds weights, unless a later rule finds otherwise."""

    table: Table
    columns: dict[int, Verdict] = field(default_factory=dict)
    rows: dict[int, Verdict] = field(default_factory=dict)

    def flipped(self) -> "Roles":
        """The same verdicts, and not a copy."""
        return Roles(self.table.flipped(), self.rows, self.columns)

    def give(self, columns: Iterable[int], role: str, basis: Basis) -> None:
        self.columns.update(dict.fromkeys(columns, Verdict(role, basis)))

    def skip(self, columns: list[int], role: str, basis: Basis, why: str, notices: list[str]) -> None:
        if columns:
            notices.append(f"skipped {why}: {self.table.named(columns)}; confirm it with --ignore")
        self.give(columns, role, basis)

    def with_role(self, *roles: str) -> list[int]:
        return sorted(at for at, verdict in self.columns.items() if verdict.role in roles)

    def undecided(self) -> list[int]:
        return [at for at in range(len(self.table.columns)) if at not in self.columns]

    def weighted(self) -> list[int]:
        decided = self.columns
        return [
            at for at in range(len(self.table.columns)) if at not in decided or decided[at].role == WEIGHTS
        ]

    def part(self, columns: list[int]) -> Table:
        """These columns, in the rows that hold weights."""
        return self.table.flipped().only(self.flipped().weighted()).flipped().only(columns)

    def entries(self, kind: str) -> Iterator[Entry]:
        """Of the columns, where one that holds weights is an agent or an object, by `kind`."""
        for at, heading in enumerate(self.table.columns):
            role, basis = self.columns.get(at, (WEIGHTS, Basis.DEFAULT))
            yield Entry(
                self.table.body.column_name(at), heading.text, kind if role == WEIGHTS else role, basis
            )
