"""The commands, their options and their help."""

import argparse
import sys
import textwrap
from collections.abc import Callable
from typing import Any

import riskfair
from riskfair.cli import (
    aid_options,
    arguments,
    history_options,
    record_options,
    result_options,
    table_options,
)
from riskfair.model.welfare import EGALITARIAN, WELFARES, Timing

_TABLE = """\
A problem is a table (.csv, .tsv or a workbook), .json or a PrefLib file. A
table has a row per object, the probability that it turns out good, and a
column of weights per agent:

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
        formatter_class=_Formatter,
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
            formatter_class=_Formatter,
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
            "tries.csv --substitutes site --welfare cvar:0.25 --alternatives 3",
        )
    )
    evaluate = command(
        "evaluate",
        "audit an allocation: ours or your own",
        "Show what an allocation means for each agent, and how fair it is overall.",
        "FILE ALLOCATION",
        "sites.csv plan.xlsx --report plan.html",
        "sites.csv plan.xlsx --scenarios last-year.csv",
    )
    _evaluate_options(evaluate)
    aid_options.add_to(evaluate, has_search=False)
    record = command(
        "record",
        "say what happened, and keep it for the next round",
        "Show what each agent got, now that the objects have turned out well or not.",
        "FILE ALLOCATION",
        "week-1.csv plan-1.xlsx --good Oslo,Rome --ledger season.csv",
        "week-2.csv plan-2.xlsx --outcomes images.csv --ledger season.csv",
    )
    record_options.add_to(record)
    _evaluate_options(record)
    _inspect_options(
        command(
            "inspect",
            "show how a table is understood",
            "Show the role of each column, the first weights and what was assumed.\nNothing is solved.",
            "FILE",
            "survey.csv",
            "survey.csv --names Participant --ignore Age --strict",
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
        type=arguments.seconds,
        default=30.0,
        help="then return the best so far; 'none' for no limit (default: 30)",
    )
    add(
        "--gap",
        type=arguments.fraction,
        default=0.0,
        help="stop this close to the bound, such as 0.05 or 5%% (default: 0)",
    )
    add(
        "--method",
        default="auto",
        help="auto (default), or for comparison: branch-and-bound, stochastic-greedy, exhaustive",
    )
    add("--threads", metavar="N", type=arguments.whole(1), help="(default: every core)")
    add(
        "--seed",
        metavar="N",
        type=arguments.whole(0),
        default=0,
        help="of the search's random choices (default: 0)",
    )
    add("--start", metavar="FILE", help="an allocation to begin from")
    add(
        "--memory-limit",
        metavar="GB",
        type=arguments.gigabytes,
        default=2e9,
        help="for the search (default: 2)",
    )
    add("--scheduler", metavar="ADDRESS", help="work on a Dask cluster, such as tcp://127.0.0.1:8786")
    add(
        "-v",
        "--verbose",
        action="store_true",
        help="log each improvement, and each engine's time, on standard error",
    )
    result_options.add_to(parser)(
        "-o",
        "--output",
        metavar="FILE",
        help="write the allocation as .csv, .tsv, .xlsx or .json; with several problems, "
        "put {name} in this path and in --report's",
    )
    aid_options.add_to(parser, has_search=True)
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
    add(
        "--seed",
        metavar="N",
        type=arguments.whole(0),
        default=0,
        help="of any figure that is estimated (default: 0)",
    )
    result_options.add_to(parser)
    _problem_options(parser)


def _inspect_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the problem, or - for standard input")
    parser.add_argument("--json", action="store_true", help="print JSON, not text")
    _problem_options(parser)


def _generate_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("agents", metavar="AGENTS", type=arguments.whole(1), help="how many agents")
    add("objects", metavar="OBJECTS", type=arguments.whole(0), help="how many objects")
    add(
        "--seed",
        metavar="N",
        type=arguments.whole(0),
        help="the same seed gives the same problem (default: a new one)",
    )
    add("-o", "--output", metavar="FILE", help=".csv, .tsv, .xlsx or .json (default: CSV on standard output)")
    add("--json", action="store_true", help="print JSON, not CSV")


def _goal_options(parser: argparse.ArgumentParser) -> Callable[..., object]:
    add = parser.add_argument_group("what is fair").add_argument
    add(
        "--welfare",
        type=arguments.welfare,
        default=str(EGALITARIAN),
        metavar="RULE",
        help="; ".join(f"{name}: {welfare.in_words(weighted=False)}" for name, welfare in WELFARES.items())
        + "; target:50 or target:Ana=60,Ben=40: the same for these utilities; owa:3,2,1: the utilities from "
        "the lowest up, with these weights; cvar:0.25: egalitarian in the worst quarter of outcomes "
        "(default: %(default)s)",
    )
    add(
        "--timing",
        choices=[str(timing) for timing in Timing],
        type=arguments.timing,
        default="ex-post",
        metavar="WHEN",
        help="ex-post (default): judge each outcome, then average; ex-ante: judge the expected utilities",
    )
    add(
        "--normalize", action="store_true", help="scale each agent's weights so that she expects 100 from all"
    )
    return add


def _problem_options(parser: argparse.ArgumentParser) -> None:
    history_options.add_to(parser)
    add = parser.add_argument_group("shares and rules", "Each may be repeated.").add_argument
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
    table_options.add_to(parser)


class _Formatter(argparse.HelpFormatter):
    """Keeps a description's own line breaks, and breaks no word at a hyphen, as an option's name has."""

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=False)

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        parts = (self._split_lines(line, max(width - len(indent), 1)) or [""] for line in text.splitlines())
        return "\n".join(indent + line for part in parts for line in part)


class _Version(argparse.Action):
    """Unlike argparse's own, looks the version up only when asked."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        sys.stdout.write(f"riskfair {riskfair.__version__}\n")
        parser.exit()
