"""A relaxation by counting, for objects of much the same size. Prices in proportion to gains miss it."""

from copy import copy

import numpy as np

from riskfair.engines.maxmin.inventory import Inventory
from riskfair.engines.maxmin.subproblem import Goal
from riskfair.model.arrays import Floats, Indices


class Shortage:
    """Each agent needs some fewest objects to reach the target. If that leaves s objects spare, then all but
    s agents are *short*: they reach it with just so many. Only objects that somebody values are counted.
    """

    def __init__(self, inventory: Inventory, target: float) -> None:
        self._inventory, self._target = inventory, target
        self._gains = inventory.gains * (inventory.most > 0)
        by_object = self._gains.repeat(inventory.supply * self._gains.any(axis=0), axis=1)
        self._falling = falling = -np.sort(-by_object, axis=1)
        self._needs = needs = inventory.needs(target) * (1 - inventory.rounding)  # for the sums made here
        self.fewest = (needs > 0) + (falling.cumsum(axis=1) < needs[:, None]).sum(axis=1)
        self.spare = falling.shape[1] - int(self.fewest.sum())

    @property
    def promising(self) -> bool:
        """Somebody is short, and one object more would do for the others, were they of average worth."""
        if self.spare >= len(self.fewest):
            return False
        reach = (self.fewest + 1) * self._falling.sum(axis=1)
        return self.spare < 0 or bool((reach >= self._needs * self._falling.shape[1]).all())

    @property
    def exact(self) -> bool:
        """Any objects will do for those who are not short, so the relaxation loses nothing."""
        poorest = np.arange(self._falling.shape[1])[::-1] <= self.fewest[:, None]
        enough = (self._falling * poorest).sum(axis=1) >= self._needs
        return bool(enough.all()) and not self._inventory.instance.has_rules

    def goal(self) -> tuple[Goal, Floats]:
        """A goal that is met if the target can be, and prices to start from. `spare` must not be negative.

        Those who are not short take an exemption and nothing else. For any base >= 0, f objects gain at most
        f * base plus their excesses over it, so only the excesses are left to divide. An agent's base is the
        worst object that she could be left with if the short agents took all her favourites.
        """
        fewest, spare, relaxed = self.fewest, self.spare, copy(self._inventory)
        taken = int(np.sort(fewest)[spare:].sum())
        bases = self._falling[:, taken - 1] if taken else np.zeros(len(fewest))
        relaxed.gains = np.maximum(self._gains - bases[:, None], 0)
        relaxed.orders = np.argsort(-relaxed.gains, axis=1, kind="stable").astype(np.intc)
        relaxed.endowments = relaxed.endowments + fewest * bases
        relaxed.least, relaxed.min_objects = 0 * relaxed.least, 0 * relaxed.min_objects
        relaxed.max_objects = np.minimum(fewest, relaxed.max_objects).astype(np.intc)
        goal = Goal(relaxed, self._target, [0.0] * spare, self._needs - fewest * bases)
        return goal, goal.sizes

    def owners(self, holdings: Indices) -> Indices:
        """An allocation from one that meets the goal: the short agents fill up, then the poorest choose."""
        inventory = self._inventory
        n_kinds = len(inventory.supply)
        short = ~holdings[:, n_kinds:].any(axis=1)
        held = holdings[:, :n_kinds].copy()
        held[~short] = 0
        while (wanted := self._gains * (held.sum(axis=0) < inventory.supply)).any():
            able = wanted.any(axis=1)
            filling = able & short & (held.sum(axis=1) < self.fewest)
            utilities = inventory.endowments + (held * self._gains).sum(axis=1)
            agent = np.where(filling if filling.any() else able, utilities, np.inf).argmin()
            held[agent, wanted[agent].argmax()] += 1
        return inventory.owners(held)
