"""A problem in plain lists: its states of nature, and the utilities in each.

If a problem holds any Fraction, all arithmetic is exact, except for the roots in Nash welfare.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import prod
from typing import Any

from riskfair import tolerances
from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.model.problem import Problem, given_of
from riskfair.model.risk import Graded, Regimes, Scenarios
from riskfair.model.welfare import Number, Welfare

State = tuple[Number, Sequence[Number]]  # its probability, and the quality of each draw
Group = tuple[int, ...]
Holdings = Sequence[Any]  # an owner or -1 for each object, or counts by agent and object


class PlainProblem:
    """A problem's numbers in plain lists, taken from the user's input and not from the kernels' arrays.

    Nature makes a draw for each object, which has the object's position, and one more for each further
    copy. A bundle lists the draw of each copy, part or seat in it.
    """

    def __init__(self, problem: Problem) -> None:
        given, objects = given_of(problem), problem.objects
        data = [given.weights.tolist(), given.entitlements.tolist(), given.endowments.tolist()]
        data.append(_regimes(given.risk, len(objects)))
        kind = Fraction if any(isinstance(number, Fraction) for number in _leaves(data)) else float
        self.kind: Callable[[Number], Number] = kind
        self.weights, shares, self.endowments, regimes = _converted(data, kind)
        self.agents = problem.agents
        self.counted = [agent for agent, share in enumerate(shares) if share > 0]
        self.entitlements = [share / sum(shares) * len(self.counted) for share in shares]

        copies, parts, chores = problem.copies, problem.parts, problem.chores
        self.drawn = list(range(len(objects)))  # the object of each draw
        self.copies: dict[int, list[int]] = {}  # the draws of each object that has copies
        for j in (j for j, label in enumerate(objects) if copies.get(label, 0) > 1):
            further = range(len(self.drawn), len(self.drawn) + copies[objects[j]] - 1)
            self.copies[j] = [j, *further]
            self.drawn += [j] * len(further)
        divisors = [parts.get(label, 1) * (-1 if label in chores else 1) for label in objects]
        # By agent and draw: what a copy, part or seat adds to her utility at a quality of 1.
        self.gains = [[row[j] / divisors[j] for j in self.drawn] for row in self.weights]

        # Each group's objects, and whether they are complements.
        self.groups = {
            tuple(map(objects.index, group)): group in problem.complements
            for group in (*problem.substitutes, *problem.complements)
        }
        self.grouped = {j for group in self.groups for j in group}
        self._mean_gains: dict[Any, Number] = {}

        # (probability, each object's [(probability, quality), ...]) for each regime
        self.regimes = _distribution([(p, [_distribution(one) for one in grades]) for p, grades in regimes])
        self.means = [
            sum(p * chance * quality for p, grades in self.regimes for chance, quality in grades[j])
            for j in self.drawn
        ]

    def states(self, omega: Collection[int]) -> Iterator[State]:
        """Every joint state of the draws in omega. The others have their mean quality."""
        for p, grades in self.regimes if omega else [(1, [])]:
            options = [grades[j] if k in omega else [(1, self.means[k])] for k, j in enumerate(self.drawn)]
            for state in product(*options):
                yield p * prod(chance for chance, _ in state), [quality for _, quality in state]

    def draws(self, objects: Collection[int]) -> set[int]:
        return {k for k, j in enumerate(self.drawn) if j in objects}

    def bundles(self, holdings: Holdings) -> list[tuple[int, ...]]:
        """Copies are handed out in order, so no two agents have the same draw of one."""
        if not (holdings and isinstance(holdings[0], Sequence)):
            return bundles_of(holdings, len(self.agents))
        left = {j: iter(draws) for j, draws in self.copies.items()}
        return [
            tuple(next(left[j]) if j in left else j for j, count in enumerate(row) for _ in range(count))
            for row in holdings
        ]

    def group_gain(
        self, agent: int, group: Group, held: Sequence[int], qualities: Sequence[Number]
    ) -> Number:
        """What the members that she holds of a group yield in one state."""
        weights = self.gains[agent]
        if not self.groups[group]:
            return max((weights[j] * qualities[j] for j in held), default=0)
        if len(held) < len(group):
            return 0
        return sum(weights[j] for j in group) * min(qualities[j] for j in group)

    def mean_gain(self, agent: int, group: Group, held: tuple[int, ...]) -> Number:
        if (key := (agent, group, held)) not in self._mean_gains:
            self._mean_gains[key] = sum(
                p * self.group_gain(agent, group, held, q) for p, q in self.states(held)
            )
        return self._mean_gains[key]

    def sure_groups(self, omega: Collection[int]) -> list[Group]:
        """Those outside omega, which yield their expected gain."""
        if any(0 < sum(j in omega for j in group) < len(group) for group in self.groups):
            raise InputError("omega must hold all of a group of substitutes or complements, or none of it")
        return [group for group in self.groups if group[0] not in omega]

    def utility(
        self, agent: int, bundle: Collection[int], qualities: Sequence[Number], sure: Collection[Group] = ()
    ) -> Number:
        terms = [self.endowments[agent]]
        terms += [self.gains[agent][k] * qualities[k] for k in bundle if k not in self.grouped]
        for group in self.groups:
            held = tuple(j for j in group if j in bundle)
            terms.append(
                self.mean_gain(agent, group, held)
                if group in sure
                else self.group_gain(agent, group, held, qualities)
            )
        utility = sum(terms)
        # A root would magnify what rounding leaves of 0.8 - 0.7 - 0.1.
        cancels = isinstance(utility, float) and abs(utility) <= tolerances.SAME * sum(map(abs, terms))
        return 0.0 if cancels else utility

    def expected_utility(self, agent: int, bundle: Collection[int]) -> Number:
        return self.utility(agent, bundle, self.means, self.groups)

    def check_sign(self, agent: int, utility: Number, welfare: Welfare) -> None:
        if utility < 0 and agent in self.counted and not welfare.takes_negatives:
            raise InputError(
                f"the utility of agent {quoted(self.agents[agent])} can be negative, where the {welfare} "
                "welfare is not defined"
            )

    def welfare(self, utilities: Sequence[Number], welfare: Welfare) -> Number:
        """Of the agents who have an entitlement."""
        if welfare.needs_risk:
            raise InputError(f"the {welfare} welfare is not served state by state: use reference.ex_post")
        for agent in () if welfare.takes_negatives else self.counted:
            self.check_sign(agent, utilities[agent], welfare)
        return welfare.of([utilities[i] for i in self.counted], [self.entitlements[i] for i in self.counted])

    def ranks(self, outcomes: Iterable[tuple[Number, Sequence[Number]]]) -> tuple[Number, ...]:
        """The expected lowest, second lowest, ... utility per unit of entitlement."""
        expected = [0] * len(self.counted)
        for p, utilities in outcomes:
            ranked = sorted(utilities[i] / self.entitlements[i] for i in self.counted)
            expected = [total + p * u for total, u in zip(expected, ranked, strict=True)]
        return tuple(expected)

    def outcomes(self, holdings: Holdings, omega: Iterable[int]) -> Iterator[tuple[Number, list[Number]]]:
        """The probability of each state of the objects in omega, and the agents' utilities in it."""
        bundles, risky = self.bundles(holdings), self.draws(set(omega))
        sure = self.sure_groups(risky)
        for p, qualities in self.states(risky & {k for bundle in bundles for k in bundle}):
            yield p, [self.utility(agent, bundle, qualities, sure) for agent, bundle in enumerate(bundles)]


