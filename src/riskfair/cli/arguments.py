"""The types of the options' values."""

import argparse
import math
from collections.abc import Callable

from riskfair import display
from riskfair.errors import InputError
from riskfair.model.welfare import Welfare, parse_timing, parse_welfare


def real(text: str, fits: Callable[[float], bool], expected: str, scale: float = 1) -> float:
    try:
        value = float(text) * scale
    except ValueError:
        value = math.nan
    if not fits(value):
        raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")
    return value


def share(text: str, fits: Callable[[float], bool], expected: str) -> float:
    """A number, or a percentage."""
    return real(text.removesuffix("%"), fits, expected, 0.01 if text.endswith("%") else 1)


def seconds(text: str) -> float:
    if text.lower() == "none":
        return math.inf
    return real(text, lambda value: value >= 0, "a number of seconds, or 'none'")


def fraction(text: str) -> float:
    expected = "a fraction below 1 such as 0.05, or a percentage such as 5%"
    return share(text, lambda value: 0 <= value < 1, expected)


def spread(text: str) -> float:
    expected = "a number from 0 to 1, such as 0.05 or 5% for five points"
    return share(text, lambda value: 0 <= value <= 1, expected)


def gigabytes(text: str) -> float:
    return real(text, lambda value: 1e6 <= value <= 1e15, "gigabytes, from 0.001 to 1000000", 1e9)


def timing(text: str) -> str:
    try:
        return str(parse_timing(text))
    except InputError as failure:
        raise argparse.ArgumentTypeError(str(failure)) from None


def welfare(text: str) -> Welfare:
    try:
        return parse_welfare(text)
    except InputError as failure:
        raise argparse.ArgumentTypeError(display.text(failure)) from None


def whole(lowest: int, highest: int | None = None) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and lowest <= int(text) <= (highest or math.inf)):
            to = "" if highest is None else f" to {highest}"
            raise argparse.ArgumentTypeError(f"expected a whole number from {lowest}{to}, not {text!r}")
        return int(text)

    return parse
