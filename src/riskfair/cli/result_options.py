"""The options that say where results go."""

import argparse
from collections.abc import Callable


def add_to(parser: argparse.ArgumentParser) -> Callable[..., object]:
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print JSON, not text")
    add("--report", metavar="FILE.html", help="write a page that explains the allocation to the agents")
    return add
