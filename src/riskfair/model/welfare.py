"""What is maximised, and whether before or after the risk resolves."""

from enum import StrEnum
from typing import TypeVar

from riskfair.errors import InputError


class Welfare(StrEnum):
    """How the agents' utilities are aggregated."""

    EGALITARIAN = "egalitarian"
    LEXIMIN = "leximin"
    NASH = "nash"
    UTILITARIAN = "utilitarian"


class Timing(StrEnum):
    """Ex-post takes the expectation of the welfare; ex-ante takes the welfare of the expectations."""

    EX_POST = "ex-post"
    EX_ANTE = "ex-ante"


_Choice = TypeVar("_Choice", bound=StrEnum)


def _parse(choices: type[_Choice], given: object) -> _Choice:
    if isinstance(given, str) and given in list(choices):
        return choices(given)
    names = ", ".join(repr(choice.value) for choice in choices)
    raise InputError(f"unknown {choices.__name__.lower()} {given!r}: choose one of {names}")


def parse_welfare(welfare: object) -> Welfare:
    return _parse(Welfare, welfare)


def parse_timing(timing: object) -> Timing:
    return _parse(Timing, timing)
