"""Where every allocation has the value 0: serve as many agents as possible, and optimise for them.

An agent is served if she has a chance of some utility. If z agents must go without, add z placeholders: sure
objects that make their holder drop out of the welfare. An allocation now has a positive value only if it
serves all the others, and that value is the welfare among them. So one ordinary search chooses both who is
served and what they get.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riskfair.display import percent
from riskfair.engines.common.task import Task
from riskfair.engines.program import most_served
from riskfair.engines.start import Repair, hand_out
from riskfair.model.allocation import owners_of_counts
from riskfair.model.arrays import Booleans, Floats, Holdings, Indices
from riskfair.model.holdings import as_counts
from riskfair.model.instance import Instance
from riskfair.model.limits import Limits
from riskfair.model.rules import Conflicts, Forbidden, MaxObjects, MinObjects, Required
from riskfair.model.supply import Supply
from riskfair.model.welfare import EGALITARIAN, Aggregate
from riskfair.solving.run import Outcome

MOST_EFFORT = 3000.0  # of each search here: the proof asked for is already in hand
MOST_SECONDS = 3.0  # of choosing whom to serve, where there are counts or limits

Search = Callable[[Task, Indices], Outcome]


def has_ties_at_zero(task: Task) -> bool:
    """Whether the welfare can be 0 for allocations of which some are plainly better."""
    welfare = task.welfare
    return welfare.aggregate == Aggregate.TARGET or (welfare.needs_everyone and not task.instance.is_signed)


def why_tied(task: Task) -> str | None:
    """What it means that a tail or a target is 0 for every allocation."""
    if task.welfare.aggregate == Aggregate.TARGET:
        return "no allocation gives all agents a chance of reaching their targets together"
    if task.welfare.aggregate == Aggregate.TAIL and not task.instance.is_signed:
        level = percent(task.welfare.level)
        return f"with any allocation, the chance that somebody has nothing is {level} or more"
    return None


def best_of_ties(task: Task, holdings: Holdings, search: Search) -> Outcome | None:
    """Where a tail or a target leaves 0 even among those served, the expected minimum decides."""
    if task.welfare.needs_everyone:
        outcome = _best_for_served(task, holdings, search)
        if not task.welfare.needs_risk or outcome is None or outcome.value or outcome.interrupted:
            return outcome
    plain = replace(task, welfare=EGALITARIAN, instance=replace(task.instance, targets=None))
    outcome = search(plain, holdings)
    if outcome.value or outcome.interrupted or task.instance.is_signed:
        return outcome
    return _best_for_served(plain, holdings, search)


def _best_for_served(task: Task, owners: Indices, search: Search) -> Outcome | None:
    """From an allocation that obeys the rules. The outcome's value is the welfare among those served."""
    if task.instance.extensions:
        return _for_most_served(task, owners, search)
    repaired = Repair(task, None).repair(owners)
    if repaired is not None and _served(task, repaired).sum() > _served(task, owners).sum():
        owners = repaired
    if not _served(task, owners).any():
        return None
    outcome = _optimise(task, owners, search)
    if not outcome.value and not outcome.interrupted and _has_regimes_to_drop(task):
        # No regime has something for all of them at once, so only their expectations tell allocations apart.
        outcome = _optimise(replace(task, instance=task.instance.risk_free()), owners, search)
    return outcome


def _for_most_served(task: Task, holdings: Holdings, search: Search) -> Outcome | None:
    """Placeholders would disturb the limits, so one largest group is chosen, and the rest do not count."""
    instance = task.instance

    def served_by(counts: Holdings) -> Booleans:
        held = as_counts(counts, instance.n_agents)
        has_some = (task.presolve.valued & (held > 0)).any(axis=1)
        if instance.dependence is not None:
            has_some = instance.expected_gains(held) > 0
        served: Booleans = (has_some | (instance.endowments > 0)) & (instance.entitlements > 0)
        return served

    found = most_served(task, MOST_SECONDS)
    if found is not None and served_by(found).sum() > served_by(holdings).sum():
        holdings = found if instance.supply.plural else owners_of_counts(found)
    shares = instance.entitlements * served_by(holdings)
    if not shares.any():
        return None
    among = replace(instance, entitlements=shares / shares[shares > 0].mean())
    outcome = search(replace(task, instance=among), holdings)
    if not outcome.value and not outcome.interrupted and _has_regimes_to_drop(task):
        outcome = search(replace(task, instance=among.risk_free()), holdings)
    return outcome if outcome.value else replace(outcome, holdings=holdings)


def _has_regimes_to_drop(task: Task) -> bool:
    return task.instance.n_regimes > 1 and not task.welfare.needs_risk


def _optimise(task: Task, owners: Indices, search: Search) -> Outcome:
    outcome = _search_without(task, owners, ~_can_be_served(task), search)
    assert outcome.holdings is not None
    if task.instance.breach(outcome.holdings):
        # A placeholder has counted towards `min_objects`. Repair that, and leave out just those agents.
        repaired = Repair(task, None).repair(outcome.holdings)
        if repaired is not None and _served(task, repaired).sum() >= _served(task, owners).sum():
            owners = repaired
        if outcome.interrupted:
            return replace(outcome, holdings=owners, proven=False)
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
    found = owners if outcome.holdings is None else hand_out(task, outcome.holdings[: instance.n_objects])
    return replace(outcome, holdings=found)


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
        Limits((), (n_agents, n_objects)),
    )
    return replace(
        instance,
        weights=np.hstack([instance.weights, np.repeat(weights[:, np.newaxis], count, axis=1)]),
        qualities=np.pad(instance.qualities, more, constant_values=1),
        chances=chances,
        rules={rule.keyword: rule for rule in rules},
        supply=Supply.ordinary(n_objects),
    )
