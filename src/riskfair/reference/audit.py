"""The audit, straight from its definitions: a sum over every state of nature."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from math import prod
from typing import Any

from riskfair.model.labels import json_label
from riskfair.model.problem import Bundles, Problem, given_of
from riskfair.model.welfare import Number, TargetChance, Welfare, parse_welfare
from riskfair.reference.plain import Group, PlainProblem
from riskfair.reference.welfare import PlainWelfare

# Amounts this close, relatively, count as equal.
TIE = 2.0**-40
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}

Qualities = Sequence[Number]  # by draw
Amounts = Sequence[Number]  # by draw: the units that count in a bundle or a share
Terms = list[Number]  # kept apart, because a tie is relative to their sizes and they may cancel


def audit(problem: Problem, allocation: Bundles, welfare: str = "egalitarian") -> dict[str, Any]:
    """The figures of `riskfair.audit(problem, allocation, welfare)`, named and nested as in its `to_dict()`.

    Nothing is sampled, so there are no margins. An unknown name raises `InputError`, and so does a negative
    utility under Nash welfare.

    Example:
        >>> from riskfair import Problem
        >>> audit(Problem([[4, 1], [1, 6]], "1/3"), {0: [0], 1: [1]})["agents"][0]["chance_of_nothing"]
        Fraction(2, 3)
    """
    world, chosen = _World(problem, allocation), parse_welfare(welfare)
    agents, means = world.agents, world.means
    post = world.welfare(chosen, world.states)
    ante = None if chosen.needs_risk else world.welfare(chosen, [(1, means)])

    pairs = [(i, k) for i in agents for k in agents if world.envies(i, k, means)]
    still_envies = [list(world.envies_after_removals(i, k)) for i, k in pairs]
    figures = {
        "ex_post": post,
        "ex_ante": ante,
        "timing_effect": None if ante is None else (ante - post) / (max(abs(ante), abs(post)) or 1),
        "ef": not pairs,
        "efx": not any(any(removals) for removals in still_envies),
        "ef1": not any(all(removals) for removals in still_envies),
        "chance_of_envy": world.mean(lambda q: any(world.envies(i, k, q) for i in agents for k in agents)),
        "chance_of_all_shares": world.welfare(TargetChance(), world.states),
        "bundle_values": [[sum(world.worth(i, bundle, means)) for bundle in world.bundles] for i in agents],
        "envy_chances": [[world.envy_chance(i, k) for k in agents] for i in agents],
        "agents": [
            _agent(world, i) | {"envies": [problem.agents[k] for k in agents if (i, k) in pairs]}
            for i in agents
        ],
    }
    loads = list(_loads(problem, world.counts))
    return figures | {"loads": loads} if loads else figures


class _World:
    """A draw is one copy of an object, or else a whole object, since parts and seats share one fate."""

    def __init__(self, problem: Problem, allocation: Bundles) -> None:
        plain, given = PlainProblem(problem), given_of(problem)
        kind = type(plain.regimes[0][0])  # Fraction if any number of the problem is one, or else float
        self.problem, self.plain, self.agents = problem, plain, range(len(problem.agents))
        self.counts = problem.allocation(allocation).counts.tolist()
        claims = [kind(claim) for claim in given.entitlements.tolist()]
        self.counted = [i for i in self.agents if claims[i]]
        self.fractions = [claim / sum(claims) for claim in claims]
        self.entitlements = [fraction * len(self.counted) for fraction in self.fractions]
        self.endowments = [kind(endowment) for endowment in given.endowments.tolist()]

        # By draw: its object, and by agent what a unit is worth, the units held, and those in her share.
        objects, gains, bundles, shares = [], [], [], []
        for j, label in enumerate(problem.objects):
            is_chore, parts = label in problem.chores, problem.parts.get(label, 1)
            held, claimed = [row[j] for row in self.counts], [parts * f for f in self.fractions]
            if (seats := problem.seats.get(label)) is not None:
                least, most = seats if isinstance(seats, tuple) else (seats, seats)
                claimed = [min((least if is_chore else most) * f, 1) for f in self.fractions]
            draws = [held]
            if label in problem.copies:
                holders = [i for i in self.agents for _ in range(held[i])]
                holders += [-1] * (problem.copies[label] - len(holders))
                draws = [[int(i == holder) for i in self.agents] for holder in holders]
            for draw in draws:
                objects.append(j)
                gains.append(
                    [kind(w) / (-parts if is_chore else parts) for w in given.weights[:, j].tolist()]
                )
                bundles.append(draw)
                shares.append(claimed)
        self.gains, self.bundles, self.shares = (
            [[draw[i] for draw in table] for i in self.agents] for table in (gains, bundles, shares)
        )
        self.states = [
            (p * prod(chance for chance, _ in state), [quality for _, quality in state])
            for p, grades in plain.regimes
            for state in product(*(grades[j] for j in objects))
        ]
        self.means = [sum(p * q[draw] for p, q in self.states) for draw in range(len(objects))]
        self.draw_of = {j: objects.index(j) for j in plain.grouped}

    def mean(self, figure: Callable[[Qualities], Number]) -> Number:
        """An expectation, or the chance of an event."""
        return sum(p * figure(qualities) for p, qualities in self.states)

    def worth(self, i: int, amounts: Amounts, q: Qualities) -> Terms:
        """In one state, or in expectation if `q` is `means`."""
        grouped = self.draw_of.values()
        terms = [
            self.gains[i][k] * units * q[k] for k, units in enumerate(amounts) if units and k not in grouped
        ]
        return terms + [self.group_worth(i, group, amounts, q) for group in self.plain.groups]

    def group_worth(self, i: int, group: Group, amounts: Amounts, q: Qualities) -> Number:
        """A bundle has 1 of each member that it holds, and a share the same fraction of all."""
        held = tuple(j for j in group if amounts[self.draw_of[j]])
        fraction = max(amounts[self.draw_of[j]] for j in group)
        if q is self.means:
            return fraction * self.plain.mean_gain(i, group, held)
        qualities = [q[self.draw_of[j]] if j in group else 0 for j in range(max(group) + 1)]
        return fraction * self.plain.group_gain(i, group, held, qualities)

    def loses_worth(self, i: int, amounts: Amounts, draw: int) -> bool:
        """Whether taking that good from the bundle lowers its expected worth to her."""
        for group in self.plain.groups:
            if any(self.draw_of[j] == draw for j in group):
                before, after = (
                    self.group_worth(i, group, each, self.means)
                    for each in (amounts, _less_one(amounts, draw))
                )
                return not _reaches([after], [before])
        return bool(self.gains[i][draw] * self.means[draw] > 0)

    def utility(self, i: int, q: Qualities) -> Terms:
        return [self.endowments[i], *self.worth(i, self.bundles[i], q)]

    def welfare(self, welfare: Welfare, states: Sequence[tuple[Number, Qualities]]) -> Number:
        outcomes = [(p, [_total(self.utility(i, q)) for i in self.agents]) for p, q in states]
        return PlainWelfare(self.problem, self.plain, welfare).expected(outcomes)

    def prefers(self, i: int, k: int, own: Amounts, other: Amounts, q: Qualities) -> bool:
        """own / e_i < other / e_k, multiplied out so that an entitlement may be 0."""
        mine = [term * self.entitlements[k] for term in self.worth(i, own, q)]
        return not _reaches(mine, [term * self.entitlements[i] for term in self.worth(i, other, q)])

    def envies(self, i: int, k: int, q: Qualities) -> bool:
        return self.prefers(i, k, self.bundles[i], self.bundles[k], q)

    def envies_after_removals(self, i: int, k: int) -> Iterator[bool]:
        """In expectation, without each unit of a good in his bundle, and of a chore in hers."""
        own, other = self.bundles[i], self.bundles[k]
        for draw, mean in enumerate(self.means):
            if other[draw] and self.loses_worth(i, other, draw):
                yield self.prefers(i, k, own, _less_one(other, draw), self.means)
            if own[draw] and self.gains[i][draw] * mean < 0:
                yield self.prefers(i, k, _less_one(own, draw), other, self.means)

    def envy_chance(self, i: int, k: int) -> Number:
        return self.mean(lambda q: self.envies(i, k, q))

    def is_worst_off(self, i: int, q: Qualities) -> bool:
        standings = {k: [term / self.entitlements[k] for term in self.utility(k, q)] for k in self.counted}
        return i in standings and all(_reaches(standing, standings[i]) for standing in standings.values())


def _agent(world: _World, i: int) -> dict[str, Any]:
    def gain(q: Qualities) -> Terms:
        return world.worth(i, world.bundles[i], q)

    def share(q: Qualities) -> Terms:
        return world.worth(i, world.shares[i], q)

    outcomes = sorted((sum(world.utility(i, q)), p) for p, q in world.states)
    mean_gain, target = world.mean(lambda q: sum(gain(q))), share(world.means)
    return {
        "expected": world.mean(lambda q: sum(world.utility(i, q))),
        "spread": world.mean(lambda q: (sum(gain(q)) - mean_gain) ** 2) ** 0.5,
        "lowest": outcomes[0][0],
        **{name: _quantile(outcomes, fraction) for name, fraction in QUANTILES.items()},
        "highest": outcomes[-1][0],
        "share": sum(target),
        "chance_of_nothing": world.mean(lambda q: not any(gain(q))),
        "chance_of_worst_off": world.mean(lambda q: world.is_worst_off(i, q)),
        "chance_of_share": world.mean(lambda q: _reaches(gain(q), target)),
        "chance_of_realized_share": world.mean(lambda q: _reaches(gain(q), share(q))),
        "chance_of_envy": world.mean(lambda q: any(world.envies(i, k, q) for k in world.agents)),
    }


def _loads(problem: Problem, counts: list[list[int]]) -> Iterator[dict[str, Any]]:
    def bound(side: Any, agent: Any) -> Any:
        return side.get(agent) if isinstance(side, dict) else side

    given_out = [
        min(sum(column), 1) if label in problem.seats else sum(column)
        for label, column in zip(problem.objects, zip(*counts, strict=True), strict=True)
    ]
    for position, limit in enumerate(problem.limits, 1):
        for agent, held in [(None, given_out)] if limit.total else zip(problem.agents, counts, strict=True):
            least, most = bound(limit.at_least, agent) or None, bound(limit.at_most, agent)
            if least is None and most is None:
                continue
            load = sum(
                limit.sizes.get(label, 0) * count / problem.parts.get(label, 1)
                for label, count in zip(problem.objects, held, strict=True)
            )
            yield {
                "limit": f"limit {position}" if limit.name is None else limit.name,
                "total": limit.total,
                "agent": None if limit.total else json_label(agent),
                "load": load,
                "at_least": least,
                "at_most": most,
                "met": _reaches([load], [least or 0]) and (most is None or _reaches([most], [load])),
            }


def _less_one(amounts: Amounts, draw: int) -> Amounts:
    return [units - (place == draw) for place, units in enumerate(amounts)]


def _quantile(outcomes: list[tuple[Number, Number]], fraction: float) -> Number:
    below = 0
    for utility, p in outcomes[:-1]:
        below += p
        if below >= fraction - TIE:
            return utility
    return outcomes[-1][0]


def _total(terms: Terms) -> Number:
    """Their sum, or 0 if they cancel but for rounding."""
    total = sum(terms)
    return total if abs(total) > TIE * sum(map(abs, terms)) else 0 * abs(total)


def _reaches(amount: Terms, target: Terms) -> bool:
    return bool(sum(amount) - sum(target) >= -TIE * max(sum(map(abs, amount)), sum(map(abs, target))))
