"""The twins of the decision aids, and of `Problem.utilities`."""

from collections.abc import Iterable, Sequence

from riskfair.model.labels import Label
from riskfair.model.problem import Bundles, Problem, given_of
from riskfair.model.welfare import Number
from riskfair.reference.plain import PlainProblem
from riskfair.reference.search import Search, solve


def regret(problem: Problem, allocation: Bundles, welfare: str, timing: str) -> Number:
    """What the allocation loses against the optimum, relative to the larger of the two in size."""
    kept = Search(problem, welfare, timing).score(problem.allocation(allocation).counts.tolist())[0]
    best: Number = solve(problem, welfare, timing).value
    return (best - kept) / max(abs(best), abs(kept)) if best > kept else 0


def maximin_shares(problem: Problem, timing: str = "ex-ante") -> dict[Label, Number]:
    """Every value is None if no allocation obeys the rules."""
    return {
        agent: solve(problem.replace(weights=[hers] * len(problem.agents)), "egalitarian", timing).value
        for agent, hers in zip(problem.agents, given_of(problem).weights, strict=True)
    }


def utilities(
    problem: Problem, allocation: Bundles, states: Iterable[Sequence[Number]]
) -> list[list[Number]]:
    """Each state has a quality for every draw of `PlainProblem`."""
    plain = PlainProblem(problem)
    bundles = plain.bundles(problem.allocation(allocation).counts.tolist())
    return [[plain.utility(agent, bundle, state) for agent, bundle in enumerate(bundles)] for state in states]
