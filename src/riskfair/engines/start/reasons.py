"""Proofs, in the user's terms, that no allocation obeys the rules or that none has a positive value."""

from collections.abc import Hashable, Iterable, Sequence
from typing import SupportsIndex

import numpy as np

from riskfair.display import counted, text
from riskfair.engines.common.presolve import Presolve
from riskfair.engines.start._kernels import Matching
from riskfair.engines.start.parameters import PARAMETERS
from riskfair.engines.start.regimes import serve_in_one_regime
from riskfair.model.arrays import Flags
from riskfair.model.instance import Instance
from riskfair.model.problem import Problem
from riskfair.model.rules import Conflicts, Required
from riskfair.model.welfare import Aggregate, Welfare

_MOST_NAMES = 6


def why_infeasible(problem: Problem, presolve: Presolve) -> str | None:
    """Why no allocation obeys the rules. Conflicts and great size can hide a reason."""
    instance = presolve.instance
    if not instance.has_rules:
        return None
    if (reason := _impossible_requirement(problem, instance)) or instance.extensions:
        return reason
    reason = _overbound_agent(problem, instance)
    if reason is None and instance.min_objects.any():
        reason = _shortage(problem, presolve) or _too_many_conflicts(problem, instance)
    return reason


def why_zero(problem: Problem, welfare: Welfare, presolve: Presolve) -> str | None:
    """Why every allocation that obeys the rules has the value 0."""
    instance, live = presolve.instance, presolve.live
    if instance.extensions or instance.has_vanishing_means:
        return None
    if welfare.aggregate == Aggregate.SUM:
        if instance.endowments.any() or presolve.valued.any(where=instance.allowed != 0):
            return None
        return "no agent can get an object that is worth anything to her"
    if not welfare.needs_everyone:
        return None
    matching = Matching(presolve, PARAMETERS, relaxed=True)
    owners = matching.match(instance.required, live)
    if owners is None or matching.gave_up:
        return None
    if matching.unserved:
        return _unserved(problem, instance, live, matching.violator)
    if instance.n_regimes > 1:
        together, tried_all = serve_in_one_regime(presolve, matching, owners)
        if together is None and tried_all:
            kind = "scenario" if instance.n_grades == 1 else "regime"
            return f"in no {kind} are there enough good objects for every agent to get one that she values"
    return None


def _impossible_requirement(problem: Problem, instance: Instance) -> str | None:
    if not instance.rule(Required).binds:
        return None
    is_required = instance.rule(Required).counts > 0
    for j, i in zip(*(is_required & (instance.allowed == 0)).T.nonzero(), strict=True):
        agent = agents_in_words(problem, [i])
        return f"{objects_in_words(problem, [j])} is both required and forbidden for {agent}"
    if not instance.rule(Conflicts).binds:
        return None
    pairs = instance.conflicts[is_required.max(axis=0)[instance.conflicts].all(axis=1)]
    for k, i in np.argwhere(is_required[:, pairs].all(axis=2).T):
        agent = agents_in_words(problem, [i])
        return f"{agent} must hold {objects_in_words(problem, pairs[k])}, which are in conflict"
    return None


def _overbound_agent(problem: Problem, instance: Instance) -> str | None:
    """A contradiction among one agent's own sizes."""
    required, least, most = instance.required, instance.min_objects, instance.max_objects
    fixed = np.flatnonzero(required >= 0)
    counts = np.bincount(required[fixed], minlength=instance.n_agents)
    for i in np.flatnonzero(counts > most):
        held = objects_in_words(problem, np.flatnonzero(required == i))
        agent = agents_in_words(problem, [i])
        return f"{agent} must hold {held}, but may have at most {counted(most[i], 'object')}"
    for i in np.flatnonzero((least > most) & (most < instance.n_objects)):
        agent = agents_in_words(problem, [i])
        return f"{agent} needs {counted(least[i], 'object')}, but may have at most {most[i]}"
    return None


