"""A condition on a measurement, such as "<=3", "0..8" or "clear,sunny"."""

import re
from dataclasses import dataclass

import numpy as np

from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files import cells, names
from riskfair.files.figures import Floats
from riskfair.files.history import units
from riskfair.files.sheet import Mask

_SIGNS = str.maketrans({"\u2264": "<=", "\u2265": ">=", "\u2260": "!="})
_COMPARISON = re.compile(r"(<=|>=|==|!=|<>|<|>|=|)\s*([^<>=!].*)")
_RANGE = re.compile(r"(.+?)\s*(?:\.\.|\sto\s|(?<=[\d%])\s*[-\u2013](?=\s*\d))\s*(.+)")
_OPERATORS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


@dataclass(frozen=True)
class Condition:
    """It holds within all the `bounds`, or for one of the `choices`, unless `negated`."""

    text: str
    bounds: tuple[tuple[str, float], ...] = ()
    choices: tuple[str, ...] = ()
    negated: bool = False
    unit: str = ""  # of the bounds, as in "<1 mm"

    @property
    def words(self) -> set[str]:
        return {names.loose(choice) for choice in self.choices if _number(choice) is None}

    @property
    def numbers(self) -> list[float]:
        chosen = (number for number in map(_number, self.choices) if number is not None)
        return [*(number for _, number in self.bounds), *chosen]

    def includes(self, values: Floats) -> Mask:
        """Before any negation."""
        if not self.bounds:
            return np.isin(values, self.numbers)
        return np.asarray(np.all([_OPERATORS[sign](values, bound) for sign, bound in self.bounds], axis=0))


def parse(text: object, option: str) -> Condition:
    refusal = InputError(
        f"{option} takes a comparison such as '<=3' or '>0.5', a range such as '0..3', or values such as "
        f"'=0' or 'clear,sunny', not {quoted(text)}"
    )
    if not isinstance(text, str) or not (parts := _COMPARISON.fullmatch(text.translate(_SIGNS).strip())):
        raise refusal
    sign, rest = parts.groups()
    if sign in _OPERATORS:
        figure, unit = units.split(rest)
        if (bound := _number(figure)) is None:
            raise refusal
        return Condition(text, ((sign, bound),), unit=unit)
    if not sign and (ends := _RANGE.fullmatch(rest)):
        (least, first_unit), (most, unit) = map(units.split, ends.groups())
        low, high = _number(least), _number(most)
        if low is not None and high is not None and low <= high and first_unit in ("", unit):
            return Condition(text, ((">=", low), ("<=", high)), unit=unit)
    choices = tuple(choice.strip() for choice in rest.split(","))
    # A bare number could be a ceiling, a floor or the one good value.
    if not all(choices) or re.search(r"[<>=]|\.\.", rest) or (not sign and not rest[0].isalpha()):
        raise refusal
    return Condition(text, choices=choices, negated=sign in ("!=", "<>"))


def _number(text: str) -> float | None:
    value, code = cells.read_cell(text)
    if code == cells.COMMA_OR_THOUSANDS:
        raise InputError(f"{quoted(text)} may be {value:g} or {1000 * value:g}: write one of those")
    return value if cells.PLAIN <= code % cells.PERCENT <= cells.TRUTH else None
