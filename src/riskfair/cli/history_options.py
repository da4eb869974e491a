"""The options that say how to read a history."""

import argparse


def add_to(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a history").add_argument
    add(
        "--scenarios",
        metavar="FILE",
        help="a history to use in place of the probabilities: a row per day, a column per object, "
        "1 for good and 0 for worthless, or anything between",
    )
    add("--scenarios-sheet", metavar="NAME", help="the history's sheet in a workbook")
