"""The paper's algorithms in plain Python, close to its pseudo-code.

The evaluations are exact on fractions. The searches make the same choices, and draw the same random
numbers, as the compiled ones, so even their counts can be compared.
"""

import statistics
import time
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import combinations
from math import prod, sqrt

import numpy as np

from riskfair.errors import InputError
from riskfair.model.allocation import Allocation
from riskfair.model.labels import Label
from riskfair.model.problem import Bundles, Problem, instance_of, owners_of, positions_of
from riskfair.model.two_state import OTHER_RISK, has_two_states
from riskfair.model.welfare import EGALITARIAN, Number, Timing, parse_welfare
from riskfair.reference.plain import PlainProblem, bundles_of
from riskfair.solution import Solution, Status

# A value must exceed the best by this factor to count as better, so that rounding explores no ties.
_BETTER = 1 + 1e-10


class _Paper:
    """A problem in the paper's notation: w[i][j], p[j], and each agent's utility before any object."""

    def __init__(self, problem: Problem, per_entitlement: bool = True) -> None:
        for extension in instance_of(problem).extensions:
            raise InputError(
                f"the paper's model has no {extension}: use reference.ex_post or reference.solve"
            )
        if not has_two_states(instance_of(problem)):
            raise InputError(f"the paper's model {OTHER_RISK}")
        self.plain = plain = PlainProblem(problem)
        grades = plain.regimes[0][1]
        worth = [max(quality for _, quality in options) for options in grades]
        shares = [share if per_entitlement else 1 for share in plain.entitlements]
        self.agents, self.objects = range(len(shares)), range(len(grades))
        self.p = [min(1, sum(chance for chance, quality in options if quality > 0)) for options in grades]
        self.w = [[plain.weights[i][j] * worth[j] / shares[i] for j in self.objects] for i in self.agents]
        self.start = [plain.endowments[i] / shares[i] for i in self.agents]
        self.expected = [[self.w[i][j] * self.p[j] for j in self.objects] for i in self.agents]

    def utilities(self, owners: Sequence[int], good: Collection[int]) -> list[Number]:
        """Equation (2)."""
        return [sum((self.w[i][j] for j in good if owners[j] == i), self.start[i]) for i in self.agents]

    def expected_utilities(self, owners: Sequence[int], objects: Collection[int]) -> list[Number]:
        return [
            sum((self.expected[i][j] for j in objects if owners[j] == i), self.start[i]) for i in self.agents
        ]

    def states(self) -> list[tuple[tuple[int, ...], Number]]:
        """Each set of good objects with its probability: equation (1)."""
        return [
            (good, prod(self.p[j] if j in good else 1 - self.p[j] for j in self.objects))
            for size in range(len(self.objects) + 1)
            for good in combinations(self.objects, size)
        ]

    def draw(self, generator: np.random.Generator) -> list[int]:
        return [j for j in self.objects if generator.random() < self.p[j]]

    def by_states(self, owners: Sequence[int]) -> Number:
        """Equation (4)."""
        return sum(pr * min(self.utilities(owners, good)) for good, pr in self.states())

    def by_branching(self, owners: Sequence[int], omega: Collection[int]) -> Number:
        """Algorithm 1, on the objects in omega: equation (7)."""
        at_risk = [owner if j in omega else -1 for j, owner in enumerate(owners)]
        shares = bundles_of(at_risk, len(self.agents))
        order = sorted(self.agents, key=lambda i: len(shares[i]))

        def branch(u: list[Number], pr: Number, share: Sequence[int], turn: int) -> Number:
            i = order[turn]
            if share:
                j, rest = share[0], share[1:]
                raised = [*u[:i], u[i] + self.w[i][j], *u[i + 1 :]]
                return branch(u, pr * (1 - self.p[j]), rest, turn) + branch(
                    raised, pr * self.p[j], rest, turn
                )
            if turn + 1 == len(order) or u[i] == 0:
                return min(u) * pr
            return branch(u, pr, shares[order[turn + 1]], turn + 1)

        sure = self.expected_utilities(owners, [j for j in self.objects if j not in omega])
        return branch(sure, 1, shares[order[0]], 0)

    def mixed(self, owners: Sequence[int], held: Sequence[Number], size: int) -> Number:
        """mcu over the objects that vary most, against what their owners expect."""

        def sway(j: int) -> Number:
            i = owners[j]
            return self.w[i][j] * sqrt(self.p[j] * (1 - self.p[j])) / held[i] if held[i] else 0

        return self.by_branching(owners, sorted(self.objects, key=sway, reverse=True)[:size])


