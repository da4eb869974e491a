"""Exhaustive search: try every allocation."""

import math
import time
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

from riskfair import tolerances
from riskfair.model.allocation import Allocation
from riskfair.model.problem import Problem
from riskfair.model.welfare import Number, Welfare, parse_timing, parse_welfare
from riskfair.reference.evaluation import Holdings, PlainProblem, State, at_risk
from riskfair.reference.rules import PlainRules
from riskfair.solution import Solution, Status


def solve(problem: Problem, welfare: str = "egalitarian", timing: str = "ex-post") -> Solution:
    """The best allocation of the `problem`, by trying each in each state. There is no time limit.

    `welfare` and `timing` are those of `Solver`; an unknown one raises `InputError`, as does Nash welfare
    where a utility can be negative. The status is "optimal" or "infeasible".

    Example:
        >>> from riskfair import Problem
        >>> solve(Problem([[4, 1], [1, 6]], "1/3")).value
        Fraction(4, 9)
    """
    began = time.perf_counter()
    plain, chosen = PlainProblem(problem), parse_welfare(welfare)
    states = list(plain.states(plain.draws(at_risk(problem, timing))))
    _check_signs(problem, plain, states, chosen)
    chances = [p for p, _ in states]

    @cache
    def utilities(agent: int, bundle: tuple[int, ...]) -> list[Number]:
        return [plain.utility(agent, bundle, qualities) for _, qualities in states]

    scored = []
    for holdings in allocations(problem):
        columns = [utilities(*held) for held in enumerate(plain.bundles(holdings))]
        outcomes = zip(chances, zip(*columns, strict=True), strict=True)
        if chosen.lexicographic:
            score = plain.ranks(outcomes)
        else:
            score = (sum(p * plain.welfare(state, chosen) for p, state in outcomes),)
        scored.append((score, holdings))
    best_score, best = _best(scored) if scored else (None, None)

    floor = -math.inf if problem.chores or min(plain.endowments) < 0 else 0.0
    return Solution(
        problem=problem,
        welfare=chosen,
        timing=parse_timing(timing),
        status=Status.INFEASIBLE if best is None else Status.OPTIMAL,
        allocation=None if best is None else _allocation(problem, best),
        value=None if best_score is None else best_score[0],
        bound=floor if best_score is None else best_score[0],
        seconds=time.perf_counter() - began,
        method="reference",
        proven_by="reference",
    )


def _check_signs(problem: Problem, plain: PlainProblem, states: Sequence[State], welfare: Welfare) -> None:
    """An agent is worst off with every chore that is not forbidden to her, and only her required goods."""
    rules = PlainRules(problem)
    for agent in plain.counted:
        worst = [
            rules.most_each(agent, j) if label in problem.chores else rules.required[agent][j]
            for j, label in enumerate(problem.objects)
        ]
        (bundle,) = plain.bundles([worst])
        plain.check_sign(agent, min(plain.utility(agent, bundle, q) for _, q in states), welfare)


def allocations(problem: Problem) -> Iterator[Holdings]:
    """Each allocation that obeys the rules: its owners, or with copies, parts or seats its counts.

    Without rules, only those in which no good is left over: no welfare falls when an agent gains one.
    """
    rules, agents = PlainRules(problem), range(len(problem.agents))
    is_plural = problem.allocation({}).is_plural
    options = []
    for j, label in enumerate(problem.objects):
        columns = rules.columns(j)
        if columns and not rules.bind and label not in problem.chores:
            fullest = max(map(sum, columns))
            columns = [column for column in columns if sum(column) == fullest]
        options.append(columns)
    for chosen in product(*options):
        counts = tuple(tuple(column[i] for column in chosen) for i in agents)
        if rules.obeyed_across_objects(counts):
            yield counts if is_plural else tuple(each.index(1) if any(each) else -1 for each in chosen)


def _allocation(problem: Problem, holdings: Holdings) -> Allocation:
    if not problem.allocation({}).is_plural:
        return Allocation(problem.agents, problem.objects, holdings)
    rows = (dict(zip(problem.objects, row, strict=True)) for row in holdings)
    return problem.allocation(dict(zip(problem.agents, rows, strict=True)))


def _best(scored: list[tuple[tuple[Number, ...], Holdings]]) -> tuple[tuple[Number, ...], Holdings]:
    """Rank by rank, keep what ties with the highest. Leximin ties close floats, and only equal fractions."""
    n_ranks = len(scored[0][0])
    for k in range(n_ranks):
        highest = max(score[k] for score, _ in scored)
        tie = tolerances.OPTIMAL * abs(highest) if n_ranks > 1 and isinstance(highest, float) else 0
        scored = [entry for entry in scored if entry[0][k] >= highest - tie]
    return scored[0]
