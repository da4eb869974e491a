"""The k best allocations, by listing all of them."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import chain, permutations, product
from typing import Any

from riskfair import tolerances
from riskfair.model.problem import Problem
from riskfair.model.welfare import Timing
from riskfair.options import whole
from riskfair.reference.plain import Holdings
from riskfair.reference.rules import Counts, PlainRules
from riskfair.reference.search import Score, Search, allocations, best_of
from riskfair.solution import Solution


def alternatives(
    problem: Problem, k: int, welfare: str = "egalitarian", timing: str = "ex-post"
) -> list[Solution]:
    """The `k` best allocations of the `problem`, best first: the twin of `Solver.alternatives`.

    Only allocations to which no further good can be added count, and swapping like agents or like objects
    makes no new one. The list is shorter if there are fewer. `welfare`, `timing` and the `InputError` are
    those of `solve`.

    Example:
        >>> from riskfair import Problem
        >>> [each.value for each in alternatives(Problem([[4, 1], [1, 6]], "1/3"), 2)]
        [Fraction(4, 9), Fraction(1, 9)]
    """
    k = whole("k", k, 1, 2**31 - 1)
    search = Search(problem, welfare, timing)
    likeness, distinct = Likeness(search), dict[Any, tuple[Score, Holdings]]()
    for holdings in allocations(problem):
        counts = _counts(holdings, len(problem.agents))
        if is_maximal(problem, likeness.rules, counts) and (form := likeness.form(counts)) not in distinct:
            distinct[form] = search.score(holdings), holdings
    left, found = list(distinct.values()), list[Solution]()
    while left and len(found) < k:
        left.remove(best := best_of(left))
        found.append(search.solution(*best))
    return found


def is_maximal(problem: Problem, rules: PlainRules, counts: Counts) -> bool:
    """Whether the rules allow no agent one more unit of any good."""
    goods = [j for j, label in enumerate(problem.objects) if label not in problem.chores]
    for agent, j in product(range(len(counts)), goods):
        more = [list(row) for row in counts]
        more[agent][j] += 1
        if rules.fits(j, [row[j] for row in more]) and rules.obeyed_across_objects(more):
            return False
    return True


class Likeness:
    """Agents are alike, and so are objects, if swapping them leaves the problem as it is."""

    def __init__(self, search: Search) -> None:
        self.search, self.rules = search, PlainRules(search.problem)
        self.agents = _classes(len(self.rules.agents), lambda i, k: self._agent(i) == self._agent(k))
        self.objects = _classes(len(self.rules.objects), self._are_like_objects)

    def form(self, counts: Counts) -> Any:
        """The same for two allocations exactly if they differ only by such swaps."""
        return min(
            tuple(
                tuple(sorted(tuple(counts[i][j] for i in chain(*order)) for j in alike))
                for alike in self.objects
            )
            for order in product(*map(permutations, self.agents))
        )

    def _agent(self, i: int) -> Any:
        plain, rules = self.search.plain, self.rules

        def hers(side: Any, otherwise: float) -> Any:
            amount = side.get(rules.agents[i]) if isinstance(side, Mapping) else side
            return otherwise if amount is None else amount

        return (
            (plain.weights[i], plain.entitlements[i], plain.endowments[i], self.search.judge.targets.get(i)),
            (rules.forbidden[i], rules.required[i]),
            [(hers(limit.at_least, 0), hers(limit.at_most, math.inf)) for limit in rules.limits],
        )

    def _object(self, j: int) -> Any:
        plain, rules, label = self.search.plain, self.rules, self.rules.objects[j]
        return (
            [[row[j] for row in table] for table in (plain.weights, rules.forbidden, rules.required)],
            (rules.given_out[j], rules.parts[j], rules.seated[j] and rules.given_out[j][1] > 1),
            label in self.search.problem.chores,
            [limit.sizes.get(label, 0) for limit in rules.limits],
            [j in group for group in plain.groups],
        )

    def _are_like_objects(self, j: int, k: int) -> bool:
        swap, conflicts = {j: k, k: j}, set(map(frozenset, self.rules.conflicts))
        swapped = {frozenset(swap.get(each, each) for each in pair) for pair in conflicts}
        return self._object(j) == self._object(k) and swapped == conflicts and self._have_like_risk(j, k)

    def _have_like_risk(self, j: int, k: int) -> bool:
        search, plain = self.search, self.search.plain
        by_means = search.timing is Timing.EX_ANTE or (search.welfare.linear and not plain.groups)
        if by_means and j not in plain.grouped:
            return math.isclose(plain.means[j], plain.means[k], rel_tol=tolerances.SAME)
        return all(_merged(grades[j]) == _merged(grades[k]) for _, grades in plain.regimes)


def _classes(count: int, are_alike: Callable[[int, int], bool]) -> list[list[int]]:
    classes: dict[int, list[int]] = {}
    for each in range(count):
        leader = next((first for first in classes if are_alike(first, each)), each)
        classes.setdefault(leader, []).append(each)
    return list(classes.values())


def _merged(grades: list[Any]) -> Any:
    chances = Counter[Any]()
    for chance, quality in grades:
        chances[quality] += chance
    return chances


def _counts(holdings: Holdings, n_agents: int) -> Counts:
    if holdings and isinstance(holdings[0], tuple):
        return holdings
    return [[int(owner == agent) for owner in holdings] for agent in range(n_agents)]