def ex_post_by_branching(problem: Problem, allocation: Bundles) -> Number:
    """Algorithm 1: the egalitarian ex-post utility of an `allocation`.

    Raises `InputError` for an unknown label, or if the `problem` is outside the paper's model.

    Example:
        >>> from riskfair import Problem
        >>> ex_post_by_branching(Problem([[4, 1], [1, 6]], "1/3"), {0: [0], 1: [1]})
        Fraction(4, 9)
    """
    return mixed_by_branching(problem, allocation, problem.objects)


def mixed_by_branching(problem: Problem, allocation: Bundles, omega: Collection[Label]) -> Number:
    """Equation (7): Algorithm 1 on an `allocation`, with only the objects in `omega` at risk.

    Raises `InputError` for an unknown label, or if the `problem` is outside the paper's model.

    Example:
        >>> from riskfair import Problem
        >>> mixed_by_branching(Problem([[4, 1], [1, 6]], "1/2"), {0: [0], 1: [1]}, omega=[0])
        Fraction(3, 2)
    """
    paper, owners = _Paper(problem), owners_of(problem, allocation).tolist()
    return paper.by_branching(owners, positions_of(problem, omega, "omega"))


def monte_carlo(
    problem: Problem, allocation: Bundles, welfare: str = "egalitarian", *, draws: int = 10_000, seed: int = 0
) -> tuple[float, float]:
    """The mean `welfare` of an `allocation`, and its standard error, in 2 or more `draws` from `seed`.

    Raises `InputError` for an unknown name, or if the `problem` is outside the paper's model.

    Example:
        >>> from riskfair import Problem
        >>> value, standard_error = monte_carlo(Problem([[4, 1], [1, 6]], 0.5), {0: [0], 1: [1]})
        >>> round(value, 1), round(standard_error, 2)
        (1.0, 0.02)
    """
    paper, owners = _Paper(problem, per_entitlement=False), owners_of(problem, allocation).tolist()
    chosen, generator = parse_welfare(welfare), np.random.default_rng(seed)
    states = (paper.draw(generator) for _ in range(draws))
    welfares = [paper.plain.welfare(paper.utilities(owners, good), chosen) for good in states]
    return float(statistics.mean(welfares)), statistics.stdev(welfares) / sqrt(draws)


def state_table(
    problem: Problem, allocation: Bundles, welfare: str = "egalitarian"
) -> list[tuple[tuple[Label, ...], Number, list[Number], Number]]:
    """Table 1 of an `allocation`, as rows: the good objects, their probability, the utilities, the `welfare`.

    Raises `InputError` for an unknown name, or if the `problem` is outside the paper's model.

    Example:
        >>> from riskfair import Problem
        >>> state_table(Problem([[4, 1], [1, 6]], 0.5), {0: [0], 1: [1]})[-1]
        ((0, 1), 0.25, [4.0, 6.0], 4.0)
    """
    paper, owners = _Paper(problem, per_entitlement=False), owners_of(problem, allocation).tolist()
    chosen, rows = parse_welfare(welfare), []
    for good, pr in paper.states():
        u = paper.utilities(owners, good)
        rows.append((tuple(problem.objects[j] for j in good), pr, u, paper.plain.welfare(u, chosen)))
    return rows


