"""The options that say how to read a history."""

import argparse

from riskfair.cli import arguments


def add_to(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a history").add_argument
    add(
        "--scenarios",
        metavar="FILE",
        help="a history to use in place of the probabilities: a row per day, a column per object, "
        "1 for good and 0 for worthless, or anything between",
    )
    add("--scenarios-sheet", metavar="NAME", help="the history's sheet in a workbook")
    add(
        "--good-if",
        metavar="CONDITION",
        help='the history holds measurements, and these are good: "<=3", "10..25", "=0" or "clear,sunny"',
    )
    add("--valid", metavar="RANGE", help="a measurement outside this range, such as 0..8, is missing")
    add("--skip-incomplete", action="store_true", help="leave out the days on which a value is missing")
    add("--measure", metavar="NAME", help="which of several measurements to use, such as cloud_cover")
    add(
        "--follow",
        metavar="OBJECT=NAME",
        type=_pair,
        action="append",
        help="the object has this name in the history; may be repeated",
    )
    add(
        "--holdout",
        metavar="PART",
        type=_holdout,
        help="keep the last part of the history back, and score the allocation on it: 25%%, 0.25, or a "
        "number of rows",
    )


def _pair(text: str) -> tuple[str, str]:
    label, _, name = (part.strip() for part in text.rpartition("="))
    if not label or not name:
        raise argparse.ArgumentTypeError(f"expected OBJECT=NAME, such as Rome=ROMA, not {text!r}")
    return label, name


def _holdout(text: str) -> float:
    if text.isdecimal():
        return arguments.whole(1)(text)
    expected = "a fraction such as 0.25, a percentage such as 25%, or a number of rows"
    return arguments.share(text, lambda value: 0 < value < 1, expected)
