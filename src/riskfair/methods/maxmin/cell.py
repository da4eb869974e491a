"""The allocations that meet a goal, and the cells into which branching divides them."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskfair.methods.maxmin.market import Market
from riskfair.model.instance import Indices


class Goal:
    """Every agent reaches the target, except that one may stay at each of the settled levels.

    The right to stay at a settled level is a pass: one more kind, priced like the others. An agent's tier
    is 0 without a pass, and otherwise the number of hers.
    """

    def __init__(self, market: Market, target: float, settled: Sequence[float] = ()) -> None:
        self.market, self.target = market, target
        levels = sorted(set(settled))
        self.needs = np.column_stack([market.needs(level) for level in (target, *levels)])
        self.supply, self.least, self.most = market.supply, market.least, market.most
        # A scale for each price: an object is worth about the share of a need that it can meet.
        shares = market.gains / np.maximum(self.needs[:, :1], 1e-3 * target + 1e-150)
        self.sizes = np.minimum(shares.max(axis=0) + market.least_size, 1)
        if levels:
            passes = np.array([settled.count(level) for level in levels], dtype=np.intc)
            once = np.ones((len(self.needs), len(levels)), dtype=np.intc)
            self.supply = np.append(self.supply, passes)
            self.least, self.most = np.hstack([self.least, 0 * once]), np.hstack([self.most, once])
            self.sizes = np.append(self.sizes, once[0])


class Decision(NamedTuple):
    """These agents hold at least, or else at most, so many copies of a kind."""

    agents: int | Indices
    kind: int
    copies: int
    at_least: bool


Decisions = tuple[Decision, ...]


class Cell:
    """What is left to divide after some decisions. Agents whom nothing tells apart form a group."""

    def __init__(self, goal: Goal, decisions: Decisions) -> None:
        market, instance = goal.market, goal.market.instance
        n_agents, n_goods = market.gains.shape
        held, most = goal.least.copy(), goal.most.copy()
        for agents, kind, copies, at_least in decisions:
            (held if at_least else most)[agents, kind] = copies
        self.held, self.sizes = held, goal.sizes
        self.left = goal.supply - held.sum(axis=0, dtype=np.intc)
        if len(market.conflicts):
            holders, pairs = np.nonzero(held[:, market.conflicts[:, 0]])
            most[holders, market.conflicts[pairs, 1]] = 0
        room = np.minimum(most - held, self.left)

        goods = held[:, :n_goods]
        counts = goods.sum(axis=1, dtype=np.intc)
        self.is_empty = bool(room.min() < 0 or (counts > instance.max_objects).any())
        gained = (goods * market.gains).sum(axis=1)
        needs, utilities = goal.needs - gained[:, None], market.endowments + gained
        if len(goal.supply) > n_goods:
            holders, passes = np.nonzero(held[:, n_goods:])
            needs[holders, 0] = needs[holders, passes + 1]
            utilities[holders] = np.inf
            room[holders, n_goods:] = 0
            needs[:, 1:][room[:, n_goods:] == 0] = np.inf

        numbers: dict[tuple[int, bytes, bytes], int] = {}
        keys = zip(
            market.twins.tolist(), map(np.ndarray.tobytes, held), map(np.ndarray.tobytes, room), strict=True
        )
        self.groups = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        leaders = np.empty(len(numbers), dtype=np.intc)
        leaders[self.groups[::-1]] = np.arange(n_agents)[::-1]
        self.leaders, self.members = leaders, np.bincount(self.groups).astype(np.intc)
        self.room, self.needs, self.utilities = room[leaders], needs[leaders], utilities[leaders]
        self.fewest = (instance.min_objects - counts)[leaders]
        self.most = (instance.max_objects - counts)[leaders]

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


def share_of(market: Market, index: int, count: int) -> list[Decisions]:
    """One part's cells. They come from the owners of the largest objects, and so from the instance alone."""
    if count == 1:
        return [()]
    goal = Goal(market, 0)
    largest_first = np.argsort(-np.sort(market.gains, axis=0)[-2:][0], kind="stable")
    cells: deque[Decisions] = deque([()])
    for _ in range(8 * count):
        if len(cells) >= 8 * count:
            break
        decisions = cells.popleft()
        cell = Cell(goal, decisions)
        kind = int(largest_first[cell.room.any(axis=0)[largest_first].argmax()])
        for group in () if cell.is_empty else np.flatnonzero(cell.room[:, kind]).tolist():
            take, leave = cell.divide(group, kind, 1)
            cells.append((*decisions, take))
            decisions = (*decisions, leave)
        cells.append(decisions)
    return list(cells)[index::count]
