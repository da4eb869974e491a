"""The sections for the decision aids, which a page has only when it is given their results."""

from collections.abc import Sequence

import numpy as np

from riskfair.aids import digest
from riskfair.aids.digest import Digest
from riskfair.aids.maximin import MaximinShares
from riskfair.aids.regrets import Sensitivity
from riskfair.display import number
from riskfair.errors import InputError
from riskfair.model.allocation import Allocation
from riskfair.model.problem import Problem
from riskfair.report.markup import Aids, Subject, definitions, escaped
from riskfair.report.tables import headed_table, in_html
from riskfair.solution import Solution


def check(aids: Aids, problem: Problem, allocation: Allocation) -> None:
    """Raises `InputError` unless each result is of this very problem, since the page would say that it is."""
    ranked, moved, shares = aids
    if ranked is not None and not (
        isinstance(ranked, Sequence)
        and all(isinstance(it, Solution) and it.problem == problem for it in ranked)
    ):
        raise InputError("`alternatives` must be what `Solver.alternatives` returned for this problem")
    if moved is not None and not (
        isinstance(moved, Sensitivity) and (moved.problem, moved.allocation) == (problem, allocation)
    ):
        raise InputError("`sensitivity` must be what `sensitivity` returned for this problem and allocation")
    if shares is not None and not (isinstance(shares, MaximinShares) and shares.problem == problem):
        raise InputError("`maximin_shares` must be what `maximin_shares` returned for this problem")


def alternatives(subject: Subject) -> str:
    if (ranked := subject.aids.alternatives) is None:
        return ""
    found, changes = digest.of_alternatives(ranked, subject.findings.allocation)
    entries = (
        (
            f"{place}. Value {number(each.value)}"
            + " <small>(place not proven)</small>" * (each.status != "optimal"),
            [
                "This allocation."
                if each.allocation == subject.findings.allocation
                else f"{', '.join(map(in_html, moves))}."
            ],
        )
        for place, (each, moves) in enumerate(zip(ranked, changes, strict=True), start=1)
    )
    lead = " Each is described by what would change." * bool(ranked)
    return f"<h2>The best allocations</h2><p>{escaped(' '.join(found.lines))}{lead}</p>{definitions(entries)}"


def sensitivity(subject: Subject) -> str:
    found = subject.aids.sensitivity
    return (
        "" if found is None else _section("How much the probabilities matter", digest.of_sensitivity(found))
    )


def maximin_shares(subject: Subject) -> str:
    if (shares := subject.aids.maximin_shares) is None:
        return ""
    # Her share follows from her own weights, but from everyone's endowments.
    if subject.reader and not np.array_equal(shares.problem.endowments, subject.problem.endowments):
        return ""
    agents = [agent.agent for agent in subject.shown]
    found = digest.of_maximin_shares(shares, subject.problem, subject.findings.allocation, agents)
    return _section("Her maximin share" if subject.reader else "Maximin shares", found) if found.rows else ""


def _section(heading: str, found: Digest) -> str:
    rows = (
        (label, [f"<td>{escaped(it if isinstance(it, str) else number(it))}</td>" for it in cells])
        for label, *cells in found.rows
    )
    table = headed_table(found.header, rows) if found.rows else ""
    return f"<h2>{heading}</h2><p>{escaped(' '.join(found.lines))}</p>{table}"
