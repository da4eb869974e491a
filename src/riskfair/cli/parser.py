"""The commands, their options and their help."""

import argparse
import math
import sys
from collections.abc import Callable
from typing import Any

import riskfair
from riskfair.model.welfare import EGALITARIAN, WELFARES, Timing

_TABLE = """\
A problem is a table (.csv, .tsv, .xlsx), .json or a PrefLib file. A table has a
row per object, the probability that it turns out good, and a column of weights
per agent:

  object,probability,Ana,Ben
  Oslo,0.19,10,3
  Rome,0.52,2,8
"""
_STATUS = """
exit status: 0 with an allocation, 1 without one, 2 for bad input, 130 after Ctrl-C"""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="riskfair",
        description="Divide objects fairly when each may turn out worthless.\n\n" + _TABLE,
        epilog="Start with `riskfair solve FILE`. Each command has its own --help.\n" + _STATUS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)

    def command(name: str, summary: str, description: str, usage: str, *examples: str) -> Any:
        return commands.add_parser(
            name,
            prog=f"riskfair {name}",
            help=summary,
            description=description,
            usage=f"%(prog)s {usage} [options]",
            epilog="examples:\n" + "".join(f"  riskfair {name} {line}\n" for line in examples) + _STATUS,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    _solve_options(
        command(
            "solve",
            "find the fairest allocation",
            "Find the fairest allocation, and prove it or say how far off it can be.\n"
            "Ctrl-C prints the best so far.\n\n" + _TABLE,
            "FILE [FILE ...]",
            "sites.csv",
            "sites.xlsx --normalize --output plan.xlsx --report plan.html",
            "sites.csv --scenarios weather.csv --entitlements Ana=2,Ben=1",
            "estate.csv --copies chairs=6 --parts cash=100 --chores mortgage",
            "requests.csv --seats seats --total-limit memory=40",
        )
    )
    _evaluate_options(
        command(
            "evaluate",
            "audit an allocation: ours or your own",
            "Show what an allocation means for each agent, and how fair it is overall.",
            "FILE ALLOCATION",
            "sites.csv plan.xlsx --report plan.html",
            "sites.csv plan.xlsx --scenarios last-year.csv",
        )
    )
    _generate_options(
        command(
            "generate",
            "write a random problem",
            "Write a random problem: whole weights from 0 to 99, and uniform probabilities.",
            "AGENTS OBJECTS",
            "5 20 --seed 1 --output random.xlsx",
            "5 20 | riskfair solve -",
        )
    )
    return parser


def _solve_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        metavar="FILE",
        nargs="+",
        help="a problem, a pattern such as week-*.csv, or - for standard input",
    )
    _goal_options(parser)
    add = parser.add_argument_group("search").add_argument
    add(
        "--time-limit",
        metavar="SECONDS",
        type=_seconds,
        default=30.0,
        help="then return the best so far; 'none' for no limit (default: 30)",
    )
    add(
        "--gap",
        type=_fraction,
        default=0.0,
        help="stop this close to the bound, such as 0.05 or 5%% (default: 0)",
    )
    add(
        "--method",
        default="auto",
        help="auto (default), or for comparison: branch-and-bound, stochastic-greedy, exhaustive",
    )
    add("--threads", metavar="N", type=_whole(1), help="(default: every core)")
    add("--seed", metavar="N", type=_whole(0), default=0, help="of the search's random choices (default: 0)")
    add("--start", metavar="FILE", help="an allocation to begin from")
    add("--memory-limit", metavar="GB", type=_gigabytes, default=2e9, help="for the search (default: 2)")
    add("--scheduler", metavar="ADDRESS", help="work on a Dask cluster, such as tcp://127.0.0.1:8786")
    add(
        "-v",
        "--verbose",
        action="store_true",
        help="log each improvement, and each engine's time, on standard error",
    )
    _result_options(parser)(
        "-o",
        "--output",
        metavar="FILE",
        help="write the allocation as .csv, .tsv, .xlsx or .json; with several problems, "
        "put {name} in this path and in --report's",
    )
    _problem_options(parser)


