"""The allocations that meet a goal, and the subproblems into which branching divides them."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskfair.engines.maxmin.inventory import Inventory
from riskfair.model.arrays import Floats, Indices


class Goal:
    """Every agent reaches the target, except that one may stay at each of the settled levels.

    The right to stay at a settled level is an exemption: one more kind, priced like the others. An agent's
    tier is 0 without one, and otherwise the number of hers.
    """

    def __init__(
        self,
        inventory: Inventory,
        target: float,
        settled: Sequence[float] = (),
        *,
        needs: Floats | None = None,
        limits: Indices | None = None,
    ) -> None:
        """`needs` and size `limits`, by agent and tier, replace those of the inventory."""
        self.inventory, self.target, self.settled = inventory, target, settled
        levels = sorted(set(settled))
        if needs is None:
            needs = np.column_stack([inventory.needs(level) for level in (target, *levels)])
        self.needs = needs
        self.limits = inventory.max_objects[:, None].repeat(1 + len(levels), 1) if limits is None else limits
        self.supply, self.least, self.most = inventory.supply, inventory.least, inventory.most
        # A scale for each price: an object is worth about the share of a need that it can meet.
        shares = inventory.gains / np.maximum(self.needs[:, :1], 1e-3 * target + 1e-150)
        self.sizes = np.minimum(shares.max(axis=0) + inventory.least_size, 1)
        if levels:
            exemptions = np.array([settled.count(level) for level in levels], dtype=np.intc)
            once = np.ones((len(self.needs), len(levels)), dtype=np.intc)
            self.supply = np.append(self.supply, exemptions)
            self.least, self.most = np.hstack([self.least, 0 * once]), np.hstack([self.most, once])
            self.sizes = np.append(self.sizes, once[0])

    def first_prices(self) -> Floats:
        """An object costs its size, and an exemption the share of a need that it waives."""
        waived = 1 - np.maximum(self.needs[:, 1:], 0) / np.maximum(self.needs[:, :1], 1e-150)
        return np.append(self.sizes[: len(self.inventory.supply)], np.clip(waived, 0, 1).mean(axis=0))


class Decision(NamedTuple):
    """These agents hold at least, or else at most, so many copies of a kind."""

    agents: int | Indices
    kind: int
    copies: int
    at_least: bool


Decisions = tuple[Decision, ...]


class Subproblem:
    """What is left to divide after some decisions. Agents whom nothing tells apart form a group."""

    def __init__(self, goal: Goal, decisions: Decisions) -> None:
        inventory = goal.inventory
        n_agents, n_goods = inventory.gains.shape
        held, most = goal.least.copy(), goal.most.copy()
        for agents, kind, copies, at_least in decisions:
            (held if at_least else most)[agents, kind] = copies
        self.held, self.sizes = held, goal.sizes
        self.left = goal.supply - held.sum(axis=0, dtype=np.intc)
        if len(inventory.conflicts):
            holders, pairs = np.nonzero(held[:, inventory.conflicts[:, 0]])
            most[holders, inventory.conflicts[pairs, 1]] = 0
        room = np.minimum(most - held, self.left)

        goods = held[:, :n_goods]
        counts = goods.sum(axis=1, dtype=np.intc)
        self.is_empty = bool(room.min() < 0 or (counts > inventory.max_objects).any())
        limits = goal.limits - counts[:, None]
        gained = (goods * inventory.gains).sum(axis=1)
        needs, utilities = goal.needs - gained[:, None], inventory.endowments + gained
        if len(goal.supply) > n_goods:
            holders, exemptions = np.nonzero(held[:, n_goods:])
            needs[holders, 0] = needs[holders, exemptions + 1]
            limits[holders, 0] = limits[holders, exemptions + 1]
            utilities[holders] = np.inf
            room[holders, n_goods:] = 0
            needs[:, 1:][room[:, n_goods:] == 0] = np.inf

        numbers: dict[tuple[int, bytes, bytes], int] = {}
        keys = zip(
            inventory.groups.tolist(),
            map(np.ndarray.tobytes, held),
            map(np.ndarray.tobytes, room),
            strict=True,
        )
        self.groups = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        leaders = np.empty(len(numbers), dtype=np.intc)
        leaders[self.groups[::-1]] = np.arange(n_agents)[::-1]
        self.leaders, self.members = leaders, np.bincount(self.groups).astype(np.intc)
        self.room, self.needs, self.utilities = room[leaders], needs[leaders], utilities[leaders]
        self.fewest = (inventory.min_objects - counts)[leaders]
        self.most = limits[leaders]

    def divide(self, group: int, kind: int, copies: int) -> tuple[Decision, Decision]:
        """Either some member takes so many more copies, and it may as well be the first, or none does."""
        leader = int(self.leaders[group])
        copies += int(self.held[leader, kind])
        members = np.flatnonzero(self.groups == group).astype(np.intc) if self.members[group] > 1 else leader
        return Decision(leader, kind, copies, True), Decision(members, kind, copies - 1, False)

    def holdings(self, bundles: list[tuple[int, list[int]]]) -> Indices:
        """Each agent's copies of each kind, given one bundle per agent as a group and a list of kinds."""
        agents = np.argsort(self.groups, kind="stable").tolist()
        width = len(self.left)
        places = [
            agent * width + kind
            for agent, (_, kinds) in zip(agents, sorted(bundles), strict=True)
            for kind in kinds
        ]
        holdings = self.held.copy()
        np.add.at(holdings.reshape(-1), np.array(places, dtype=np.intp), 1)
        return holdings


def share_of(inventory: Inventory, index: int, count: int) -> list[Decisions]:
    """One part's subproblems. They divide by the largest objects' owners, so by the instance alone."""
    if count == 1:
        return [()]
    goal = Goal(inventory, 0)
    largest_first = np.argsort(-np.sort(inventory.gains, axis=0)[-2:][0], kind="stable")
    subproblems: deque[Decisions] = deque([()])
    for _ in range(8 * count):
        if len(subproblems) >= 8 * count:
            break
        decisions = subproblems.popleft()
        subproblem = Subproblem(goal, decisions)
        kind = int(largest_first[subproblem.room.any(axis=0)[largest_first].argmax()])
        for group in () if subproblem.is_empty else np.flatnonzero(subproblem.room[:, kind]).tolist():
            take, leave = subproblem.divide(group, kind, 1)
            subproblems.append((*decisions, take))
            decisions = (*decisions, leave)
        subproblems.append(decisions)
    return list(subproblems)[index::count]
