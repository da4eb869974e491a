"""What a problem assumes, in plain sentences: its risk, shares, supply, groups and rules."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from riskfair.display import counted, number, percent
from riskfair.model.allocation import Bundle
from riskfair.model.problem import Problem, instance_of
from riskfair.model.risk import Graded, Regimes, Scenarios
from riskfair.report.wording import Quote, amount, called, joined

Entry = tuple[str, list[str]]  # a heading, and its sentences


def assumptions(problem: Problem, quote: Quote) -> list[Entry]:
    """None of them depends on a weight."""
    entries = [
        ("Risk", [_risk(problem)]),
        ("Shares", [_shares(problem, quote)]),
        ("Endowments", _endowments(problem, quote)),
        ("Objects", list(_supply(problem, quote))),
        ("Groups", list(_groups(problem, quote))),
        ("Rules", [*_rules(problem, quote), *_limits(problem, quote)] or ["None."]),
    ]
    return [(heading, lines) for heading, lines in entries if lines]


def _risk(problem: Problem) -> str:
    risk, instance = problem.risk, instance_of(problem)
    if isinstance(risk, Scenarios):
        odds = "equally likely" if risk.probabilities is None else "each with its own probability"
        count = len(risk.qualities)
        return f"A history of {counted(count, 'scenario')}{f', {odds}' * (count > 1)}."
    if isinstance(risk, Regimes):
        return (
            f"One of {counted(len(risk.regimes), 'regime')} occurs, within which the objects are independent."
        )
    if isinstance(risk, Graded):
        return "Each object turns out in one of its grades, independently of the others."
    risky = np.count_nonzero(instance.mean_qualities < 1)
    if not risky:
        return "None: every object counts in full."
    if risky == 1:
        return f"1 of {counted(instance.n_objects, 'object')} is uncertain."
    return (
        f"{risky} of {instance.n_objects} objects are uncertain, each with its own probability and "
        "independently of the others."
    )


def _shares(problem: Problem, quote: Quote) -> str:
    fractions = problem.entitlements / problem.entitlements.sum()
    if (fractions == fractions[0]).all():
        return f"Equal: {percent(fractions[0])} each."
    pairs = zip(problem.agents, fractions.tolist(), strict=True)
    return f"{', '.join(f'{called(agent, quote)} {percent(share)}' for agent, share in pairs)}."


def _endowments(problem: Problem, quote: Quote) -> list[str]:
    held = [
        f"{called(agent, quote)} starts with {'a debt of ' * (owned < 0)}{amount(abs(owned))}"
        for agent, owned in zip(problem.agents, problem.endowments.tolist(), strict=True)
        if owned
    ]
    return [f"{'; '.join(held)}."] if held else []


def span(units: int | tuple[int, int]) -> str:
    if isinstance(units, int):
        return str(units)
    return f"exactly {units[0]}" if units[0] == units[1] else f"{units[0]} to {units[1]}"


def _supply(problem: Problem, quote: Quote) -> Iterator[str]:
    for lead, given in (
        ("Several copies", problem.copies),
        ("Cut into equal parts", problem.parts),
        ("Can serve several agents", problem.seats),
    ):
        if given:
            yield f"{lead}: {', '.join(f'{quote(label)} ({span(units)})' for label, units in given.items())}."
    if problem.chores:
        yield f"Chores, which count as costs: {_names(problem.chores, quote)}."


def named_groups(problem: Problem) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each group's objects, under a name such as "Substitutes 2"."""
    for sort, groups in (("Substitutes", problem.substitutes), ("Complements", problem.complements)):
        for position, group in enumerate(groups, start=1):
            yield f"{sort} {position}" if groups[1:] else sort, group


def _groups(problem: Problem, quote: Quote) -> Iterator[str]:
    for name, group in named_groups(problem):
        if name.startswith("Substitutes"):
            yield f"{name}: of {_names(group, quote)}, only the best that an agent holds counts."
        else:
            yield f"{name}: {_names(group, quote)} count only if one agent holds them all."


def _rules(problem: Problem, quote: Quote) -> Iterator[str]:
    largest = instance_of(problem).supply.most_held
    for side, sizes, unbound in (
        ("at least", problem.min_objects, 0),
        ("at most", problem.max_objects, largest),
    ):
        for size in sorted(set(sizes.tolist()) - {unbound}):
            who = _subject([problem.agents[i] for i in np.flatnonzero(sizes == size)], problem, quote)
            yield f"{who} {side} {counted(size, 'object')}."
    for agent, objects in problem.forbidden.items():
        yield f"{called(agent, quote, 'Agent')} may not have {_names(objects, quote, 'or')}."
    for agent, objects in problem.required.items():
        words = (
            problem.allocation({agent: objects}).in_words(agent) if isinstance(objects, Bundle) else objects
        )
        yield f"{called(agent, quote, 'Agent')} must have {_names(words, quote)}."
    for pair in problem.conflicts:
        yield f"Nobody may have both {_names(pair, quote)}."


def _limits(problem: Problem, quote: Quote) -> Iterator[str]:
    """Limits with the same bounds, such as one for each day, share a sentence."""
    alike: dict[str, list[str]] = {}
    for position, limit in enumerate(problem.limits, start=1):
        sides = (("at least", limit.at_least), ("at most", limit.at_most))
        bounds = " and ".join(f"{side} {_bound(given, quote)}" for side, given in sides if given is not None)
        unit = " (a count of objects)" * (set(limit.sizes.values()) == {1})
        whose = "for all agents together" if limit.total else "in an agent's bundle"
        name = (
            f"{counted(len(limit.sizes), 'object')} (limit {position})"
            if limit.name is None
            else quote(limit.name)
        )
        alike.setdefault(f"{bounds}{unit}, {whose}", []).append(name)
    for bounds, names in alike.items():
        yield f"Limit on {'each of ' * (len(names) > 1)}{joined(names)}: {bounds}."


def _bound(given: Any, quote: Quote) -> str:
    if not isinstance(given, Mapping):
        return number(given)
    return ", ".join(f"{number(bound)} for {called(agent, quote)}" for agent, bound in given.items())


def _subject(agents: Sequence[Any], problem: Problem, quote: Quote) -> str:
    if len(agents) == len(problem.agents):
        return "Each agent gets"
    return (
        f"{joined([called(agent, quote, 'Agent') for agent in agents])} get{' each' if agents[1:] else 's'}"
    )


def _names(labels: Iterable[Any], quote: Quote, conjunction: str = "and") -> str:
    return joined([quote(label) for label in labels], conjunction)
