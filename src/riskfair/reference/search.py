"""Exhaustive search: try every allocation."""

import time
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

from riskfair import tolerances
from riskfair.model.allocation import Allocation
from riskfair.model.problem import Problem, instance_of
from riskfair.model.welfare import Number, parse_timing, parse_welfare
from riskfair.reference.evaluation import PlainProblem, at_risk, bundles_of
from riskfair.solution import Solution, Status


def solve(problem: Problem, welfare: str = "egalitarian", timing: str = "ex-post") -> Solution:
    """The best allocation of the `problem`, by trying each in each state. There is no time limit.

    `welfare` and `timing` are those of `Solver`; an unknown one raises `InputError`. The status is "optimal"
    or "infeasible".

    Example:
        >>> from riskfair import Problem
        >>> solve(Problem([[4, 1], [1, 6]], "1/3")).value
        Fraction(4, 9)
    """
    began = time.perf_counter()
    plain, chosen = PlainProblem(problem), parse_welfare(welfare)
    states = list(plain.states(at_risk(problem, timing)))
    chances = [p for p, _ in states]

    @cache
    def utilities(agent: int, bundle: tuple[int, ...]) -> list[Number]:
        return [plain.utility(agent, bundle, qualities) for _, qualities in states]

    best, best_score = None, None
    for owners in allocations(problem):
        columns = [utilities(*held) for held in enumerate(bundles_of(owners, len(problem.agents)))]
        outcomes = zip(chances, zip(*columns, strict=True), strict=True)
        if chosen.lexicographic:
            score = plain.ranks(outcomes)
        else:
            score = (sum(p * plain.welfare(state, chosen) for p, state in outcomes),)
        if best_score is None or _beats(score, best_score):
            best, best_score = owners, score

    return Solution(
        problem=problem,
        welfare=chosen,
        timing=parse_timing(timing),
        status=Status.INFEASIBLE if best is None else Status.OPTIMAL,
        allocation=None if best is None else Allocation(problem.agents, problem.objects, best),
        value=None if best_score is None else best_score[0],
        bound=0.0 if best_score is None else best_score[0],
        seconds=time.perf_counter() - began,
        method="reference",
    )


def allocations(problem: Problem) -> Iterator[tuple[int, ...]]:
    """The owners of each allocation that obeys the rules.

    Without rules, only the complete ones: no welfare falls when an agent gains an object.
    """
    rules = instance_of(problem)
    agents = range(rules.n_agents)
    sizes = list(zip(agents, rules.min_objects.tolist(), rules.max_objects.tolist(), strict=True))
    conflicts = rules.conflicts.tolist()
    candidates = [
        [agent for agent in agents if rules.allowed[agent, j] and required in (-1, agent)]
        + ([-1] if rules.has_rules and required < 0 else [])
        for j, required in enumerate(rules.required.tolist())
    ]
    for owners in product(*candidates):
        if all(least <= owners.count(agent) <= most for agent, least, most in sizes) and not any(
            owners[j] == owners[k] >= 0 for j, k in conflicts
        ):
            yield owners


def _beats(score: Sequence[Number], other: Sequence[Number]) -> bool:
    for mine, theirs in zip(score, other, strict=True):
        # Floats this close are a tie for leximin. Fractions are compared exactly.
        tie = tolerances.OPTIMAL * max(mine, theirs) if len(score) > 1 and isinstance(mine, float) else 0
        if abs(mine - theirs) > tie:
            return bool(mine > theirs)
    return False
