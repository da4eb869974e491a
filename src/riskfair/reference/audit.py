"""The audit, straight from its definitions: a sum over every state of nature."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from riskfair.model.problem import Bundles, Problem, owners_of
from riskfair.model.welfare import Number
from riskfair.reference.evaluation import PlainProblem, bundles_of, ex_ante, ex_post

# Amounts this close, relatively, count as equal.
TIE = 2.0**-40
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}

Qualities = Sequence[Number]


def audit(problem: Problem, allocation: Bundles, welfare: str = "egalitarian") -> dict[str, Any]:
    """The figures of `riskfair.audit(problem, allocation, welfare)`, named and nested as in its `to_dict()`.

    Nothing is sampled, so there are no margins. An unknown name raises `InputError`.

    Example:
        >>> from riskfair import Problem
        >>> audit(Problem([[4, 1], [1, 6]], "1/3"), {0: [0], 1: [1]})["agents"][0]["chance_of_nothing"]
        Fraction(2, 3)
    """
    world = _World(problem, allocation)
    agents, means = world.agents, world.plain.means
    post, ante = ex_post(problem, allocation, welfare), ex_ante(problem, allocation, welfare)

    # For each pair, the other's bundle less one object that is worth something to the first.
    pairs = [(i, k) for i in agents for k in agents if world.envies(i, k, means)]
    still_envies = [
        [world.envies(i, k, means, without=j) for j in world.bundles[k] if world.worth(i, [j], means) > 0]
        for i, k in pairs
    ]
    return {
        "ex_post": post,
        "ex_ante": ante,
        "timing_effect": (ante - post) / ante if ante else 0,
        "ef": not pairs,
        "efx": not any(any(removals) for removals in still_envies),
        "ef1": not any(all(removals) for removals in still_envies),
        "chance_of_envy": world.mean(lambda q: any(world.envies(i, k, q) for i in agents for k in agents)),
        "bundle_values": [[world.worth(i, bundle, means) for bundle in world.bundles] for i in agents],
        "envy_chances": [[world.envy_chance(i, k) for k in agents] for i in agents],
        "agents": [
            _agent(world, i) | {"envies": [problem.agents[k] for k in agents if (i, k) in pairs]}
            for i in agents
        ],
    }


class _World:
    def __init__(self, problem: Problem, allocation: Bundles) -> None:
        self.plain = PlainProblem(problem)
        self.agents, self.objects = range(len(problem.agents)), range(len(problem.objects))
        self.bundles = bundles_of(owners_of(problem, allocation).tolist(), len(self.agents))
        self.states = list(self.plain.states(self.objects))

    def mean(self, figure: Callable[[Qualities], Number]) -> Number:
        """An expectation, or the chance of an event."""
        return sum(p * figure(qualities) for p, qualities in self.states)

    def worth(self, i: int, objects: Iterable[int], q: Qualities) -> Number:
        return sum(self.plain.weights[i][j] * q[j] for j in objects)

    def utility(self, i: int, q: Qualities) -> Number:
        return self.plain.utility(i, self.bundles[i], q)

    def share(self, i: int, q: Qualities) -> Number:
        return self.worth(i, self.objects, q) * self.plain.entitlements[i] / len(self.agents)

    def envies(self, i: int, k: int, q: Qualities, without: int | None = None) -> bool:
        own = self.worth(i, self.bundles[i], q) / self.plain.entitlements[i]
        other = self.worth(i, (j for j in self.bundles[k] if j != without), q) / self.plain.entitlements[k]
        return not _reaches(own, other)

    def envy_chance(self, i: int, k: int) -> Number:
        return self.mean(lambda q: self.envies(i, k, q))

    def is_worst_off(self, i: int, q: Qualities) -> bool:
        standings = [self.utility(k, q) / self.plain.entitlements[k] for k in self.agents]
        return all(_reaches(standing, standings[i]) for standing in standings)


def _agent(world: _World, i: int) -> dict[str, Any]:
    def gain(q: Qualities) -> Number:
        return world.worth(i, world.bundles[i], q)

    outcomes = sorted((world.utility(i, q), p) for p, q in world.states)
    mean_gain, share = world.mean(gain), world.share(i, world.plain.means)
    return {
        "expected": world.mean(lambda q: world.utility(i, q)),
        "spread": world.mean(lambda q: (gain(q) - mean_gain) ** 2) ** 0.5,
        "lowest": outcomes[0][0],
        **{name: _quantile(outcomes, fraction) for name, fraction in QUANTILES.items()},
        "highest": outcomes[-1][0],
        "share": share,
        "chance_of_nothing": world.mean(lambda q: gain(q) == 0),
        "chance_of_worst_off": world.mean(lambda q: world.is_worst_off(i, q)),
        "chance_of_share": world.mean(lambda q: _reaches(gain(q), share)),
        "chance_of_realized_share": world.mean(lambda q: _reaches(gain(q), world.share(i, q))),
        "chance_of_envy": world.mean(lambda q: any(world.envies(i, k, q) for k in world.agents)),
    }


def _quantile(outcomes: list[tuple[Number, Number]], fraction: float) -> Number:
    below = 0
    for utility, p in outcomes[:-1]:
        below += p
        if below >= fraction - TIE:
            return utility
    return outcomes[-1][0]


def _reaches(amount: Number, target: Number) -> bool:
    return bool(amount >= target * (1 - TIE))
