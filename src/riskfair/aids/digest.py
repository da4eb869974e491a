"""What the aids say of one allocation, as sentences and rows for the terminal and the page alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskfair import display, tolerances
from riskfair.aids.maximin import MaximinShares
from riskfair.aids.regrets import Sensitivity, summary_of
from riskfair.model.allocation import Allocation, supply_of
from riskfair.model.evaluation import expected_utilities
from riskfair.model.labels import Label
from riskfair.model.problem import Problem, holdings_of, instance_of
from riskfair.solution import Solution, Status

MOST_CHANGES = 12  # that are named for one alternative


class Digest(NamedTuple):
    """All of it is plain text, with users' labels in it."""

    lines: list[str]
    header: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]


def of_alternatives(ranked: Sequence[Solution], kept: Allocation) -> tuple[Digest, list[list[str]]]:
    """And for each row, how that allocation differs from the one that is kept."""
    header = ("place", "value", "proven")
    if not ranked:
        return Digest(["No allocation was found to list."], header, []), []
    first = ranked[0]
    lines = [
        f"By the {first.timing} {display.text(first.welfare)} value, among the allocations to which "
        "no good can be added."
    ]
    if any(each.status is not Status.OPTIMAL for each in ranked):
        lines.append("Where a place is not proven, an allocation that was not found may deserve it.")
    rows = [
        (place, each.value, "yes" if each.status is Status.OPTIMAL else "no")
        for place, each in enumerate(ranked, start=1)
    ]
    return Digest(lines, header, rows), [_changes(kept, each.allocation or kept) for each in ranked]


def _changes(kept: Allocation, other: Allocation) -> list[str]:
    """Such as "Oslo to Ben", or with all of an object's new holders, "cash to Ana (60%) + Ben (40%)"."""
    moved, supply = np.flatnonzero((kept.counts != other.counts).any(axis=0)).tolist(), supply_of(other)

    def holder(i: int, j: int) -> str:
        count = int(other.counts[i, j])
        held = display.percent(count / supply.parts[j]) if supply.in_parts[j] else count
        return display.text(other.agents[i]) + f" ({held})" * bool(supply.each[j] > 1)

    changes = []
    for j in moved[:MOST_CHANGES]:
        holders = " + ".join(holder(i, j) for i in np.flatnonzero(other.counts[:, j]).tolist())
        changes.append(f"{display.text(other.objects[j])} to {holders or 'nobody'}")
    if len(moved) > MOST_CHANGES:
        changes.append(f"and {len(moved) - MOST_CHANGES} more")
    return changes or ["none"]


def of_sensitivity(found: Sensitivity) -> Digest:
    return Digest(*summary_of(found))


def of_maximin_shares(
    shares: MaximinShares, problem: Problem, kept: Allocation, agents: Sequence[Label]
) -> Digest:
    """Each of these agents' shares, beside what she expects. One with no entitlement has no claim."""
    instance = instance_of(problem)
    expected = expected_utilities(instance, holdings_of(problem, kept))
    timing, places = shares.solutions[problem.agents[0]].timing, {a: i for i, a in enumerate(problem.agents)}
    rows = []
    for agent in agents:
        if entitlement := instance.entitlements[places[agent]]:
            solution, hers = shares.solutions[agent], float(expected[places[agent]] / entitlement)
            share: str | float | None = solution.value
            if solution.status is not Status.OPTIMAL:
                share = f"{display.number(solution.value)} to {display.number(solution.bound)}"
            rows.append((display.text(agent), share, hers, _verdict(solution, hers)))
    lines = [
        "A maximin share is what an agent could be sure of on average, if she divided the objects and got "
        f"the bundle that {'turns out worst' if timing == 'ex-post' else 'she expects least from'}."
    ]
    if (instance.entitlements != 1).any():
        lines.append("The figures are per unit of entitlement.")
    if set(shares.unproven).intersection(agents):
        lines.append("A share that is not proven is given as a range.")
    return Digest(lines, ("agent", "maximin share", "expects", "reached"), rows)


def _verdict(share: Solution, expected: float) -> str:
    def reaches(target: float) -> bool:
        return expected >= target - tolerances.OPTIMAL * abs(target)

    if share.value is not None and not reaches(share.value):
        return "no"
    return "yes" if share.status is Status.OPTIMAL or reaches(share.bound) else "not known"
