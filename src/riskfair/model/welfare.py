"""What is maximised, and whether before or after the risk resolves."""

import re
from collections.abc import Sequence
from enum import StrEnum
from math import prod
from typing import Any, ClassVar, Self

import numpy as np

from riskfair.display import counted, quoted
from riskfair.errors import InputError
from riskfair.model.arrays import Floats
from riskfair.model.labels import as_list, is_keyed, is_single, keys_and_values
from riskfair.model.quantities import AMOUNT, FINITE, Range, vector

Number = Any  # a float or a Fraction


class Aggregate(StrEnum):
    """The formula of a welfare. The evaluator and each engine list the ones that they know."""

    MINIMUM = "minimum"  # of u_i / e_i
    PRODUCT = "product"  # of u_i ^ (e_i / n)
    SUM = "sum"  # of u_i
    ORDERED = "ordered"  # a weighted sum of the sorted u_i / e_i
    TAIL = "tail"  # the mean of the minimum over its worst outcomes
    TARGET = "target"  # 1 if every u_i reaches her target, and else 0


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
    needs_risk: ClassVar[bool] = False  # it measures the spread of outcomes, so it has no ex-ante form
    level: float = 1.0  # the share of the probability, from the worst outcome up, that counts

    def __new__(cls, name: str) -> "Welfare":
        # Pickles from release 0.1 call `Welfare(name)`.
        return parse_welfare(name) if cls is Welfare else super().__new__(cls, name)

    @property
    def value(self) -> str:
        """Its name as plain text, with any parameters."""
        return str(self)

    @property
    def name(self) -> str:
        """The same in capitals."""
        return self.upper()

    def of(self, utilities: Sequence[Number], entitlements: Sequence[Number]) -> Number:
        """The definition, on the sure utilities of the entitled agents, and entitlements with a mean of 1."""
        raise NotImplementedError

    def in_words(self, weighted: bool) -> str:
        """What it measures, for agents whose entitlements differ or do not."""
        raise NotImplementedError

    def rank_weights(self, n_agents: int) -> Floats | None:
        """Of an ordered sum among so many entitled agents: from the lowest utility up, summing to 1."""
        return None

    def check_timing(self, timing: "Timing") -> None:
        """Raises `InputError` if the welfare has no form for this timing."""
        if self.needs_risk and timing is Timing.EX_ANTE:
            raise InputError(
                f"the {self} welfare measures how outcomes vary, which the expected utilities do not "
                'show: use the timing "ex-post"'
            )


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


class Gini(Welfare):
    aggregate = Aggregate.ORDERED
    concave = increasing = takes_negatives = True
    favours = "small"

    def of(self, utilities: Sequence[Number], entitlements: Sequence[Number]) -> Number:
        ranked = sorted(u / e for u, e in zip(utilities, entitlements, strict=True))
        weights = self._weights(len(ranked))
        return sum(w * v for w, v in zip(weights, ranked, strict=True)) / sum(weights)

    def in_words(self, weighted: bool) -> str:
        return (
            f"a mean of the utilities{' per unit of entitlement' * weighted}, in which the lower count more"
        )

    def rank_weights(self, n_agents: int) -> Floats:
        weights = np.array(self._weights(n_agents), dtype=float)
        weights /= weights[0]
        weights /= weights.sum()
        return weights

    def _weights(self, n_agents: int) -> Sequence[Number]:
        return range(2 * n_agents - 1, 0, -2)


