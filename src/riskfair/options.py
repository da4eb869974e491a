"""Checks of the numbers that users give to the solver and its methods."""

from numbers import Integral, Real

from riskfair.errors import InputError


def number(name: str, given: object, lowest: float, below: float, expected: str) -> float:
    if isinstance(given, Real) and not isinstance(given, bool) and lowest <= float(given) < below:
        return float(given)
    raise InputError(f"{name} must be {expected}, not {given!r}")


def whole(name: str, given: object, lowest: int, highest: int) -> int:
    if isinstance(given, Integral) and not isinstance(given, bool) and lowest <= int(given) <= highest:
        return int(given)
    raise InputError(f"{name} must be a whole number from {lowest} to {highest}, not {given!r}")
