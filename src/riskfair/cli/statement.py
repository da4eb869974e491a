"""The counts, chores, groups and limits that were read, so that a slip shows before the result."""

from collections.abc import Iterator, Mapping
from typing import Any

from riskfair import display
from riskfair.model.limits import Limit
from riskfair.model.problem import Problem
from riskfair.report.assumptions import span

_SHOWN = 6


def lines(problem: Problem) -> Iterator[str]:
    for keyword, units in (("copies", problem.copies), ("parts", problem.parts), ("seats", problem.seats)):
        if units:
            shown = [f"{label} ({span(count)})" for label, count in units.items()]
            yield f"{keyword}: {display.listed(shown, _SHOWN)}"
    if problem.chores:
        yield f"chores: {display.listed(problem.chores, _SHOWN)}"
    for kind, groups in (("substitutes", problem.substitutes), ("complements", problem.complements)):
        if groups:
            yield f"{kind}: {display.listed([f'({display.listed(it, _SHOWN)})' for it in groups], _SHOWN)}"
    limits = problem.limits
    for count, limit in enumerate(limits[:_SHOWN], start=1):
        yield f"limit {display.quoted(limit.name or count)}: {_in_words(limit)}"
    if len(limits) > _SHOWN:
        yield f"and {display.counted(len(limits) - _SHOWN, 'more limit')}"
    if unentitled := [
        agent for agent, claim in zip(problem.agents, problem.entitlements, strict=True) if not claim
    ]:
        yield f"entitled to nothing, and left out of the welfare: {display.listed(unentitled, _SHOWN)}"


def _in_words(limit: Limit) -> str:
    def amounts(given: Any) -> str:
        if not isinstance(given, Mapping):
            return f"{display.number(given)} {'in total' if limit.total else 'each'}"
        return display.listed([f"{display.number(it)} for {agent}" for agent, it in given.items()], _SHOWN)

    sides = (("at least", limit.at_least), ("at most", limit.at_most))
    said = "; ".join(f"{side} {amounts(given)}" for side, given in sides if given is not None)
    return f"{said}, over {display.counted(len(limit.sizes), 'object')}"