class OWA(Gini):
    """An ordered weighted average: the range between the egalitarian and the utilitarian welfare.

    The utilities per unit of entitlement are sorted, lowest first, and then averaged with these weights.
    Its name, such as "owa:3,2,1", stands for it on the command line and in files. The welfare "gini" is the
    one with the weights 2n - 1, 2n - 3, ..., 1.

    Args:
        weights: One for each agent who has an entitlement. They may not be negative, nor rise, and are
            rescaled to sum to 1.

    Raises:
        InputError: The weights are negative, rising or all 0. On use, if their number is wrong.

    Example:
        >>> from riskfair import OWA, Problem
        >>> Problem([[4, 1], [1, 8]]).ex_post({0: [0], 1: [1]}, OWA([3, 1]))
        5.0
    """

    weights: tuple[Number, ...]

    def __new__(cls, weights: Any) -> Self:
        listed = as_list(weights, "the weights of OWA")
        given = vector(listed, AMOUNT, lambda rank: f"weight {rank + 1} of OWA")
        for rank in np.flatnonzero(given[1:] > given[:-1]).tolist():
            raise InputError(
                f"the weights of OWA rise from {_text(given[rank])} to {_text(given[rank + 1])}, but may "
                "not: the first is for whoever is worst off"
            )
        if not given.any():
            raise InputError("OWA needs a weight above 0")
        self = str.__new__(cls, "owa:" + ",".join(map(_text, given)))
        self.weights = tuple(int(w) if w == int(w) else w for w in given.tolist())
        return self

    def __getnewargs__(self) -> tuple[Any]:
        return (self.weights,)

    def in_words(self, weighted: bool) -> str:
        if len(set(self.weights)) > 1:
            return super().in_words(weighted)
        return f"the mean of the utilities{' per unit of entitlement' * weighted}"

    def __repr__(self) -> str:
        return f"OWA([{', '.join(map(_text, self.weights))}])"

    def _weights(self, n_agents: int) -> Sequence[Number]:
        if n_agents != len(self.weights):
            raise InputError(
                f"OWA has {counted(len(self.weights), 'weight')}, but needs one for each agent with an "
                f"entitlement, of whom there {'is' if n_agents == 1 else 'are'} {n_agents}"
            )
        return self.weights


class CVaR(Egalitarian):
    """Fairness on the bad days: the mean of the lowest utility over the worst `level` of the probability.

    At a level of 1 it is the egalitarian welfare. It is ex-post only. Its name, such as "cvar:0.25", stands
    for it on the command line and in files.

    Args:
        level: Above 0, and at most 1.

    Raises:
        InputError: The level is out of range.

    Example:
        >>> from riskfair import CVaR, Problem
        >>> Problem([[4, 1], [1, 8]], [0.75, 1]).ex_post({0: [0], 1: [1]}, CVaR(0.5))
        2.0
    """

    aggregate = Aggregate.TAIL
    needs_risk = True
    stated: Number  # the level, which may be a Fraction

    def __new__(cls, level: Any) -> Self:
        allowed = Range(1e-300, 1, "above 0 and at most 1, such as 0.25 for the worst quarter of outcomes")
        if not is_single(level) or isinstance(level, bool):
            raise InputError(f"the level of CVaR is {quoted(level)}, but must be {allowed.description}")
        (given,) = vector([level], allowed, lambda _: "the level of CVaR").tolist()
        self = str.__new__(cls, f"cvar:{_text(given)}")
        self.stated, self.level = given, float(given)
        return self

    def __getnewargs__(self) -> tuple[Any]:
        return (self.stated,)

    def __repr__(self) -> str:
        return f"CVaR({_text(self.level)})"

    def in_words(self, weighted: bool) -> str:
        return f"{super().in_words(weighted)}, in the worst {100 * self.level:g}% of outcomes"


class TargetChance(Welfare):
    """The chance that every agent with an entitlement has a utility of at least her target.

    Her utility includes her endowment. It is ex-post only. Its name, such as "target", "target:50" or
    "target:Ana=60,Ben=40", stands for it on the command line and in files.

    Args:
        targets: One number for all, or one for each agent, in order or by label. By default each agent's
            proportional share, as the audit reports it.

    Raises:
        InputError: A target is not a finite number. On use, if the targets do not fit the agents.

    Example:
        >>> from riskfair import Problem, TargetChance
        >>> Problem([[4, 1], [1, 8]], [0.75, 0.5]).ex_post({0: [0], 1: [1]}, TargetChance([4, 8]))
        0.375
    """

    aggregate = Aggregate.TARGET
    increasing = takes_negatives = needs_risk = True
    targets: Any

    def __new__(cls, targets: Any = None) -> Self:
        name = "target"
        if targets is not None:
            keys, given = keys_and_values(targets) if is_keyed(targets) else (None, targets)
            listed = [given] if is_single(given) else as_list(given, "the targets")
            values = vector(listed, FINITE, lambda _: "a target").tolist()
            if keys is None:
                name += ":" + ",".join(map(_text, values))
                targets = values[0] if is_single(given) else tuple(values)
            else:
                name += ":" + ",".join(f"{k}={_text(v)}" for k, v in zip(keys, values, strict=True))
                targets = dict(zip(keys, values, strict=True))
        self = str.__new__(cls, name)
        self.targets = targets
        return self

    def __getnewargs__(self) -> tuple[Any]:
        return (self.targets,)

    def __repr__(self) -> str:
        return f"TargetChance({'' if self.targets is None else repr(self.targets)})"

    def in_words(self, weighted: bool) -> str:
        return f"the chance that everyone gets her {'share' if self.targets is None else 'target'}"


