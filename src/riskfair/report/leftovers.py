"""Why each object that is not given out is left over."""

from functools import cached_property

import numpy as np

from riskfair.display import number
from riskfair.model.allocation import Allocation
from riskfair.model.arrays import Booleans, Floats
from riskfair.model.dependence import Linked
from riskfair.model.limits import Limits, is_over
from riskfair.model.problem import Problem, instance_of
from riskfair.report.groups import expected_parts, groups_in
from riskfair.report.wording import Quote, listed


def leftovers(
    problem: Problem, allocation: Allocation, quote: Quote, by_rules_alone: bool = False
) -> list[tuple[str, str]]:
    """What is left, such as "2 chairs", and a sentence on why. `by_rules_alone` looks at no weight."""
    supply = instance_of(problem).supply
    given = allocation.counts.sum(axis=0)
    left = np.flatnonzero(np.where(supply.seated, given == 0, supply.units - given)).tolist()
    obstacles = _Obstacles(problem, allocation, quote)
    return [
        (quote(words), obstacles.reason(j, by_rules_alone))
        for j, words in zip(left, allocation.left_in_words(), strict=True)
    ]


class _Obstacles:
    """What stands against giving out one more unit, while all else stays as it is."""

    def __init__(self, problem: Problem, allocation: Allocation, quote: Quote) -> None:
        self._problem, self._counts, self._quote = problem, allocation.counts, quote
        self._instance = instance_of(problem)
        self._limits = self._instance.rule(Limits)

    def reason(self, j: int, by_rules_alone: bool) -> str:
        instance = self._instance
        if self._counts[:, j].sum() < instance.supply.least[j]:
            return "It must be given out, so this breaks a rule."
        if instance.supply.chores[j]:
            return "It is a chore that nobody has to take."
        if not instance.mean_qualities[j]:
            return "It has no chance of turning out well."
        wanting = np.ones(instance.n_agents, dtype=bool) if by_rules_alone else instance.weights[:, j] > 0
        if instance.dependence is not None and (group := instance.dependence.set_of[j]) >= 0:
            linked = instance.dependence.sets[group]
            others = linked.members[linked.members != j]
            names = listed([self._problem.objects[k] for k in others], "object", self._quote)
            completed = np.asarray(self._counts[:, others].all(axis=1))
            if linked.are_complements and not completed.any():
                them = "all of those" if others[1:].size else "that"
                return f"It counts only together with {names}, and nobody holds {them}."
            if by_rules_alone:
                wanting = completed if linked.are_complements else wanting
            elif linked.are_complements or wanting.any():
                wanting = self._gaining(j, linked, completed if linked.are_complements else wanting)
                if not wanting.any():
                    return f"Beside {names}, it would add nothing for anyone."
        if not wanting.any():
            return "Nobody gave it a weight above 0."
        totals, personal = self._exceeded(j)
        if totals:
            return f"There is no room for it: it would take {', and '.join(totals)}."
        clauses = []
        for obstacle, blocked in [*self._rules(j), *personal]:
            if (wanting & blocked).any():
                clauses.append(obstacle.replace("{}", self._agents(wanting & blocked), 1))
                wanting = wanting & ~blocked
        if not wanting.any():
            return f"Nobody {'' if by_rules_alone else 'who wants it '}can take it: {'; '.join(clauses)}."
        if by_rules_alone:
            return "The rules alone do not explain it."
        return f"No rule stands in the way: it could still go to {self._agents(wanting)}."

    def _gaining(self, j: int, linked: Linked, candidates: Booleans) -> Booleans:
        """Those for whom it would raise the expected worth of its group."""
        gaining = np.zeros_like(candidates)
        for agent in np.flatnonzero(candidates).tolist():
            counts = np.zeros_like(self._counts[agent])
            counts[linked.members] = self._counts[agent, linked.members]
            counts[j] = 1
            (held,) = groups_in(self._instance, counts)
            margins, _ = expected_parts(self._instance.gains[[agent]], self._instance.mixture, held)
            gaining[agent] = margins[0, 0 if linked.are_complements else held.members.tolist().index(j)] > 0
        return gaining

    def _rules(self, j: int) -> list[tuple[str, Booleans]]:
        """Each obstacle, with a place for the agents ahead of any label, and whom it stops."""
        instance, pairs = self._instance, self._instance.conflicts
        is_full = is_over(self._sizes + instance.supply.fractions[j], instance.max_objects.astype(np.float64))
        rivals = [*pairs[pairs[:, 0] == j, 1], *pairs[pairs[:, 1] == j, 0]]
        return [
            ("it is forbidden to {}", instance.allowed[:, j] == 0),
            ("{} would have more objects than allowed", is_full),
            *(
                (f"{{}} would have it with {self._quote(self._problem.objects[k])}, in conflict", held > 0)
                for k, held in zip(rivals, self._counts.T[rivals], strict=True)
            ),
        ]

    def _exceeded(self, j: int) -> tuple[list[str], list[tuple[str, Booleans]]]:
        """The total limits that it would pass, and the others as `_rules` gives them."""
        totals, personal = [], []
        for k, size in self._limits_of.get(j, ()):
            row, loads = self._limits.rows[k], self._loads[k] + size * self._instance.supply.fractions[j]
            name = self._limits.title(k) if row.name is None else self._quote(row.name)
            if not row.total:
                personal.append((f"{{}} would pass the limit on {name}", is_over(loads, row.most)))
            elif is_over(loads, row.most)[0]:
                totals.append(f"{name} to {number(loads[0])}, where {number(row.most[0])} is the limit")
        return totals, personal

    def _agents(self, which: Booleans) -> str:
        return listed([self._problem.agents[i] for i in np.flatnonzero(which)], "agent", self._quote)

    @cached_property
    def _sizes(self) -> Floats:
        return self._counts @ self._instance.supply.fractions

    @cached_property
    def _loads(self) -> list[Floats]:
        return list(self._limits.loads(self._counts, self._instance.supply))

    @cached_property
    def _limits_of(self) -> dict[int, list[tuple[int, float]]]:
        """By object: each limit in which it has a size, and that size."""
        found: dict[int, list[tuple[int, float]]] = {}
        for k, row in enumerate(self._limits.rows):
            for j, size in zip(row.objects.tolist(), row.sizes.tolist(), strict=True):
                found.setdefault(j, []).append((k, size))
        return found
