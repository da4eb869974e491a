"""A solution as a file. A workbook adds a summary per agent, and the settings that `evaluate` takes up."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from riskfair.display import counted, percent
from riskfair.files import cells, holders, settings, sheets, writing
from riskfair.files.atomic import PathLike
from riskfair.files.settings import Setting
from riskfair.files.sheets import Formatted
from riskfair.files.source import SourceTable
from riskfair.model.allocation import Allocation, Bundle
from riskfair.model.evaluation import expected_utilities
from riskfair.model.problem import Problem, holdings_of, instance_of
from riskfair.report.assumptions import assumptions
from riskfair.report.division import Division
from riskfair.report.leftovers import leftovers
from riskfair.report.moments import moments_of
from riskfair.solution import Solution

_PERCENT, _DECIMALS = "0.0%", "0.00"


def write_result(
    path: PathLike,
    allocation: Allocation,
    result: Allocation | Solution,
    source: SourceTable | None = None,
    stated: Sequence[Setting] | None = None,
) -> None:
    """Write the `result`, whose allocation this is. `stated` is what the command line says of it."""

    def more_sheets(rows: sheets.Rows) -> Iterator[tuple[str, sheets.Rows]]:
        if isinstance(result, Solution):
            given = _options(result) if stated is None else stated
            yield "summary", _summary(result.problem, allocation)
            found = [*_outcome(result), *given, *_assumed(result, allocation)]
            if source is not None:
                found.append(
                    Setting(holders.CHECKSUM, holders.checksum(rows), "shows which sheet was edited")
                )
            yield settings.TITLE, settings.rows_of(found)

    writing.write_allocation(path, allocation, result.to_dict(), source, more_sheets)


def _summary(problem: Problem, allocation: Allocation) -> sheets.Rows:
    """Only figures with a closed form, which are exact and quick at any size."""
    instance = instance_of(problem)
    division = Division(instance, allocation.counts)
    expected = expected_utilities(instance, holdings_of(problem, allocation)).tolist()
    header = ["agent", "receives", "entitlement", "expected utility", "of which endowment"]
    rows: list[list[sheets.Value]] = [[*header, "proportional share", "spread", "chance of nothing"]]
    for i, agent in enumerate(problem.agents):
        moments = moments_of(division, i)
        amounts = expected[i], instance.endowments[i], division.shares[i], moments.spread
        rows.append(
            [
                sheets.fitted(str(agent)),
                sheets.fitted(", ".join(allocation.in_words(agent))),
                Formatted(float(division.fractions[i]), _PERCENT),
                *(Formatted(float(it), _DECIMALS if abs(it) >= 0.1 else "General") for it in amounts),
                Formatted(moments.chance_of_nothing, _PERCENT),
            ]
        )
    return rows


def _outcome(solution: Solution) -> Iterator[Setting]:
    is_proven = solution.status == "optimal"
    gap = f"not proven best: the gap is {percent(solution.gap or 0)}"
    yield Setting("status", str(solution.status), "proven best" if is_proven else gap)
    yield Setting(
        settings.VALUE, float(solution.value or 0), f"the {solution.timing} {solution.welfare} welfare"
    )


def _assumed(solution: Solution, allocation: Allocation) -> Iterator[Setting]:
    for heading, lines in assumptions(solution.problem, str):
        yield from (Setting(heading.lower(), line) for line in lines)
    for what, why in leftovers(solution.problem, allocation, str):
        yield Setting("left over", what, why)


def _options(solution: Solution) -> Iterator[Setting]:
    """For a solution from Python: the options that would set its problem up from a table of the weights."""
    problem = solution.problem

    def named(values: Mapping[Any, Any], sign: str = "=") -> str:
        return ",".join(f"{label}{sign}{_typed(value)}" for label, value in values.items())

    def by_agent(values: Any) -> str:
        return named(dict(zip(problem.agents, values.tolist(), strict=True)))

    def listed(labels: Sequence[Any]) -> str:
        return named(labels.counts, ":") if isinstance(labels, Bundle) else ",".join(map(str, labels))

    is_capped = problem.max_objects < instance_of(problem).supply.most_held
    options = {
        "welfare": [str(solution.welfare)],
        "timing": [str(solution.timing)],
        "entitlements": [by_agent(problem.entitlements)] * bool(np.ptp(problem.entitlements)),
        "endowments": [by_agent(problem.endowments)] * bool(problem.endowments.any()),
        "min-objects": [by_agent(problem.min_objects)] * bool(problem.min_objects.any()),
        "max-objects": [by_agent(problem.max_objects)] * bool(is_capped.any()),
        "forbidden": [f"{agent}={listed(objects)}" for agent, objects in problem.forbidden.items()],
        "required": [f"{agent}={listed(objects)}" for agent, objects in problem.required.items()],
        "conflicts": [listed(pair) for pair in problem.conflicts],
        "copies": [named(problem.copies)],
        "parts": [named(problem.parts)],
        "seats": [named(problem.seats)],
        "chores": [listed(problem.chores)],
        "substitutes": [listed(group) for group in problem.substitutes],
        "complements": [listed(group) for group in problem.complements],
    }
    for name, texts in options.items():
        yield from (Setting(f"--{name}", text) for text in texts if text)
    if problem.risk is not None:
        yield Setting(settings.NOT_STORED, "the risk", "it was given in Python")
    if problem.limits:
        yield Setting(settings.NOT_STORED, counted(len(problem.limits), "limit"), "given in Python")


def _typed(value: float | tuple[int, int]) -> str:
    if isinstance(value, tuple):
        return f"{value[0]}..{value[1]}"
    text = cells.number_text(value)
    return f"{text}0" if cells.read_cell(text)[1] == cells.POINT_OR_THOUSANDS else text  # 1.234 may be 1234
