"""`riskfair evaluate`."""

import math
from argparse import Namespace

from riskfair import display
from riskfair.cli import aids, console, inputs, pages, patterns, preparation
from riskfair.cli.console import Exit
from riskfair.files.reading import name_of
from riskfair.model.welfare import Timing
from riskfair.report import audit

# A value that differs from the workbook's by less than this would print the same.
_SAME_VALUE = 1e-6


def run(options: Namespace) -> Exit:
    for name in ("file", "allocation", "scenarios", "carry"):
        setattr(options, name, patterns.expand_to_one(getattr(options, name)))
    options.welfare.check_timing(Timing(options.timing))
    pages.check_options(options)
    aids.check_options(options)
    read = [options.file, options.allocation, options.scenarios, options.carry]
    written = inputs.check_paths(read, [options.report])
    prepared = preparation.prepare(options.file, options)
    problem = prepared.problem
    pages.check_paths(options.agent_reports, problem, written)
    allocation = inputs.load_allocation(options.allocation, problem, options)
    findings = audit(problem, allocation, options.welfare, seed=options.seed)
    value = findings.ex_post if options.timing == "ex-post" or findings.ex_ante is None else findings.ex_ante
    stored, margin = options.setup.value, findings.errors.get("ex_post", 0.0)
    if stored is not None and not math.isclose(value, stored, rel_tol=_SAME_VALUE, abs_tol=margin):
        console.note(
            f"{name_of(options.allocation)} was written with the value {display.number(stored)}, "
            f"which is now {display.number(value)}: the problem or the allocation is not the same"
        )
    score = preparation.scored(prepared, allocation, options)
    if not options.json:
        console.result(score.after(findings))
    results = aids.run(problem, allocation, options)
    if options.json:
        chosen = {"value": value, "timing": options.timing, "allocation": allocation.to_dict()}
        console.result_as_json(chosen | findings.to_dict() | score.fields | results.to_dict())
    if results.status is Exit.INTERRUPTED:
        for path in filter(None, (options.report, options.agent_reports)):
            console.note(f"{name_of(path)} is not written")
    else:
        render = pages.renderer(prepared, allocation, score, options, options.title, results.found)
        pages.write(options.report, options.agent_reports, problem, render)
    return results.status
