"""The sections that every party reads: who gets what, what was assumed, and why this is fair."""

import numpy as np

from riskfair.display import number, percent
from riskfair.model.arrays import Counts
from riskfair.model.instance import Instance
from riskfair.model.labels import Axis
from riskfair.model.problem import instance_of
from riskfair.model.shares import targets_of
from riskfair.model.welfare import Aggregate, TargetChance, Timing, Welfare
from riskfair.report import wording
from riskfair.report.assumptions import assumptions
from riskfair.report.distribution import lenient
from riskfair.report.division import Division
from riskfair.report.findings import AgentAudit
from riskfair.report.hint import LEAD, scale_hint
from riskfair.report.leftovers import leftovers
from riskfair.report.markup import Subject, caution, definitions, escaped
from riskfair.report.tables import in_html
from riskfair.report.wording import amount, called, listed
from riskfair.solution import Solution, Status

# A welfare that is not here is described by its own words.
_AIMS: dict[str | None, str] = {
    Aggregate.MINIMUM: "leave whoever is worst off{} as well off as possible",
    Aggregate.PRODUCT: "balance the agents' gains{}, so that a rise of 10% counts the same for rich and poor",
    Aggregate.SUM: "make the total of all utilities as high as possible, however unevenly it is spread",
    Aggregate.TAIL: "leave whoever is worst off{} as well off as possible",
}
_TIMINGS = {
    Timing.EX_POST: ", averaged over the outcomes (ex-post)",
    Timing.EX_ANTE: ", by the expected utilities (ex-ante)",
}
_MOST_SHARERS = 3


def who_gets_what(subject: Subject) -> str:
    findings, problem = subject.findings, subject.problem
    agents = sorted(findings.agents.values(), key=lambda agent: agent is not subject.reader)
    supply, counts = instance_of(problem).supply, findings.allocation.counts
    places = {agent: i for i, agent in enumerate(problem.agents)}

    def item(i: int, j: int, words: str) -> str:
        remarks = ["chore"] if supply.chores[j] and not supply.chores.all() else []
        if supply.seated[j] and (others := [k for k in np.flatnonzero(counts[:, j]) if k != i]):
            names = listed([problem.agents[k] for k in others[:_MOST_SHARERS]], "agent", in_html)
            remarks.append(f"with {names if len(others) <= _MOST_SHARERS else f'{len(others)} others'}")
        if _is_incomplete(instance_of(problem), counts[i], j):
            remarks.append("of no use without its complements")
        aside = f" <small>({', '.join(remarks)})</small>" if remarks else ""
        return f"<li>{in_html(words)}{aside}</li>"

    rows = []
    for agent in agents:
        i = places[agent.agent]
        held = zip(np.flatnonzero(counts[i]).tolist(), findings.allocation.in_words(agent.agent), strict=True)
        items = " ".join(item(i, j, words) for j, words in held)
        worth = _worth(agent) if subject.reader in (None, agent) and items else ""
        rows.append(_row(f"{called(agent.agent, in_html, 'Agent')}{worth}", items, "bundle"))
    if left := findings.allocation.left_in_words():
        rows.append(
            _row("Left over", " ".join(f"<li>{in_html(words)}</li>" for words in left), "bundle left")
        )
    broken = findings.broken_rule and caution(
        f"This allocation breaks a rule: {in_html(findings.broken_rule)}."
    )
    return f'<h2>Who gets what</h2>{broken or ""}<dl class="rows plan">{"".join(rows)}</dl>'


def _is_incomplete(instance: Instance, counts: Counts, j: int) -> bool:
    dependence = instance.dependence
    if dependence is None or dependence.set_of[j] < 0:
        return False
    linked = dependence.sets[dependence.set_of[j]]
    return linked.are_complements and not counts[linked.members].all()


def _row(term: str, items: str, kind: str) -> str:
    content = f'<ul class="{kind}">{items}</ul>' if items else "nothing"
    return f"<div><dt>{term}</dt><dd>{content}</dd></div>\n"


