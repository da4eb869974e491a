"""The options that ask for the decision aids."""

import argparse

from riskfair.cli import arguments

AIDS = "decision aids"
SPREAD, DRAWS = 0.05, 20


def add_to(parser: argparse.ArgumentParser, has_search: bool) -> None:
    """A command without a search of its own gets the two options that bound these."""
    add = parser.add_argument_group(
        AIDS, "Each solves further problems, for about as long as --time-limit, and is added to the pages."
    ).add_argument
    add("--alternatives", metavar="K", type=arguments.whole(1, 10_000), help="list the K best allocations")
    add(
        "--sensitivity",
        metavar="SPREAD",
        nargs="?",
        const=SPREAD,
        type=arguments.spread,
        help=f"what the allocation loses when each probability moves by up to this (default: {SPREAD})",
    )
    add("--draws", metavar="N", type=arguments.whole(1, 10**6), help=f"for --sensitivity (default: {DRAWS})")
    add(
        "--maximin-shares",
        metavar="WHEN",
        nargs="?",
        const="ex-ante",
        type=arguments.timing,
        help="what each agent could be sure of if she divided and chose last: ex-ante (default) or ex-post",
    )
    if not has_search:
        add("--time-limit", metavar="SECONDS", type=arguments.seconds, default=30.0, help="(default: 30)")
        add("--threads", metavar="N", type=arguments.whole(1), help="(default: every core)")
