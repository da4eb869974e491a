"""`riskfair evaluate`."""

from argparse import Namespace

from riskfair.cli import console, inputs, patterns
from riskfair.cli.console import Exit
from riskfair.files.reading import name_of
from riskfair.report import audit, write_report


def run(options: Namespace) -> Exit:
    options.file = patterns.expand_to_one(options.file)
    options.allocation = patterns.expand_to_one(options.allocation)
    options.scenarios = patterns.expand_to_one(options.scenarios)
    inputs.check_report_name(options.report)
    inputs.check_paths([options.file, options.allocation, options.scenarios], [options.report])
    problem = inputs.load_problem(options.file, options)
    allocation = inputs.load_allocation(options.allocation, problem, options)
    findings = audit(problem, allocation, options.welfare, seed=options.seed)
    if options.json:
        value = findings.ex_post if options.timing == "ex-post" else findings.ex_ante
        chosen = {"value": value, "timing": options.timing, "allocation": allocation.to_dict()}
        console.result_as_json(chosen | findings.to_dict())
    else:
        console.result(str(findings))
    if options.report is not None:
        write_report(options.report, problem, allocation, options.welfare)
        console.say(f"Wrote {name_of(options.report)}")
    return Exit.DONE