def _worth(agent: AgentAudit) -> str:
    gain = agent.expected - agent.endowment
    average = " on average" if agent.spread else ""
    return f" <small>{'costs' if gain < 0 else 'worth'} {amount(abs(gain))}{average}</small>"


def what_was_assumed(subject: Subject) -> str:
    findings, problem, is_own = subject.findings, subject.problem, subject.reader is not None
    measure = subject.welfare.in_words(wording.has_entitlements(findings))
    goal = f"{wording.family(subject.welfare, first=True)} welfare: {measure}"
    if subject.solution and not subject.welfare.needs_risk and (problem.probabilities < 1).any():
        goal += _TIMINGS[subject.solution.timing]
    left = leftovers(problem, findings.allocation, in_html, by_rules_alone=is_own)
    hint = None if is_own else scale_hint(problem, subject.welfare)
    entries = [
        *((escaped(heading), [in_html(fact)]) for heading, fact in subject.facts.items()),
        *assumptions(problem, in_html),
        ("Goal", [f"{escaped(goal)}.", *_parameters(subject)]),
        ("Left over", [f"<b>{what}.</b> {why}" for what, why in left]),
        ("Notes", [escaped(note) for note in subject.notes if not (hint and note.startswith(LEAD))]),
    ]
    return (
        f"<h2>What was assumed</h2>{definitions(entry for entry in entries if entry[1])}"
        f"{caution(escaped(hint)) if hint else ''}"
    )


def _parameters(subject: Subject) -> list[str]:
    """Those that the welfare's own words leave out. An agent's page has no target but hers."""
    problem, welfare = subject.problem, subject.welfare
    instance = instance_of(problem)
    if (weights := welfare.rank_weights(len(instance.counted[1]))) is not None:
        return [
            f"From the worst off to the best off, they count {wording.joined(list(map(percent, weights)))}."
        ]
    if not isinstance(welfare, TargetChance) or welfare.targets is None:
        return []
    targets = dict(
        zip(problem.agents, targets_of(instance, welfare, Axis("agent", problem.agents)), strict=True)
    )
    named = [
        f"{called(it.agent, in_html)} {number(targets[it.agent])}" for it in subject.shown if it.entitlement
    ]
    return [f"Target{'s' * (len(named) > 1)}: {', '.join(named)}."] if named else []


def _is_a_sum(welfare: Welfare, n_counted: int) -> bool:
    weights = welfare.rank_weights(n_counted)
    return welfare.linear or (weights is not None and n_counted > 1 and weights[0] == weights[-1])


def why_it_is_fair(subject: Subject) -> str:
    """It claims no more than the solution and the audit show, and says who falls short."""
    solution, findings = subject.solution, subject.findings
    sentences = [*_aim(subject), _about_shares(subject), _about_envy(subject)]
    if findings.left_out:
        names = listed(findings.left_out, "agent", in_html)
        sentences.append(f"Left out of the welfare, with an entitlement of 0: {names}.")
    if any(agent.spread for agent in subject.shown):
        sentences.append("These are averages: on the day, luck may favour some over others.")
        if not subject.reader and len(findings.agents) > 1:
            sentences.append(wording.about_all_shares(findings))
    void = _why_void(solution) if solution and not subject.reader else None
    aims_at_fairness = solution and not _is_a_sum(subject.welfare, _n_counted(subject)) and not void
    return (
        f"<h2>{'Why this is fair' if aims_at_fairness else 'How fair this is'}</h2>"
        + (caution(escaped(void)) if void else "")
        + f"<p>{' '.join(filter(None, sentences))}</p>"
    )


def _n_counted(subject: Subject) -> int:
    return len(subject.findings.agents) - len(subject.findings.left_out)


def _why_void(solution: Solution) -> str | None:
    """Where the welfare could not tell this allocation from any other."""
    if solution.reason:
        return f"The best possible value is 0: {solution.reason}."
    if solution.welfare.aggregate == Aggregate.TARGET and solution.value == 0:
        return "No allocation was found in which all can reach their targets at once: lower ones may help."
    return None


