"""Evaluation straight from the paper's formulas: a sum over every state of nature.

If a problem holds any Fraction, all arithmetic is exact, except for the roots in Nash welfare.
"""

from collections.abc import Collection, Iterable

from riskfair.model.labels import Label
from riskfair.model.problem import Bundles, Problem, positions_of
from riskfair.model.welfare import Number, Timing, parse_timing, parse_welfare
from riskfair.reference.plain import PlainProblem
from riskfair.reference.welfare import PlainWelfare


def mixed(
    problem: Problem, allocation: Bundles, omega: Collection[Label], welfare: str = "egalitarian"
) -> Number:
    """mcu: the expected `welfare` of an `allocation` when only the objects in `omega` are at risk.

    The other objects of the `problem` have their mean quality, and the other groups their expected gain.
    An unknown name raises `InputError`, as does an `omega` that splits a group.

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
    parse_welfare(welfare).check_timing(Timing.EX_ANTE)
    return _expected_welfare(problem, allocation, at_risk(problem, Timing.EX_ANTE), welfare)


def ranked_utilities(problem: Problem, allocation: Bundles, timing: str = "ex-post") -> tuple[Number, ...]:
    """The expected lowest, second lowest, ... utility per unit of entitlement under an `allocation`.

    With the `timing` "ex-ante", these are the expected utilities in the `problem`, sorted. An unknown name
    raises `InputError`.

    Example:
        >>> from riskfair import Problem
        >>> ranked_utilities(Problem([[4, 1], [1, 6]], "1/3"), {0: [0], 1: [1]})
        (Fraction(4, 9), Fraction(26, 9))
    """
    plain = PlainProblem(problem)
    counts = problem.allocation(allocation).counts.tolist()
    return plain.ranks(plain.outcomes(counts, at_risk(problem, timing)))


def at_risk(problem: Problem, timing: str) -> range:
    return range(len(problem.objects) if parse_timing(timing) == Timing.EX_POST else 0)


def _expected_welfare(problem: Problem, allocation: Bundles, omega: Iterable[int], welfare: str) -> Number:
    plain, counts = PlainProblem(problem), problem.allocation(allocation).counts.tolist()
    return PlainWelfare(problem, plain, parse_welfare(welfare)).expected(plain.outcomes(counts, omega))
