"""Evaluation straight from the paper's formulas: a sum over every state of nature.

If a problem holds any Fraction, all arithmetic is exact, except for the roots in Nash welfare.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import prod
from typing import Any

from riskfair.model.labels import Label
from riskfair.model.problem import Bundles, Problem, given_of, owners_of, positions_of
from riskfair.model.risk import Graded, Regimes, Scenarios
from riskfair.model.welfare import Number, Timing, Welfare, parse_timing, parse_welfare

State = tuple[Number, Sequence[Number]]  # its probability, and each object's quality


class PlainProblem:
    """A problem's numbers in plain lists, taken from the user's input and not from the kernels' arrays."""

    def __init__(self, problem: Problem) -> None:
        given = given_of(problem)
        data = [given.weights.tolist(), given.entitlements.tolist(), given.endowments.tolist()]
        data.append(_regimes(given.risk, len(problem.objects)))
        kind = Fraction if any(isinstance(number, Fraction) for number in _leaves(data)) else float
        self.weights, shares, self.endowments, regimes = _converted(data, kind)
        self.entitlements = [share / sum(shares) * len(shares) for share in shares]
        # (probability, each object's [(probability, quality), ...]) for each regime
        self.regimes = _distribution([(p, [_distribution(one) for one in grades]) for p, grades in regimes])
        self.means = [
            sum(p * chance * quality for p, grades in self.regimes for chance, quality in grades[j])
            for j in range(len(problem.objects))
        ]

    def states(self, omega: Collection[int]) -> Iterator[State]:
        """Every joint state of the objects in omega. The others have their mean quality."""
        for p, grades in self.regimes if omega else [(1, [])]:
            options = [grades[j] if j in omega else [(1, mean)] for j, mean in enumerate(self.means)]
            for state in product(*options):
                yield p * prod(chance for chance, _ in state), [quality for _, quality in state]

    def utility(self, agent: int, bundle: Iterable[int], qualities: Sequence[Number]) -> Number:
        return self.endowments[agent] + sum(self.weights[agent][j] * qualities[j] for j in bundle)

    def welfare(self, utilities: Sequence[Number], welfare: Welfare) -> Number:
        return welfare.of(utilities, self.entitlements)

    def ranks(self, outcomes: Iterable[tuple[Number, Sequence[Number]]]) -> tuple[Number, ...]:
        """The expected lowest, second lowest, ... utility per unit of entitlement."""
        expected = [0] * len(self.entitlements)
        for p, utilities in outcomes:
            ranked = sorted(u / e for u, e in zip(utilities, self.entitlements, strict=True))
            expected = [total + p * u for total, u in zip(expected, ranked, strict=True)]
        return tuple(expected)

    def outcomes(self, owners: Sequence[int], omega: Iterable[int]) -> Iterator[tuple[Number, list[Number]]]:
        """The probability of each state, and the agents' utilities in it."""
        bundles = bundles_of(owners, len(self.weights))
        for p, qualities in self.states({j for j in omega if owners[j] >= 0}):
            yield p, [self.utility(agent, bundle, qualities) for agent, bundle in enumerate(bundles)]


def mixed(
    problem: Problem, allocation: Bundles, omega: Collection[Label], welfare: str = "egalitarian"
) -> Number:
    """mcu: the expected `welfare` of an `allocation` when only the objects in `omega` are at risk.

    The other objects of the `problem` have their mean quality. An unknown name raises `InputError`.

    Example:
        >>> from riskfair import Problem
        >>> mixed(Problem([[4, 1], [1, 6]], "1/2"), {0: [0], 1: [1]}, omega=[0])
        Fraction(3, 2)
    """
    return _expected_welfare(problem, allocation, positions_of(problem, omega, "omega"), welfare)


def ex_post(problem: Problem, allocation: Bundles, welfare: str = "egalitarian") -> Number:
    """pcu: the expected `welfare` of an `allocation`, summed over the states of the `problem`.

    The twin of `Problem.ex_post`. An unknown name raises `InputError`.

    Example:
        >>> from riskfair import Problem
        >>> ex_post(Problem([[4, 1], [1, 6]], "1/3"), {0: [0], 1: [1]})
        Fraction(4, 9)
    """
    return _expected_welfare(problem, allocation, at_risk(problem, Timing.EX_POST), welfare)


def ex_ante(problem: Problem, allocation: Bundles, welfare: str = "egalitarian") -> Number:
    """acu: the `welfare` of the expected utilities that an `allocation` gives in the `problem`.

    The twin of `Problem.ex_ante`. An unknown name raises `InputError`.

    Example:
        >>> from riskfair import Problem
        >>> ex_ante(Problem([[4, 1], [1, 6]], "1/3"), {0: [0], 1: [1]})
        Fraction(4, 3)
    """
    return _expected_welfare(problem, allocation, at_risk(problem, Timing.EX_ANTE), welfare)


def ranked_utilities(problem: Problem, allocation: Bundles, timing: str = "ex-post") -> tuple[Number, ...]:
    """The expected lowest, second lowest, ... utility per unit of entitlement under an `allocation`.

    With the `timing` "ex-ante", the objects of the `problem` have their mean quality. An unknown name raises
    `InputError`.

    Example:
        >>> from riskfair import Problem
        >>> ranked_utilities(Problem([[4, 1], [1, 6]], "1/3"), {0: [0], 1: [1]})
        (Fraction(4, 9), Fraction(26, 9))
    """
    plain = PlainProblem(problem)
    return plain.ranks(plain.outcomes(owners_of(problem, allocation).tolist(), at_risk(problem, timing)))


def at_risk(problem: Problem, timing: str) -> range:
    return range(len(problem.objects) if parse_timing(timing) == Timing.EX_POST else 0)


def bundles_of(owners: Sequence[int], n_agents: int) -> list[tuple[int, ...]]:
    return [tuple(j for j, owner in enumerate(owners) if owner == agent) for agent in range(n_agents)]


def _expected_welfare(problem: Problem, allocation: Bundles, omega: Iterable[int], welfare: str) -> Number:
    plain, chosen = PlainProblem(problem), parse_welfare(welfare)
    outcomes = plain.outcomes(owners_of(problem, allocation).tolist(), omega)
    return sum(p * plain.welfare(utilities, chosen) for p, utilities in outcomes)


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