def _evaluate_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the problem")
    parser.add_argument(
        "allocation",
        metavar="ALLOCATION",
        help="a table with the columns object, agent and perhaps count, {agent: [objects]} in JSON, "
        "or what solve wrote",
    )
    add = _goal_options(parser)
    add("--seed", metavar="N", type=_whole(0), default=0, help="of any figure that is estimated (default: 0)")
    _result_options(parser)
    _problem_options(parser)


def _generate_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("agents", metavar="AGENTS", type=_whole(1), help="how many agents")
    add("objects", metavar="OBJECTS", type=_whole(0), help="how many objects")
    add(
        "--seed",
        metavar="N",
        type=_whole(0),
        help="the same seed gives the same problem (default: a new one)",
    )
    add("-o", "--output", metavar="FILE", help=".csv, .tsv, .xlsx or .json (default: CSV on standard output)")
    add("--json", action="store_true", help="print JSON, not CSV")


def _goal_options(parser: argparse.ArgumentParser) -> Callable[..., object]:
    add = parser.add_argument_group("what is fair").add_argument
    add(
        "--welfare",
        choices=tuple(WELFARES),
        type=str.lower,
        default=str(EGALITARIAN),
        metavar="RULE",
        help="; ".join(f"{name}: {welfare.in_words(weighted=False)}" for name, welfare in WELFARES.items())
        + " (default: %(default)s)",
    )
    add(
        "--timing",
        choices=[str(timing) for timing in Timing],
        type=str.lower,
        default="ex-post",
        metavar="WHEN",
        help="ex-post (default): judge each outcome, then average; ex-ante: judge the expected utilities",
    )
    add(
        "--normalize", action="store_true", help="scale each agent's weights so that she expects 100 from all"
    )
    return add


def _result_options(parser: argparse.ArgumentParser) -> Callable[..., object]:
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print JSON, not text")
    add("--report", metavar="FILE.html", help="write a page that explains the allocation to the agents")
    return add


def _problem_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "risk, shares and rules", "All but --scenarios may be repeated."
    ).add_argument
    add(
        "--scenarios",
        metavar="FILE",
        help="a history to use in place of the probabilities: a row per day, a column per object, "
        "1 for good and 0 for worthless, or anything between",
    )
    for flag, metavar, summary in (
        ("--entitlements", "Ana=2,Ben=1", "each agent's share, such as her part of the funding"),
        ("--endowments", "Ana=5", "utility that an agent already has; a debt is negative"),
        ("--min-objects", "N", "the fewest objects for each agent, or by name: Ana=2"),
        ("--max-objects", "N", "the most objects for each agent, or by name: Ana=2"),
        ("--forbidden", "Ana=Oslo,Rome", "objects that an agent may not have"),
        ("--required", "Ana=Oslo,Rome", "objects that an agent must have; with a count: Ana=chairs:2"),
        ("--conflicts", "Oslo,Rome", "objects of which no agent may hold two"),
    ):
        add(flag, metavar=metavar, action="append", default=[], help=summary)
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
    add("--scenarios-sheet", metavar="NAME", help="the history's sheet in a workbook")
    add("--encoding", metavar="NAME", help="of text files, such as cp1250")


class _Version(argparse.Action):
    """Unlike argparse's own, looks the version up only when asked."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        sys.stdout.write(f"riskfair {riskfair.__version__}\n")
        parser.exit()


def _real(text: str, fits: Callable[[float], bool], expected: str, scale: float = 1) -> float:
    try:
        value = float(text) * scale
    except ValueError:
        value = math.nan
    if not fits(value):
        raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")
    return value


def _seconds(text: str) -> float:
    if text.lower() == "none":
        return math.inf
    return _real(text, lambda value: value >= 0, "a number of seconds, or 'none'")


def _fraction(text: str) -> float:
    expected = "a fraction below 1 such as 0.05, or a percentage such as 5%"
    return _real(text.removesuffix("%"), lambda value: 0 <= value < 1, expected, 0.01 if "%" in text else 1)


def _gigabytes(text: str) -> float:
    return _real(text, lambda value: 1e6 <= value <= 1e15, "gigabytes, from 0.001 to 1000000", 1e9)


def _whole(lowest: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and int(text) >= lowest):
            raise argparse.ArgumentTypeError(f"expected a whole number from {lowest}, not {text!r}")
        return int(text)

    return parse