EGALITARIAN = Egalitarian("egalitarian")
LEXIMIN = Leximin("leximin")
NASH = Nash("nash")
UTILITARIAN = Utilitarian("utilitarian")
GINI = Gini("gini")
WELFARES: dict[str, Welfare] = {
    str(each): each for each in (EGALITARIAN, LEXIMIN, NASH, UTILITARIAN, GINI, TargetChance())
}
WITH_PARAMETERS = {"owa": "owa:3,2,1", "cvar": "cvar:0.25"}  # each with an example


class Timing(StrEnum):
    """Ex-post takes the expectation of the welfare; ex-ante takes the welfare of the expectations."""

    EX_POST = "ex-post"
    EX_ANTE = "ex-ante"


def parse_welfare(welfare: object) -> Welfare:
    """From a welfare, or its name in any case, with any parameters after a colon."""
    if isinstance(welfare, Welfare):
        return welfare
    if isinstance(welfare, type) and issubclass(welfare, Welfare):
        raise InputError(f"the welfare is the class {welfare.__name__}: call it, as in CVaR(0.25)")
    parts = (
        re.fullmatch(r"([^:=(]*)(?:[:=](.*)|\((.*)\))?", welfare.strip())
        if isinstance(welfare, str)
        else None
    )
    family, text = (_letters(parts[1]), (parts[2] or parts[3] or "").strip()) if parts else ("", "")
    family = "target" if family == "targetchance" else family
    if text and family == "cvar":
        return CVaR(_number(text[:-1]) / 100 if text.endswith("%") else _number(text))
    if text and family == "owa":
        return OWA([_number(each) for each in text.strip("[]").split(",")])
    if text and family == "target":
        return TargetChance(_targets(text))
    if family in WITH_PARAMETERS:
        raise InputError(
            f"the welfare {quoted(welfare)} needs its parameters, as in {WITH_PARAMETERS[family]}"
        )
    if text or family not in WELFARES:
        raise _unknown("welfare", welfare, [*WELFARES, *WITH_PARAMETERS.values()])
    return WELFARES[family]


def parse_timing(timing: object) -> Timing:
    """From its name in any case, with or without the hyphen."""
    for each in Timing:
        if isinstance(timing, str) and _letters(timing) == _letters(each):
            return each
    raise _unknown("timing", timing, [str(each) for each in Timing])


def _letters(name: str) -> str:
    return re.sub(r"[\s_\u2010-\u2015-]", "", name).casefold()


def _unknown(noun: str, given: object, names: list[str]) -> InputError:
    return InputError(f"unknown {noun} {given!r}: choose one of {', '.join(map(repr, names))}")


def _targets(text: str) -> Any:
    if "=" not in text:
        numbers = [_number(each) for each in text.strip("[]").split(",")]
        return numbers if numbers[1:] else numbers[0]
    pairs = [(name.strip(), _number(each)) for name, each in re.findall(r"(.*?)=([^,=]*)(?:,|$)", text)]
    if len(dict(pairs)) < len(pairs) or "=" not in text.rsplit(",", 1)[-1]:
        raise InputError(f"expected one target for each agent, as in Ana=60,Ben=40, not {quoted(text)}")
    return dict(pairs)


def _number(text: str) -> Number:
    return vector([text.strip() if "/" in text else _float(text)], FINITE, lambda _: "a parameter").tolist()[
        0
    ]


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"the welfare's parameter {quoted(text.strip())} is not a number") from None


def _text(number: Number) -> str:
    """The shortest that reads back as the same number."""
    return str(number).removesuffix(".0")
