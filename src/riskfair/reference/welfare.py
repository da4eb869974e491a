"""The expected welfare of a list of outcomes, straight from each welfare's definition."""

from collections.abc import Iterable, Sequence

from riskfair import tolerances
from riskfair.errors import InputError
from riskfair.model.labels import Axis
from riskfair.model.problem import Problem
from riskfair.model.quantities import FINITE, per_label
from riskfair.model.welfare import OWA, CVaR, Gini, Number, TargetChance, Welfare
from riskfair.reference.plain import PlainProblem
from riskfair.reference.rules import PlainRules

Outcomes = Iterable[tuple[Number, Sequence[Number]]]  # each a probability, and every agent's utility


class PlainWelfare:
    def __init__(self, problem: Problem, plain: PlainProblem, welfare: Welfare) -> None:
        self.plain, self.welfare = plain, welfare
        n = len(plain.counted)
        weights = welfare.weights if isinstance(welfare, OWA) else [2 * (n - k) - 1 for k in range(n)]
        if len(weights) != n:
            raise InputError(f"OWA needs one weight for each agent with an entitlement: {n} in all")
        self.rank_weights = [plain.kind(weight) for weight in weights]
        self.targets = _targets(problem, plain, welfare) if isinstance(welfare, TargetChance) else {}
        self.enough = {i: t - _leniency(problem, plain, i, t) for i, t in self.targets.items()}

    def expected(self, outcomes: Outcomes) -> Number:
        plain, welfare = self.plain, self.welfare
        if isinstance(welfare, Gini):
            pairs = zip(self.rank_weights, plain.ranks(outcomes), strict=True)
            return sum(weight * rank for weight, rank in pairs) / sum(self.rank_weights)
        if isinstance(welfare, TargetChance):
            return sum(p * all(u[i] >= least for i, least in self.enough.items()) for p, u in outcomes)
        if isinstance(welfare, CVaR):
            lowest = [(min(u[i] / plain.entitlements[i] for i in plain.counted), p) for p, u in outcomes]
            return _tail_mean(lowest, plain.kind(welfare.stated))
        return sum(p * plain.welfare(utilities, welfare) for p, utilities in outcomes)


def shares(problem: Problem, plain: PlainProblem) -> list[Number]:
    """Each agent's fraction of what she would expect from the whole stock, but at most one seat of each."""
    rules, found = PlainRules(problem), []
    for agent, entitlement in enumerate(plain.entitlements):
        fraction = entitlement / len(plain.counted)
        share = fraction * sum(plain.mean_gain(agent, group, group) for group in plain.groups)
        for j, (least, most) in enumerate(rules.given_out):
            units = fraction * (least if problem.objects[j] in problem.chores else most)
            if j not in plain.grouped:
                share += (
                    (min(units, 1) if rules.seated[j] else units) * plain.gains[agent][j] * plain.means[j]
                )
        found.append(share)
    return found


def _targets(problem: Problem, plain: PlainProblem, welfare: TargetChance) -> dict[int, Number]:
    """Of the agents who have an entitlement."""
    if welfare.targets is None:
        targets = shares(problem, plain)
    else:
        targets = per_label(welfare.targets, Axis("agent", problem.agents), "target", FINITE).tolist()
    return {agent: plain.kind(targets[agent]) for agent in plain.counted}


def _leniency(problem: Problem, plain: PlainProblem, agent: int, target: Number) -> Number:
    """A utility may miss its target by the rounding of the target, and of gains and costs that cancel."""
    terms = [plain.endowments[agent]]
    for gain, j in zip(plain.gains[agent], plain.drawn, strict=True):
        terms.append(gain * problem.parts.get(problem.objects[j], 1))
    cancelled = min(sum(term for term in terms if term > 0), -sum(term for term in terms if term < 0))
    sizes = [abs(each) for each in (terms[0], *plain.gains[agent], target) if each]
    share, most = (
        plain.kind(tolerances.TARGET),
        plain.kind(tolerances.TARGET_CANCELLED) * min(sizes, default=0),
    )
    return share * abs(target) + min(share * cancelled, most)


def _tail_mean(outcomes: list[tuple[Number, Number]], level: Number) -> Number:
    """Of (utility, probability) pairs: the mean over the lowest `level` of the probability."""
    if level == 1:
        return sum(utility * p for utility, p in outcomes)
    total, left = 0, level
    for utility, p in sorted(outcomes):
        total += utility * min(p, left)
        left -= p
        if left <= tolerances.LEVEL * level:
            break
    return total / level