def _aim(subject: Subject) -> list[str]:
    solution, problem = subject.solution, subject.problem
    opening = "Each agent's own weights say what the objects are worth to her."
    if solution is None:
        return [
            opening,
            "This page checks the allocation as it was given, and does not say that it is the best.",
        ]
    weighted = wording.has_entitlements(subject.findings)
    aim = f"make {escaped(subject.welfare.in_words(weighted))} as high as possible"
    if subject.welfare.aggregate in _AIMS:
        aim = _AIMS[subject.welfare.aggregate].format(", in proportion to the shares," * weighted)
    aim += " when luck is bad" * (subject.welfare.level < 1)
    is_a_sum = _is_a_sum(subject.welfare, _n_counted(subject))
    if subject.welfare.aggregate == Aggregate.ORDERED and not is_a_sum:
        aim = (
            f"raise the utilities{', in proportion to the shares' * weighted}, with most weight on the lowest"
        )
    sentences = [opening, f"The allocation was chosen to {aim.replace(',,', ',')}."]
    if (
        isinstance(subject.welfare, TargetChance)
        and subject.welfare.targets is not None
        and not subject.reader
    ):
        at_least = "at least " * ("ex_post" in subject.findings.errors)
        sentences.append(f"That chance is {at_least}{wording.in_words(subject.findings.ex_post)}.")
    if problem.endowments.any() and not is_a_sum:
        sentences.append("What an agent starts with counts too, so whoever is behind tends to get more.")
    if (problem.probabilities < 1).any():
        sentences.append(
            f"Nobody knows yet how the objects will turn out, so this was judged {_how(solution)}."
        )
    if solution.status is Status.OPTIMAL:
        return [*sentences, "It is proven that no other allocation within the rules does this better."]
    return [*sentences, "It is the best that was found, but a better one has not been ruled out."]


def _how(solution: Solution) -> str:
    if solution.timing is Timing.EX_ANTE:
        return "by what each agent can expect on average"
    if solution.welfare.aggregate == Aggregate.TARGET:
        return "in each possible outcome: one counts only if nobody falls short, by however little"
    if solution.welfare.level < 1:
        return (
            f"on average over the worst {percent(solution.welfare.level)} of outcomes, and not by the others"
        )
    return "in each possible outcome, and averaged by how likely those are"


def _about_shares(subject: Subject) -> str:
    problem = subject.problem
    noise = Division(instance_of(problem), subject.findings.allocation.counts).share_noise
    margins = dict(zip(problem.agents, noise.tolist(), strict=True))
    short = [
        agent.agent
        for agent in subject.shown
        if agent.expected < lenient(agent.share + agent.endowment, margins[agent.agent])
    ]
    of_all = "all the objects, as she values them"
    if reader := subject.reader:
        fraction = percent(reader.entitlement / problem.entitlements.sum())
        name = called(reader.agent, in_html, "Agent")
        return f"{name} can expect {'less than' if short else 'at least'} her share, {fraction}, of {of_all}."
    if not short:
        return f"Everyone can expect at least her share of {of_all}."
    why = " (that counts those left over, too)" * bool(subject.findings.allocation.left_in_words())
    names = listed(short, "agent", in_html)
    return f"Not everyone can expect her full share of {of_all}{why}: it is less for {names}."


def _about_envy(subject: Subject) -> str:
    if len(subject.problem.agents) < 2:
        return ""
    weighted = ", allowing for the shares" * wording.has_entitlements(subject.findings)
    if reader := subject.reader:
        if not reader.envies:
            return f"She would not gain by swapping bundles with anyone{weighted}."
        return f"She would rather have the bundle of {listed(reader.envies, 'agent', in_html)}{weighted}."
    if envious := [agent.agent for agent in subject.shown if agent.envies]:
        names = listed(envious, "agent", in_html)
        return f"On average{weighted}, {names} would rather have another's bundle."
    return f"Nobody would rather have another's bundle{weighted}."
