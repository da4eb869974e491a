"""What is maximised, and whether before or after the risk resolves."""

from collections.abc import Sequence
from enum import StrEnum
from math import prod
from typing import Any, ClassVar

from riskfair.errors import InputError

Number = Any  # a float or a Fraction


class Aggregate(StrEnum):
    """The formula of a welfare. The evaluator and each engine list the ones that they know."""

    MINIMUM = "minimum"  # of u_i / e_i
    PRODUCT = "product"  # of u_i ^ (e_i / n)
    SUM = "sum"  # of u_i


class Welfare(str):
    """A welfare: its name, and a declaration of what it is.

    Code asks what a welfare declares, and never which one it is. The defaults promise nothing, so a subclass
    that declares too little is declined.
    """

    aggregate: ClassVar[str | None] = None
    concave: ClassVar[bool] = False  # in the utilities, so that removing risk cannot lower it
    increasing: ClassVar[bool] = False  # it never falls when a utility rises
    linear: ClassVar[bool] = False  # it depends on the expected utilities alone
    lexicographic: ClassVar[bool] = False  # ties go to the expected second lowest utility, and so on
    needs_everyone: ClassVar[bool] = False  # among goods, it is 0 in a state where one utility is
    takes_negatives: ClassVar[bool] = False  # it is defined where a utility is below 0
    favours: ClassVar[str | None] = None  # whoever reports "small" or "large" weights, if the scale matters

    def __new__(cls, name: str) -> "Welfare":
        # Pickles from release 0.1 call `Welfare(name)`.
        return parse_welfare(name) if cls is Welfare else super().__new__(cls, name)

    @property
    def value(self) -> str:
        return str(self)

    @property
    def name(self) -> str:
        return self.upper()

    def of(self, utilities: Sequence[Number], entitlements: Sequence[Number]) -> Number:
        """The definition, on the sure utilities of the entitled agents, and entitlements with a mean of 1."""
        raise NotImplementedError

    def in_words(self, weighted: bool) -> str:
        """What it measures, for agents whose entitlements differ or do not."""
        raise NotImplementedError


class Egalitarian(Welfare):
    aggregate = Aggregate.MINIMUM
    concave = increasing = needs_everyone = takes_negatives = True
    favours = "small"

    def of(self, utilities: Sequence[Number], entitlements: Sequence[Number]) -> Number:
        return min(u / e for u, e in zip(utilities, entitlements, strict=True))

    def in_words(self, weighted: bool) -> str:
        return "the utility of whoever is worst off" + ", per unit of entitlement" * weighted


class Leximin(Egalitarian):
    lexicographic = True

    def in_words(self, weighted: bool) -> str:
        return f"{super().in_words(weighted)} (the next worst off breaks ties)"


class Nash(Welfare):
    aggregate = Aggregate.PRODUCT
    concave = increasing = needs_everyone = True

    def of(self, utilities: Sequence[Number], entitlements: Sequence[Number]) -> Number:
        return prod(u ** (e / len(utilities)) for u, e in zip(utilities, entitlements, strict=True))

    def in_words(self, weighted: bool) -> str:
        return f"the {'weighted ' * weighted}geometric mean of the utilities"


class Utilitarian(Welfare):
    aggregate = Aggregate.SUM
    concave = increasing = linear = takes_negatives = True
    favours = "large"

    def of(self, utilities: Sequence[Number], entitlements: Sequence[Number]) -> Number:
        return sum(utilities)

    def in_words(self, weighted: bool) -> str:
        return "the sum of all utilities"


EGALITARIAN = Egalitarian("egalitarian")
LEXIMIN = Leximin("leximin")
NASH = Nash("nash")
UTILITARIAN = Utilitarian("utilitarian")
WELFARES: dict[str, Welfare] = {str(each): each for each in (EGALITARIAN, LEXIMIN, NASH, UTILITARIAN)}


class Timing(StrEnum):
    """Ex-post takes the expectation of the welfare; ex-ante takes the welfare of the expectations."""

    EX_POST = "ex-post"
    EX_ANTE = "ex-ante"


def parse_welfare(welfare: object) -> Welfare:
    return welfare if isinstance(welfare, Welfare) else WELFARES[_chosen("welfare", welfare, list(WELFARES))]


def parse_timing(timing: object) -> Timing:
    return Timing(_chosen("timing", timing, [str(each) for each in Timing]))


def _chosen(noun: str, given: object, names: list[str]) -> str:
    if isinstance(given, str) and given in names:
        return given
    raise InputError(f"unknown {noun} {given!r}: choose one of {', '.join(map(repr, names))}")
