"""Exhaustive search: try every allocation."""

import math
import time
from collections.abc import Iterator
from functools import cache
from itertools import product

from riskfair import tolerances
from riskfair.display import counted
from riskfair.model.allocation import Allocation
from riskfair.model.notices import notice
from riskfair.model.problem import Problem
from riskfair.model.welfare import Number, parse_timing, parse_welfare
from riskfair.reference.evaluation import at_risk
from riskfair.reference.plain import Holdings, PlainProblem
from riskfair.reference.rules import PlainRules
from riskfair.reference.welfare import PlainWelfare
from riskfair.solution import Solution, Status

# A step is one agent's utility in one state under one allocation. These take about a minute.
_MOST_STEPS = 6 * 10**7
_STEPS_TO_LIST = 20  # what it costs, per agent, to make an allocation and check its rules

Score = tuple[Number, ...]  # the value, or under leximin every rank


class Search:
    """Scores the allocations of one problem, each in every state."""

    def __init__(self, problem: Problem, welfare: str, timing: str) -> None:
        self.began, self.problem = time.perf_counter(), problem
        self.welfare, self.timing = parse_welfare(welfare), parse_timing(timing)
        self.welfare.check_timing(self.timing)
        self.plain = plain = PlainProblem(problem)
        self.judge = PlainWelfare(problem, plain, self.welfare)
        omega = plain.draws(at_risk(problem, timing))
        _warn_if_long(problem, plain, omega)
        states, sure = list(plain.states(omega)), plain.sure_groups(omega)
        self.chances = [p for p, _ in states]

        @cache
        def utilities(agent: int, bundle: tuple[int, ...]) -> list[Number]:
            return [plain.utility(agent, bundle, qualities, sure) for _, qualities in states]

        self.utilities = utilities
        self._check_signs()

    def score(self, holdings: Holdings) -> Score:
        columns = [self.utilities(*held) for held in enumerate(self.plain.bundles(holdings))]
        outcomes = zip(self.chances, zip(*columns, strict=True), strict=True)
        return self.plain.ranks(outcomes) if self.welfare.lexicographic else (self.judge.expected(outcomes),)

    def solution(self, score: Score | None, holdings: Holdings | None) -> Solution:
        floor = -math.inf if self.problem.chores or min(self.plain.endowments) < 0 else 0.0
        return Solution(
            problem=self.problem,
            welfare=self.welfare,
            timing=self.timing,
            status=Status.INFEASIBLE if holdings is None else Status.OPTIMAL,
            allocation=None if holdings is None else _allocation(self.problem, holdings),
            value=None if score is None else score[0],
            bound=floor if score is None else score[0],
            seconds=time.perf_counter() - self.began,
            method="reference",
            proven_by="reference",
        )

    def _check_signs(self) -> None:
        """An agent is worst off with every chore not forbidden to her, and only her required goods."""
        problem, plain, rules = self.problem, self.plain, PlainRules(self.problem)
        for agent in plain.counted:
            worst = [
                rules.most_each(agent, j) if label in problem.chores else rules.required[agent][j]
                for j, label in enumerate(problem.objects)
            ]
            (bundle,) = plain.bundles([worst])
            plain.check_sign(agent, min(self.utilities(agent, bundle)), self.welfare)


def solve(problem: Problem, welfare: str = "egalitarian", timing: str = "ex-post") -> Solution:
    """The best allocation of the `problem`, by trying each in each state. There is no time limit.

    `welfare` and `timing` are those of `Solver`; an unknown one raises `InputError`, as does Nash welfare
    where a utility can be negative. The status is "optimal" or "infeasible". If the search may take more
    than about a minute, a `RuntimeWarning` says so before it begins.

    Example:
        >>> from riskfair import Problem
        >>> solve(Problem([[4, 1], [1, 6]], "1/3")).value
        Fraction(4, 9)
    """
    search = Search(problem, welfare, timing)
    scored: dict[Score, Holdings] = {}  # the first allocation with each score that may be best
    lowest_kept = -math.inf
    for holdings in allocations(problem):
        score = search.score(holdings)
        if score[0] >= lowest_kept:
            scored.setdefault(score, holdings)
            lowest_kept = max(lowest_kept, _lowest_tie(score[0], len(score)))
    return search.solution(*best_of(list(scored.items()))) if scored else search.solution(None, None)


def _warn_if_long(problem: Problem, plain: PlainProblem, omega: set[int]) -> None:
    """Counts without listing, since the list of states alone may not fit in memory."""
    rules = PlainRules(problem)
    n_allocations = math.prod(
        _most_columns(rules, j, rules.bind or label in problem.chores)
        for j, label in enumerate(problem.objects)
    )
    n_states = sum(math.prod(len(grades[plain.drawn[k]]) for k in omega) for _, grades in plain.regimes)
    n_states = n_states if omega else 1
    # Listing a state costs about as much as judging an allocation in it, once for each draw.
    steps = n_allocations * (n_states + _STEPS_TO_LIST) * len(plain.agents) + n_states * len(omega)
    if steps > _MOST_STEPS:
        notice(
            f"reference.solve may not finish: it has no time limit, and tries up to "
            f"{_roughly(n_allocations, 'allocation')} in {_roughly(n_states, 'state')}. "
            "It suits about 4 agents and 7 objects: use Solver for more",
            RuntimeWarning,
        )


def _most_columns(rules: PlainRules, j: int, may_be_left: bool) -> int:
    """At most how many ways to share out one object are tried."""
    agents = range(len(rules.agents))
    takers = sum(rules.most_each(i, j) > rules.required[i][j] for i in agents)
    units = max(rules.given_out[j][1] - sum(rules.required[i][j] for i in agents), 0)
    if rules.seated[j]:
        most = min(units, takers)
        return sum(math.comb(takers, n) for n in range(0 if may_be_left else most, most + 1))
    places = takers + (may_be_left and rules.given_out[j][0] < rules.given_out[j][1])
    return math.comb(units + places - 1, units) if places else 1


def _roughly(count: int, noun: str) -> str:
    return counted(count, noun) if count < 10**9 else f"about 10^{math.log10(count):.0f} {noun}s"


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


def best_of(scored: list[tuple[Score, Holdings]]) -> tuple[Score, Holdings]:
    """Rank by rank, keep what ties with the highest."""
    n_ranks = len(scored[0][0])
    for k in range(n_ranks):
        lowest = _lowest_tie(max(score[k] for score, _ in scored), n_ranks)
        scored = [entry for entry in scored if entry[0][k] >= lowest]
    return scored[0]


def _lowest_tie(highest: Number, n_ranks: int) -> Number:
    """Leximin ties close floats, and only equal fractions."""
    return highest - (tolerances.OPTIMAL * abs(highest) if n_ranks > 1 and isinstance(highest, float) else 0)
