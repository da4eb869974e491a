"""A relaxation by counting, for objects of much the same size. Prices in proportion to gains miss it."""

from copy import copy

import numpy as np

from riskfair.engines.maxmin.subproblem import Goal
from riskfair.model.arrays import Booleans, Floats, Indices

SMALL = 0.5  # objects go uncounted if together they are worth at most this share of the next larger one


class Shortage:
    """Each agent needs some fewest large objects to reach her level, even with all the small ones. If that
    leaves s large objects spare, then all but s agents are *short*: they reach it with just so many.

    This holds whichever objects are called large. Tables are by agent and tier, as in `Goal`.
    """

    def __init__(self, goal: Goal) -> None:
        self._goal, self._inventory = goal, (inventory := goal.inventory)
        self._gains = gains = inventory.gains * (inventory.most > 0)
        self._large = large = _large(gains, inventory.supply)
        self._falling = falling = -np.sort(-gains.repeat(inventory.supply * large, axis=1), axis=1)
        self._needs = goal.needs * (1 - inventory.rounding)  # for the sums made here
        reach = np.column_stack([gains @ (inventory.supply * ~large), falling]).cumsum(axis=1)
        self.fewest = np.column_stack([(reach < needs[:, None]).sum(axis=1) for needs in self._needs.T])
        # An exemption saves no more objects than it would for the agent whom it helps most.
        savings = (self.fewest[:, :1] - self.fewest[:, 1:]).max(axis=0, initial=0)
        self._saved = int(savings @ goal.supply[len(large) :])
        self.spare = falling.shape[1] + self._saved - int(self.fewest[:, 0].sum())

    @property
    def promising(self) -> bool:
        """Somebody is short, and one object more would do for the others, were they of average worth."""
        if self.spare >= len(self.fewest):
            return False
        reach = (self.fewest[:, 0] + 1) * self._falling.sum(axis=1)
        return self.spare < 0 or bool((reach >= self._needs[:, 0] * self._falling.shape[1]).all())

    @property
    def exact(self) -> bool:
        """Any objects will do for those who are not short, so the relaxation loses nothing."""
        if self._goal.settled or self._inventory.instance.has_rules or self._gains[:, ~self._large].any():
            return False
        poorest = np.arange(self._falling.shape[1])[::-1] <= self.fewest
        return bool(((self._falling * poorest).sum(axis=1) >= self._needs[:, 0]).all())

    def relaxed(self) -> Goal:
        """A goal that is met if the given one can be. `spare` must not be negative.

        Those who are not short take an exemption at level 0, and nothing else. For any base >= 0, f objects
        gain at most f * base plus their excesses over it, so only the excesses are left to divide. An agent's
        base is the worst object that she could be left with if the short agents took all her favourites.
        """
        fewest, needs, large, settled = self.fewest, self._needs, self._large, self._goal.settled
        # Bases would hide the objects that are missing when an exemption that saves some goes unused.
        taken = 0 if self._saved else int(np.sort(fewest[:, 0])[self.spare :].sum())
        bases = self._falling[:, taken - 1, None] if taken else np.zeros((len(fewest), 1))
        inventory = copy(self._inventory)
        inventory.gains = np.maximum(self._gains - bases * large, 0)
        inventory.orders = np.argsort(-inventory.gains, axis=1, kind="stable").astype(np.intc)
        inventory.cliques = None
        inventory.endowments = inventory.endowments + fewest[:, 0] * bases[:, 0]
        inventory.least, inventory.min_objects = 0 * inventory.least, 0 * inventory.min_objects
        if self.spare and 0 not in settled:
            fewest, needs = np.insert(fewest, 1, 0, axis=1), np.insert(needs, 1, 0, axis=1)
        small = (self._gains > 0) @ (inventory.supply * ~large)
        limits = np.minimum(fewest + small[:, None], inventory.max_objects[:, None]).astype(np.intc)
        settled = [*settled, *[0.0] * self.spare]
        return Goal(inventory, self._goal.target, settled, needs=needs - fewest * bases, limits=limits)

    def owners(self, holdings: Indices) -> Indices:
        """An allocation from one that meets the relaxed goal: the short fill up, then the poorest choose."""
        inventory, large = self._inventory, self._large
        held, exemptions = holdings[:, : len(large)].copy(), holdings[:, len(large) :]
        quotas = self.fewest[:, 0].copy()
        holders, tiers = np.nonzero(exemptions[:, ::-1])  # from the highest, since level 0 may be new
        quotas[holders] = np.column_stack([self.fewest[:, :0:-1], 0 * quotas])[holders, tiers]
        while (wanted := self._gains * (held.sum(axis=0) < inventory.supply)).any():
            able = wanted.any(axis=1)
            filling = able & (held @ large < quotas)
            utilities = inventory.endowments + (held * self._gains).sum(axis=1)
            agent = np.where(filling if filling.any() else able, utilities, np.inf).argmin()
            held[agent, wanted[agent].argmax()] += 1
        return inventory.owners(held)


def _large(gains: Floats, supply: Indices) -> Booleans:
    """By kind. Sizes are shares of an agent's total."""
    sizes = (gains / np.maximum(gains @ supply, 1e-200)[:, None]).max(axis=0)
    order = np.argsort(sizes, kind="stable")
    rising, worth = sizes[order], (sizes * supply)[order]
    large: Booleans = sizes >= rising[worth.cumsum() - worth <= SMALL * rising].max()
    return large
