"""The twin of `solving.served`: the best allocation where every one has the value 0."""

from collections.abc import Sequence
from math import prod

from riskfair.model.problem import Problem
from riskfair.model.welfare import Aggregate, Number, parse_welfare
from riskfair.reference.evaluation import at_risk
from riskfair.reference.plain import Holdings, PlainProblem


def score_for_served(problem: Problem, holdings: Holdings, welfare: str, timing: str) -> tuple[int, Number]:
    """How many entitled agents have a chance of some utility, and the expected welfare among them."""
    plain = PlainProblem(problem)
    bundles = plain.bundles(holdings)
    served = [agent for agent in plain.counted if plain.expected_utility(agent, bundles[agent]) > 0]
    if not served:
        return 0, 0

    def among_served(utilities: Sequence[Number]) -> Number:
        if parse_welfare(welfare).aggregate == Aggregate.PRODUCT:
            return prod(utilities[i] ** (plain.entitlements[i] / len(plain.counted)) for i in served)
        return min(utilities[i] / plain.entitlements[i] for i in served)

    outcomes = plain.outcomes(holdings, at_risk(problem, timing))
    return len(served), sum(p * among_served(utilities) for p, utilities in outcomes)
