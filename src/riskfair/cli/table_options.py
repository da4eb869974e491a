"""The options that say how to read a problem's table."""

import argparse


def add_to(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "copies, seats, chores and limits",
        "Each may be repeated. A column is named by its heading or letter, and is then not an agent.",
    ).add_argument
    for flag, metavar, summary in (
        (
            "--copies",
            "COLUMN",
            "units of each object, with weights per unit; or chairs=6, or one number for all",
        ),
        ("--parts", "COLUMN", "equal parts of each object, with weights for the whole; or cash=100"),
        ("--seats", "COLUMN", "the most holders of each object; or Oslo=2, or with a least: Oslo=1..3"),
        ("--chores", "COLUMN", "marks the objects whose weights are costs; or dishes,laundry, or all"),
        (
            "--limit",
            "price=100",
            "the most of a column's sum in each bundle. From 10 to 30: credits=10..30; at least: "
            "credits=10..; by agent: price=Ana:100,Ben:80; of each category in a column of text: region=2; "
            "of some objects: Oslo,Rome=1",
        ),
        (
            "--total-limit",
            "memory=40",
            "the same for all that is given out; by category: 'memory per day=40'",
        ),
    ):
        add(flag, metavar=metavar, action="append", default=[], help=summary)
    add = parser.add_argument_group(
        "reading", "These are worked out from the file unless given."
    ).add_argument
    add("--rows", choices=("objects", "agents"), help="what a row of the problem's table is")
    add("--sheet", metavar="NAME", help="the problem's sheet in a workbook")
    add("--encoding", metavar="NAME", help="of text files, such as cp1250")