def _shortage(problem: Problem, presolve: Presolve) -> str | None:
    """A group of agents who need more objects than they may take."""
    instance = presolve.instance
    least, size = instance.min_objects, instance.n_objects
    if least.sum(dtype=np.int64) > size:
        asking = np.flatnonzero(least)
        supply = f"but there {'is' if size == 1 else 'are'} {size}"
        if len(asking) == 1:
            return f"{agents_in_words(problem, asking)} needs {counted(least.max(), 'object')}, {supply}"
        if (least[asking] == least.max()).all():
            return f"{len(asking)} agents need {counted(least.max(), 'object')} each, {supply}"
        return f"{len(asking)} agents need {least.sum(dtype=np.int64)} objects in all, {supply}"
    matching = Matching(presolve, PARAMETERS, relaxed=True)
    owners = matching.match(instance.required, np.zeros(size, dtype=np.uint8))
    if owners is not None or matching.violator is None:
        return None
    demands, open_objects = matching.violator
    group = [demand // 2 for demand in demands]
    objects = sorted([*open_objects, *np.flatnonzero(np.isin(instance.required, group))])
    need = counted(least[group].sum(), "object")
    need = f"needs {need}" if len(group) == 1 else f"need {need} between them"
    left = f"only {objects_in_words(problem, objects)}" if objects else "none"
    agents = agents_in_words(problem, group)
    return f"{agents} {need}, but the rules leave {'them' if group[1:] else 'her'} {left}"


def _too_many_conflicts(problem: Problem, instance: Instance) -> str | None:
    """An agent holds at most one of a group of objects that are all in conflict with each other."""
    if not len(instance.conflicts) or instance.min_objects.max() < 2:
        return None
    if instance.min_objects.sum() <= instance.n_objects - len(instance.conflicts):
        return None  # enough objects are left even if each conflict costs one
    neighbours = {j: near for j, near in enumerate(instance.rule(Conflicts).graph.sets()) if near}
    sizes, unplaced = [1] * (instance.n_objects - len(neighbours)), set(neighbours)
    for j in sorted(neighbours):
        if j in unplaced:
            joinable, size = unplaced & (neighbours[j] | {j}), 0
            while joinable:
                member = min(joinable)
                unplaced.remove(member)
                joinable, size = joinable & neighbours[member], size + 1
            sizes.append(size)
    # The k agents who need most can hold at most k objects of each group.
    order = np.argsort(-instance.min_objects, kind="stable")
    needs = instance.min_objects[order].cumsum()
    groups_of_at_least = np.bincount(sizes, minlength=instance.n_agents + 1)[::-1].cumsum()[::-1]
    supplies = groups_of_at_least[1 : instance.n_agents + 1].cumsum()
    for k in np.flatnonzero(needs > supplies):
        need = f"need {needs[k]} objects between them" if k else f"needs {needs[k]} objects"
        group = agents_in_words(problem, sorted(order[: k + 1]))
        return f"{group} {need}, but the conflicts allow at most {supplies[k]}"
    return None


def _unserved(
    problem: Problem, instance: Instance, live: Flags, violator: tuple[list[int], list[int]] | None
) -> str:
    if violator is None:
        fixed = np.flatnonzero(instance.required >= 0)
        holders = instance.required[fixed]
        full = np.bincount(holders, minlength=instance.n_agents) >= instance.max_objects
        full[holders[(instance.weights[holders, fixed] > 0) & (live[fixed] > 0)]] = False
        agent = agents_in_words(problem, np.flatnonzero(full & (instance.endowments == 0))[:1])
        return f"max_objects leaves {agent} no room for an object that she values"
    demands, objects = violator
    group = [demand // 2 for demand in demands if demand % 2 == 0]
    agents = agents_in_words(problem, group)
    if len(group) < len(demands):
        others = agents_in_words(problem, [demand // 2 for demand in demands if demand % 2])
        return f"once min_objects is met for {others}, too few objects of value are left for {agents}"
    if not objects:
        return f"{agents} can get no object that is worth anything to her"
    if len(objects) == instance.n_objects:
        supply = f"only {counted(len(objects), 'object')}"
        return f"there are {instance.n_agents} agents and {supply}, so someone always gets nothing"
    return (
        f"{agents} can gain only from {objects_in_words(problem, objects)} between them, "
        "so one of them always gets nothing of value"
    )


def agents_in_words(problem: Problem, indices: Iterable[SupportsIndex], most: float = _MOST_NAMES) -> str:
    return _listed("agent", problem.agents, indices, most)


def objects_in_words(problem: Problem, indices: Iterable[SupportsIndex]) -> str:
    return _listed("object", problem.objects, indices, _MOST_NAMES)


def words_in_list(words: Sequence[str], most: float = _MOST_NAMES, rest: str = "others") -> str:
    """As in "a, b and c", or "a, b and 7 others"."""
    if len(words) > most:
        words = [*words[: int(most) - 1], f"{len(words) - int(most) + 1} {rest}"]
    return f"{', '.join(words[:-1])} and {words[-1]}" if words[1:] else words[0]


def _listed(noun: str, labels: Sequence[Hashable], indices: Iterable[SupportsIndex], most: float) -> str:
    """As in "Ana and Ben", or "agents 0, 1 and 2" where the labels are not names."""
    chosen = [labels[int(index)] for index in indices]
    listed = words_in_list([text(label) for label in chosen], most)
    if all(isinstance(label, str) for label in chosen):
        return listed
    return f"{noun}{'s' if chosen[1:] else ''} {listed}"
