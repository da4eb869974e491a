"""The options that say how to read a problem's table."""

import argparse


def add_to(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "copies, seats, chores, groups and limits",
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
            "--substitutes",
            "COLUMN",
            "of the objects that are alike in this column, only an agent's best counts; "
            "or one group: Oslo,Bergen",
        ),
        ("--complements", "COLUMN", "the same for objects that count only if one agent holds them all"),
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
        "reading",
        "These are worked out from the file unless given; `riskfair inspect` shows how. "
        "A column is named by its heading or letter, and a row by its name or as 'row 3'.",
    ).add_argument
    add("--names", metavar="COLUMN", help="holds the rows' names")
    for flag, metavar, summary in (
        ("--weights", "A,B", "only these columns hold weights; from one to another: C:F"),
        ("--ignore", "A,B", "leave out these columns or rows"),
    ):
        add(flag, metavar=metavar, action="append", default=[], help=summary)
    add("--probability", metavar="COLUMN", help="holds the chance that the object is good")
    add("--failure", metavar="COLUMN", help="holds the chance that it is not")
    add("--long", metavar="AGENT,OBJECT,WEIGHT", help="the columns of a table with a row per pair")
    add(
        "--ranks",
        action="store_true",
        help="the numbers are ranks, 1 for the best; of m objects, rank r is worth m + 1 - r",
    )
    add("--site", metavar="COLUMN", help="says which of the history's columns each object follows")
    add("--strict", action="store_true", help="any assumption about a file is an error")
    add("--rows", choices=("objects", "agents"), help="what a row of the problem's table is")
    add("--sheet", metavar="NAME", help="the problem's sheet in a workbook")
    add("--encoding", metavar="NAME", help="of text files, such as cp1250")