class _Search:
    """The best allocation so far, and the counts of the search."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.paper = problem, _Paper(problem)
        if instance_of(problem).has_rules:
            raise InputError("the paper's searches cannot keep rules: use reference.solve")
        self.began = time.perf_counter()
        self.owners: Sequence[int] = ()
        self.value: Number = -1
        self.counts: Counter[str] = Counter()

    def evaluate(self, owners: Sequence[int], skip_zeros: bool = True) -> None:
        paper = self.paper
        value = paper.by_branching(owners, paper.objects) if skip_zeros else paper.by_states(owners)
        self.counts["exact_evaluations"] += 1
        if value > self.value * _BETTER:
            self.owners, self.value = list(owners), value

    def solution(self, method: str, proven: bool) -> Solution:
        return Solution(
            problem=self.problem,
            welfare=EGALITARIAN,
            timing=Timing.EX_POST,
            status=Status.OPTIMAL if proven else Status.FEASIBLE,
            allocation=Allocation(self.problem.agents, self.problem.objects, self.owners),
            value=self.value,
            bound=self.value if proven else self.optimistic(self.paper.start, self.paper.objects),
            seconds=time.perf_counter() - self.began,
            method=method,
            statistics=self.counts,
        )

    def optimistic(self, held: Sequence[Number], free: Sequence[int]) -> Number:
        """The ex-ante utility if every agent got every free object."""
        return min(held[i] + sum(self.paper.expected[i][j] for j in free) for i in self.paper.agents)


def branch_and_bound(problem: Problem, configuration: str = "d", *, omega_size: int = 3) -> Solution:
    """The paper's exact search for the egalitarian ex-post optimum. There is no time limit.

    `configuration` ("a" to "d") and `omega_size` are those of `riskfair.BranchAndBound`. Raises `InputError`
    for another configuration, or if the `problem` has rules or is outside the paper's model.

    Example:
        >>> from riskfair import Problem
        >>> branch_and_bound(Problem([[4, 1], [1, 6]], "1/3")).value
        Fraction(4, 9)
    """
    if configuration not in ("a", "b", "c", "d"):
        raise InputError(f"configuration must be 'a', 'b', 'c' or 'd', not {configuration!r}")
    best = _Search(problem)
    paper, counts = best.paper, best.counts
    owners = [-1] * len(paper.objects)

    def visit(held: list[Number], free: list[int], agents: list[int]) -> None:
        counts["nodes"] += 1
        if not free:
            counts["leaves"] += 1
            if configuration == "d" and paper.mixed(owners, held, omega_size) <= best.value * _BETTER:
                counts["mixed_cuts"] += 1
            else:
                best.evaluate(owners, skip_zeros=configuration >= "c")
            return
        j = free[0]
        if configuration >= "b":
            agents = sorted(agents, key=held.__getitem__)
            j = max(free, key=paper.expected[agents[0]].__getitem__)
        rest = [other for other in free if other != j]
        for i in agents:
            raised = [*held[:i], held[i] + paper.expected[i][j], *held[i + 1 :]]
            if best.optimistic(raised, rest) <= best.value * _BETTER:
                counts["ex_ante_cuts"] += 1
            else:
                owners[j] = i
                visit(raised, rest, agents)

    visit(paper.start, list(paper.objects), list(paper.agents))
    return best.solution("branch-and-bound", proven=True)


def stochastic_greedy(
    problem: Problem,
    *,
    iterations: int = 1000,
    noise: float = 0.3,
    stock_size: int = 10,
    builds_per_round: int = 500,
    draws: int = 200,
    omega_size: int | None = None,
    seed: int = 0,
) -> Solution:
    """Algorithm 2: a good allocation by the egalitarian ex-post utility, with the status "feasible".

    `iterations`, `noise`, `stock_size`, `builds_per_round` and `draws` are those of
    `riskfair.StochasticGreedy`, and `seed` is the solver's. With `omega_size`, it estimates by the mixed
    utility instead of Monte Carlo. Raises `InputError` if iterations, stock, round or draws are below 1, or
    if the `problem` has rules or is outside the paper's model.

    Example:
        >>> from riskfair import Problem
        >>> stochastic_greedy(Problem([[4, 1], [1, 6]], 0.5), iterations=10).value
        1.0
    """
    if min(iterations, stock_size, builds_per_round, draws) < 1:
        raise InputError("iterations, stock_size, builds_per_round and draws must be at least 1")
    best = _Search(problem)
    paper, counts = best.paper, best.counts
    choices, nature = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
    round_size = 1
    while round_size:
        states = [paper.draw(nature) for _ in range(draws if omega_size is None else 0)]
        stock: list[tuple[Number, list[int]]] = []
        for _ in range(round_size):
            owners, held = _build_allocation(paper, noise, choices)
            counts["builds"] += 1
            if min(held) < best.value:
                continue
            counts["estimates"] += 1
            if omega_size is None:
                estimate = sum(min(paper.utilities(owners, good)) for good in states) / draws
            else:
                estimate = paper.mixed(owners, held, omega_size)
            if (estimate, owners) in stock:
                continue
            if len(stock) < stock_size:
                stock.append((estimate, owners))
            elif estimate > (worst := min(stock, key=lambda entry: entry[0]))[0]:
                stock[stock.index(worst)] = (estimate, owners)
        for _, owners in sorted(stock, key=lambda entry: -entry[0]):
            best.evaluate(owners)
        round_size = min(builds_per_round, iterations - counts["builds"])
    return best.solution("stochastic-greedy", proven=False)


def _build_allocation(
    paper: _Paper, noise: float, generator: np.random.Generator
) -> tuple[list[int], list[Number]]:
    """The poorest agent takes her favourite object, both seen through noise, until none is left."""

    def alter(y: Number) -> tuple[Number, float]:
        x = generator.standard_normal()
        return y * (1 + noise * x), x  # x breaks the ties between agents who have nothing

    owners, held, free = [-1] * len(paper.objects), list(paper.start), list(paper.objects)
    while free:
        i = min(paper.agents, key=lambda i: alter(held[i]))
        altered = [alter(paper.expected[i][j])[0] for j in free]
        j = free.pop(altered.index(max(altered)))
        owners[j] = i
        held[i] += paper.expected[i][j]
    return owners, held
