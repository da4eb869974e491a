"""What an allocation must obey, straight from the definitions. It is given as counts by agent and object."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from riskfair import tolerances
from riskfair.model.limits import Limit
from riskfair.model.problem import Bundles, Problem

Counts = Sequence[Sequence[int]]


class PlainRules:
    def __init__(self, problem: Problem) -> None:
        self.agents, self.objects = agents, objects = problem.agents, problem.objects
        copies, parts, seats, chores = problem.copies, problem.parts, problem.seats, problem.chores
        self.parts = [parts.get(label, 1) for label in objects]
        self.seated = [label in seats for label in objects]
        self.given_out = []  # by object: the fewest and the most units
        for label in objects:
            units = {**copies, **parts, **seats}.get(label, 1)
            self.given_out.append(units if isinstance(units, tuple) else (units * (label in chores), units))
        self.forbidden = [
            [label in problem.forbidden.get(agent, ()) for label in objects] for agent in agents
        ]
        self.required: Counts = problem.allocation(problem.required).counts.tolist()
        self.conflicts = [(objects.index(one), objects.index(other)) for one, other in problem.conflicts]
        least, most = (
            dict(zip(agents, sizes.tolist(), strict=True))
            for sizes in (problem.min_objects, problem.max_objects)
        )
        self.limits = [*problem.limits, Limit(dict.fromkeys(objects, 1), at_least=least, at_most=most)]

        everything = sum(self._most(j) // self.parts[j] for j in range(len(objects)))
        sized = max(least.values()) > 0 or min(most.values()) < everything
        self.bind = any([sized, problem.forbidden, problem.required, problem.conflicts, problem.limits])

    def _most(self, j: int) -> int:
        return min(self.given_out[j][1], 1) if self.seated[j] else self.given_out[j][1]

    def most_each(self, agent: int, j: int) -> int:
        return 0 if self.forbidden[agent][j] else self._most(j)

    def fits(self, j: int, column: Sequence[int]) -> bool:
        """Whether the agents may hold so many of an object, whatever else they hold."""
        least, most = self.given_out[j]
        return least <= sum(column) <= most and all(
            self.required[i][j] <= count <= self.most_each(i, j) for i, count in enumerate(column)
        )

    def columns(self, j: int) -> list[tuple[int, ...]]:
        """Every way to share out one object."""
        columns: list[tuple[int, ...]] = [()]
        for i in range(len(self.agents)):
            columns = [
                (*column, count)
                for column in columns
                for count in range(
                    min(self.most_each(i, j), self.given_out[j][1] - sum(column)), self.required[i][j] - 1, -1
                )
            ]
        return [column for column in columns if self.fits(j, column)]

    def obeyed(self, counts: Counts) -> bool:
        columns = enumerate(zip(*counts, strict=True))
        return all(self.fits(j, column) for j, column in columns) and self.obeyed_across_objects(counts)

    def obeyed_across_objects(self, counts: Counts) -> bool:
        return not any(row[j] and row[k] for row in counts for j, k in self.conflicts) and all(
            self._within(limit, counts) for limit in self.limits
        )

    def _within(self, limit: Limit, counts: Counts) -> bool:
        holders: Mapping[Any, Sequence[int]] = dict(zip(self.agents, counts, strict=True))
        if limit.total:
            given = map(sum, zip(*counts, strict=True))
            holders = {
                None: [min(n, 1) if seated else n for n, seated in zip(given, self.seated, strict=True)]
            }
        for agent, row in holders.items():
            load = sum(
                limit.sizes.get(label, 0) * (count if parts == 1 else Fraction(count, parts))
                for label, count, parts in zip(self.objects, row, self.parts, strict=True)
                if count
            )
            least, most = (
                side.get(agent) if isinstance(side, Mapping) else side
                for side in (limit.at_least, limit.at_most)
            )
            if least is not None and load < least * (1 - tolerances.LIMIT):
                return False
            if most is not None and load * (1 - tolerances.LIMIT) > most:
                return False
        return True


def obeys(problem: Problem, allocation: Bundles) -> bool:
    """Whether an allocation keeps every rule and limit, and gives out all that must be given out."""
    return PlainRules(problem).obeyed(problem.allocation(allocation).counts.tolist())
