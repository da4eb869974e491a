"""`riskfair generate`."""

import secrets
from argparse import Namespace

from riskfair.cli import console
from riskfair.cli.console import Exit
from riskfair.errors import InputError
from riskfair.files import atomic, limits, writing
from riskfair.files.reading import name_of, naming
from riskfair.model.problem import Problem, summary_of


def run(options: Namespace) -> Exit:
    try:
        limits.check_table(options.objects + 1, options.agents + 2)
    except InputError as failure:
        raise InputError(f"such a problem could not be read back: {failure}") from None
    if options.output is not None:
        atomic.check_writable(options.output)
        with naming(options.output):
            writing.format_of(options.output)
    seed = secrets.randbelow(2**32) if options.seed is None else options.seed
    problem = Problem.random(options.agents, options.objects, seed)
    console.say(f"Generated with --seed {seed}: {summary_of(problem)}")
    if options.output is not None:
        problem.write(options.output)
        console.say(f"Wrote {name_of(options.output)}")
    if options.json or options.output is None:
        data = writing.problem_bytes(problem.to_dict(), ".json" if options.json else ".csv")
        console.result(data.decode().rstrip("\n"))
    return Exit.DONE
