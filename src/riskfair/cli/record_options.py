"""The options that say what happened."""

import argparse


def add_to(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "what happened",
        "Without any of these, the allocation's column 'outcome' says it. A list may be 'none' or 'all',\n"
        "and Ana=chairs:3 means three of Ana's copies.",
    ).add_argument
    for flag, metavar, summary in (
        ("--good", "Oslo,Rome", "the goods that turned out well; the other uncertain ones failed"),
        ("--failed", "Oslo,Rome", "the goods that turned out worthless; the others turned out well"),
        ("--due", "invoice", "the chores that fell due; the other uncertain ones did not"),
        ("--quality", "Oslo=0.5", "for what lies between: from 0 to 1, or a percentage"),
    ):
        add(flag, metavar=metavar, action="append", default=[], help=summary)
    add(
        "--outcomes",
        metavar="FILE",
        help="a table with the columns object and outcome, or the objects' names above one row",
    )
    add = parser.add_argument_group("the ledger").add_argument
    add("--ledger", metavar="FILE", help="add the round to this .csv, .tsv or .xlsx, for next time's --carry")
    add("--round", metavar="NAME", help="its name there (default: that of the allocation's file)")
    add("--replace", action="store_true", help="correct the ledger's round of that name")
