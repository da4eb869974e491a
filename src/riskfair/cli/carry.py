"""--carry: earlier rounds as endowments."""

import warnings
from argparse import Namespace

from riskfair import display, files
from riskfair.cli import console, sources
from riskfair.errors import InputError, ReadingNotice
from riskfair.files.reading import name_of
from riskfair.model.problem import Problem
from riskfair.model.welfare import Aggregate, parse_welfare
from riskfair.rounds import Ledger

_SHOWN = 12


def read(path: str, options: Namespace) -> Ledger:
    with sources.telling(options):
        return Ledger.read(path)


def ledger_of(options: Namespace) -> Ledger:
    """The rounds that the options carry."""
    if options.carry is None:
        if options.carry_rounds is not None:
            raise InputError("--carry-rounds needs --carry, to name the ledger")
        return Ledger()
    rounds = read(options.carry, options).rounds
    if (options.carry_rounds or 0) > len(rounds):
        raise InputError(
            f"{name_of(options.carry)} has {display.counted(len(rounds), 'round')}, "
            f"but --carry-rounds is {options.carry_rounds}"
        )
    return Ledger(rounds[: options.carry_rounds])


def applied(given: Problem, options: Namespace, shown: list[str]) -> Problem:
    """The problem with the ledger carried into it. Its notices are added to those `shown`."""
    ledger = ledger_of(options)
    if options.carry is None:
        return given
    options.carry_rounds = len(ledger.rounds)  # a workbook stores it, since the ledger will grow
    with (
        warnings.catch_warnings(record=True, action="always", category=ReadingNotice) as raised,
        files.naming(options.carry),
    ):
        problem = ledger.carry(given, normalize=options.normalize)
    notices = [f"{name_of(options.carry)}: {warning.message}" for warning in raised or ()]
    if (welfare := parse_welfare(options.welfare)).linear:
        notices.append(f"what is carried cannot sway the {welfare} rule, which only adds utilities up")
    if welfare.aggregate == Aggregate.TARGET and ledger.rounds:
        notices.append("what is carried counts towards the targets, so set them for all rounds together")
    carried = zip(problem.agents, problem.endowments - given.endowments, strict=True)
    console.say(
        f"Carried {display.counted(len(ledger.rounds), 'round')} from {name_of(options.carry)}: "
        + display.listed([f"{agent} {display.number(amount)}" for agent, amount in carried], _SHOWN)
    )
    for notice in notices:
        console.note(notice)
    shown += notices
    return problem
