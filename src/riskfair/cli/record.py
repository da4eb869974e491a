"""`riskfair record`."""

import os
import warnings
from argparse import Namespace
from pathlib import Path

from riskfair import display, files
from riskfair.cli import carry, console, inputs, outcomes, pages, patterns, preparation
from riskfair.cli.console import Exit
from riskfair.errors import InputError, ReadingNotice
from riskfair.files.reading import name_of
from riskfair.model.labels import json_label
from riskfair.rounds import record
from riskfair.rounds.page import render_round


def run(options: Namespace) -> Exit:
    for name in ("file", "allocation", "scenarios", "carry", "outcomes"):
        setattr(options, name, patterns.expand_to_one(getattr(options, name)))
    pages.check_options(options)
    if options.replace and options.ledger is None:
        raise InputError("--replace corrects a round in a ledger: give --ledger too")
    read = [options.file, options.allocation, options.scenarios, options.outcomes]
    written = inputs.check_paths(read, [options.report, options.ledger])
    is_begun = options.ledger is not None and os.path.lexists(options.ledger)
    earlier = carry.read(options.ledger, options) if is_begun else carry.ledger_of(options)
    name = options.round or Path(options.allocation).stem
    is_there = any(each.name == name for each in earlier.rounds)
    if is_there and options.ledger is not None and not options.replace:
        raise InputError(
            f"the ledger already has a round {display.quoted(name)}: give --replace to correct it, "
            "or --round NAME if this is a new one"
        )
    if options.replace and not is_there:
        names = display.listed([each.name for each in reversed(earlier.rounds)], 5) or "none"
        raise InputError(f"the ledger has no round {display.quoted(name)} to replace: it has {names}")

    problem = preparation.prepare(options.file, options, carries=False).problem
    pages.check_paths(options.agent_reports, problem, written)
    allocation = inputs.load_allocation(options.allocation, problem, options)
    stated = outcomes.stated(options, problem, allocation)
    with warnings.catch_warnings(action="always", category=ReadingNotice):
        happened = record(problem, allocation, **stated, name=name, normalize=options.normalize)
    with files.naming(options.ledger or options.carry or options.file):
        ledger = earlier.add(happened, replace=True)

    if options.ledger is not None:
        ledger.write(options.ledger)
    if options.json:
        totals = [{"agent": json_label(agent), "realized": total} for agent, total in ledger.totals.items()]
        console.result_as_json(happened.to_dict() | {"rounds": len(ledger.rounds), "totals": totals})
    else:
        console.result(f"Round {display.text(name)}\n{happened}")
        if len(ledger.rounds) > 1:
            console.result(f"\nAfter {len(ledger.rounds)} rounds\n{ledger}")
    if options.ledger is not None:
        console.say(
            f"Wrote {name_of(options.ledger)}; next time, solve with --carry {name_of(options.ledger)}"
        )
    else:
        console.note("this round is not kept: --ledger FILE keeps it for the next round's --carry")
    pages.write(
        options.report,
        options.agent_reports,
        problem,
        lambda agent: render_round(happened, ledger, options.title, agent),
    )
    return Exit.DONE