def bundles_of(owners: Sequence[int], n_agents: int) -> list[tuple[int, ...]]:
    return [tuple(j for j, owner in enumerate(owners) if owner == agent) for agent in range(n_agents)]


def _regimes(risk: Any, n_objects: int) -> list[Any]:
    """Any risk as [(odds of the regime, each object's [(odds, quality), ...]), ...]."""
    if risk is None:
        return [(1, [[(1, 1)]] * n_objects)]
    if isinstance(risk, Scenarios):
        odds = [1] * len(risk.qualities) if risk.probabilities is None else risk.probabilities.tolist()
        return [(p, [[(1, q)] for q in row]) for p, row in zip(odds, risk.qualities.tolist(), strict=True)]
    if isinstance(risk, Regimes):
        return [(p, _regimes(within, n_objects)[0][1]) for p, within in risk.regimes]
    if isinstance(risk, Graded):
        return [(1, [[(p, quality) for quality, p in rows.tolist()] for rows in risk.levels])]
    return [(1, [[(1 - p, 0), (p, 1)] for p in risk.tolist()])]


def _distribution(options: list[Any]) -> list[Any]:
    """The (odds, outcome) pairs that can occur, scaled to sum to 1."""
    total = sum(odds for odds, _ in options)
    return [(odds / total, outcome) for odds, outcome in options if odds > 0]


def _leaves(data: Any) -> Iterator[Number]:
    for part in data:
        yield from _leaves(part) if isinstance(part, list | tuple) else [part]


def _converted(data: Any, kind: type) -> Any:
    return [_converted(part, kind) for part in data] if isinstance(data, list | tuple) else kind(data)
