"""One self-contained HTML page that explains an allocation: to all the parties, or to one."""

import os
from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np

from riskfair.aids.maximin import MaximinShares
from riskfair.aids.regrets import Sensitivity
from riskfair.aids.solvers import changed
from riskfair.display import quoted
from riskfair.errors import InputError
from riskfair.files.atomic import check_writable, write_bytes
from riskfair.model.labels import Axis
from riskfair.model.problem import Problem, allocation_from
from riskfair.model.welfare import EGALITARIAN, UTILITARIAN, parse_welfare
from riskfair.report import decision, opening, tables, theory, wording
from riskfair.report.auditing import Allocated, audit, holdings_in
from riskfair.report.glossary import glossary
from riskfair.report.markup import Aids, Subject, document, escaped
from riskfair.solution import Solution

Section = Callable[[Subject], str]  # "" where it has nothing to say

_OPENING: tuple[Section, ...] = (opening.who_gets_what, opening.what_was_assumed, opening.why_it_is_fair)
SECTIONS: tuple[Section, ...] = (
    *_OPENING,
    theory.outlooks,
    decision.alternatives,
    decision.sensitivity,
    decision.maximin_shares,
    theory.limits,
    theory.weights,
    theory.envy,
    theory.welfare,
    theory.figures,
    theory.search,
    glossary,
)
# A section belongs here only if nothing in it follows from another agent's weights.
OWN_SECTIONS: tuple[Section, ...] = (
    *_OPENING,
    theory.outlooks,
    decision.maximin_shares,
    theory.limits,
    theory.weights,
    glossary,
)


def render_report(
    problem: Problem,
    allocation: Allocated,
    welfare: str | None = None,
    *,
    title: str | None = None,
    agent: Hashable | None = None,
    facts: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
    alternatives: Sequence[Solution] | None = None,
    sensitivity: Sensitivity | None = None,
    maximin_shares: MaximinShares | None = None,
) -> str:
    """The page as text. It has no scripts and loads nothing, so it can be mailed as one file.

    Args:
        problem: What to judge by.
        allocation: A `Solution`, which adds what the search proved, or any `{agent: objects}`.
        welfare: By default the solution's, or else "egalitarian".
        title: The heading of the page.
        agent: Make it her own page, which shows nothing that follows from another's weights but the
            allocation. Without it, the page shows everyone's.
        facts, notes: More to list under "What was assumed", such as `{"File": "week.csv"}`, and sentences.
        alternatives, sensitivity, maximin_shares: What the calls of those names returned for this problem.
            Each adds a section. An agent's own page has only her maximin share.

    Raises:
        InputError: The agent is unknown, an aid's result is of another problem or allocation, or `audit`
            refuses the other arguments.

    Example:
        >>> from riskfair import Problem
        >>> "<h1>Images</h1>" in render_report(Problem([[4, 1], [1, 6]]), {0: [0], 1: [1]}, title="Images")
        True
    """
    holdings, aids = holdings_in(problem, allocation), Aids(alternatives, sensitivity, maximin_shares)
    decision.check(aids, problem, allocation_from(problem, holdings))
    if not isinstance(facts, Mapping | None):
        raise InputError(f"`facts` must be {{heading: text}}, but is {quoted(facts)}")
    solution = allocation if isinstance(allocation, Solution) else None
    goal = parse_welfare(welfare) if welfare is not None else solution.welfare if solution else EGALITARIAN
    # A proof holds only for the problem and the welfare that were solved.
    if solution and (solution.problem, solution.welfare) != (problem, goal):
        solution = None
    if agent is None:
        findings, reader = audit(problem, allocation, goal), None
    else:
        (position,) = Axis("agent", problem.agents).positions([agent], "`agent`")
        findings = audit(_as_known_to(position, problem), allocation, UTILITARIAN)
        reader = findings.agents[problem.agents[position]]
    subject = Subject(
        findings=findings,
        welfare=goal,
        solution=solution,
        reader=reader,
        facts=facts or {},
        notes=[notes] if isinstance(notes, str) else notes,
        aids=aids,
    )
    heading = escaped(title) if title else f"An allocation of {tables.heading(findings)}"
    if reader is None:
        return document(heading, (section(subject) for section in SECTIONS))
    whose = wording.called(reader.agent, tables.in_html)
    lead = f'<p class="note">The page for {whose}. It shows no other agent\'s weights or figures.</p>'
    return document(heading, [lead, *(section(subject) for section in OWN_SECTIONS)])


def write_report(
    path: str | os.PathLike[str],
    problem: Problem,
    allocation: Allocated,
    welfare: str | None = None,
    *,
    title: str | None = None,
    agent: Hashable | None = None,
    facts: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
    alternatives: Sequence[Solution] | None = None,
    sensitivity: Sensitivity | None = None,
    maximin_shares: MaximinShares | None = None,
) -> None:
    """Write one self-contained HTML page: who gets what, what was assumed, why it is fair, and the figures.

    Args:
        path: It holds either its old file or the whole new one.
        problem: What to judge by.
        allocation: A `Solution`, which adds what the search proved, or any `{agent: objects}`.
        welfare: By default the solution's, or else "egalitarian".
        title: The heading of the page.
        agent: Make it her own page, which shows nothing that follows from another's weights but the
            allocation. Without it, the page shows everyone's.
        facts, notes: More to list under "What was assumed", such as `{"File": "week.csv"}`, and sentences.
        alternatives, sensitivity, maximin_shares: What the calls of those names returned for this problem.
            Each adds a section. An agent's own page has only her maximin share.

    Raises:
        InputError: The path cannot be written, the agent is unknown, an aid's result is of another problem
            or allocation, or `audit` refuses the other arguments.

    Example:
        >>> from riskfair import Problem
        >>> write_report("report.html", Problem([[4, 1], [1, 6]], 0.5), {0: [0], 1: [1]}, title="Images")
    """
    check_writable(path)
    page = render_report(
        problem,
        allocation,
        welfare,
        title=title,
        agent=agent,
        facts=facts,
        notes=notes,
        alternatives=alternatives,
        sensitivity=sensitivity,
        maximin_shares=maximin_shares,
    )
    write_bytes(path, page.encode())


def _as_known_to(agent: int, problem: Problem) -> Problem:
    """Without the others' weights and endowments, so that not even the choice of a sample can betray them."""
    is_own = np.arange(len(problem.agents)) == agent
    weights = np.where(is_own[:, np.newaxis], problem.weights, 0)
    return changed(problem, weights=weights, endowments=np.where(is_own, problem.endowments, 0))
