"""The options that say where results go, and what is taken over from earlier ones."""

import argparse
from collections.abc import Callable

from riskfair.cli import arguments

RESULTS = "results"


def add_to(parser: argparse.ArgumentParser) -> Callable[..., object]:
    add = parser.add_argument_group(RESULTS).add_argument
    add("--json", action="store_true", help="print JSON, not text")
    add("--report", metavar="FILE.html", help="write a page that explains the result to the agents")
    add(
        "--agent-reports",
        metavar="FILE.html",
        help="write a page for each agent that shows no one else's weights; put {agent} in the path",
    )
    add("--title", metavar="TEXT", help="the heading of those pages")
    add(
        "--settings",
        metavar="FILE.xlsx",
        help="take the options that are not given from a workbook that solve wrote "
        "(default: from the allocation, if that is one)",
    )
    add("--no-settings", action="store_true", help="take no options from a workbook")

    earlier = parser.add_argument_group("earlier rounds").add_argument
    earlier(
        "--carry",
        metavar="FILE",
        help="a ledger from `riskfair record`: what each agent has realized so far is added to her endowment",
    )
    earlier("--carry-rounds", metavar="N", type=arguments.whole(0), help="only the ledger's first N rounds")
    return add
