"""Where every allocation has the value 0: serve as many agents as possible, and optimise for them.

An agent is served if she has a chance of some utility. If z agents must go without, add z placeholders: sure
objects that make their holder drop out of the welfare. An allocation now has a positive value only if it
serves all the others, and that value is the welfare among them. So one ordinary search chooses both who is
served and what they get.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riskfair.engines.common.task import Task
from riskfair.engines.start import Repair, hand_out
from riskfair.model.arrays import Booleans, Floats, Indices
from riskfair.model.instance import Instance
from riskfair.model.rules import Conflicts, Forbidden, MaxObjects, MinObjects, Required
from riskfair.model.welfare import Aggregate
from riskfair.solving.run import Outcome

MOST_EFFORT = 3000.0  # of each search here: the proof asked for is already in hand

Search = Callable[[Task, Indices], Outcome]


def best_for_served(task: Task, owners: Indices, search: Search) -> Outcome | None:
    """From an allocation that obeys the rules. The outcome's value is the welfare among those served."""
    repaired = Repair(task, None).repair(owners)
    if repaired is not None and _served(task, repaired).sum() > _served(task, owners).sum():
        owners = repaired
    if not _served(task, owners).any():
        return None
    outcome = _optimise(task, owners, search)
    if not outcome.value and not outcome.interrupted and task.instance.n_regimes > 1:
        # No regime has something for all of them at once, so only their expectations tell allocations apart.
        outcome = _optimise(replace(task, instance=task.instance.risk_free()), owners, search)
    return outcome


def _optimise(task: Task, owners: Indices, search: Search) -> Outcome:
    outcome = _search_without(task, owners, ~_can_be_served(task), search)
    assert outcome.owners is not None
    if any(rule.breach(outcome.owners) for rule in task.instance.binding_rules):
        # A placeholder has counted towards `min_objects`. Repair that, and leave out just those agents.
        repaired = Repair(task, None).repair(outcome.owners)
        if repaired is not None and _served(task, repaired).sum() >= _served(task, owners).sum():
            owners = repaired
        if outcome.interrupted:
            return replace(outcome, owners=owners, proven=False)
        outcome = replace(_search_without(task, owners, ~_served(task, owners), search), proven=False)
    return outcome


def _search_without(task: Task, owners: Indices, excused: Booleans, search: Search) -> Outcome:
    """The excused drop out by an endowment. A placeholder is added for each other agent who is not served."""
    instance, served = task.instance, _served(task, owners)
    waiting = np.flatnonzero(~served & ~excused)
    worth = _dropping_out(task, int((~served).sum()))
    padded = _with_placeholders(instance, worth * (instance.endowments == 0), len(waiting))
    padded = replace(padded, endowments=np.where(excused, worth, instance.endowments))
    outcome = search(replace(task, instance=padded), np.append(owners, waiting).astype(np.intc))
    found = owners if outcome.owners is None else hand_out(task, outcome.owners[: instance.n_objects])
    return replace(outcome, owners=found)


def _served(task: Task, owners: Indices) -> Booleans:
    held = np.flatnonzero(owners >= 0)
    served = task.instance.endowments > 0
    served[owners[held[task.presolve.valued[owners[held], held]]]] = True
    return served


def _can_be_served(task: Task) -> Booleans:
    """Whoever cannot may have no room for a placeholder either."""
    instance, required = task.instance, task.instance.required
    has_room = np.bincount(required[required >= 0], minlength=instance.n_agents) < instance.max_objects
    wants: Booleans = (task.presolve.valued & task.presolve.permitted).any(axis=1) & has_room
    return wants | _served(task, required)


def _dropping_out(task: Task, n_unserved: int) -> Floats:
    """By agent: a sure utility with which she no longer counts."""
    instance = task.instance
    if task.welfare.aggregate == Aggregate.PRODUCT:
        return np.ones(instance.n_agents)
    # One of any n - z agents is among the z + 1 with the least totals, so their minimum is at most this.
    totals = np.sort((instance.weights @ task.presolve.live + instance.endowments) / instance.entitlements)
    highest: Floats = totals[-1 if task.welfare.lexicographic else n_unserved] * instance.entitlements
    return highest


def _with_placeholders(instance: Instance, weights: Floats, count: int) -> Instance:
    if not count:
        return instance
    n_agents, n_objects = instance.n_agents, instance.n_objects + count
    more = (0, 0), (0, count), (0, 0)
    chances = np.pad(instance.chances, more)
    chances[:, instance.n_objects :, 0] = 1
    uncapped = instance.max_objects >= instance.n_objects
    rules = (
        MinObjects(instance.min_objects, n_objects),
        MaxObjects(np.where(uncapped, n_objects, instance.max_objects).astype(np.intc), n_objects),
        Forbidden(np.pad(instance.allowed, more[:2], constant_values=1)),
        Required(np.pad(instance.required, more[1], constant_values=-1), n_agents),
        Conflicts(instance.conflicts, n_objects),
    )
    return replace(
        instance,
        weights=np.hstack([instance.weights, np.repeat(weights[:, np.newaxis], count, axis=1)]),
        qualities=np.pad(instance.qualities, more, constant_values=1),
        chances=chances,
        rules={rule.keyword: rule for rule in rules},
    )
