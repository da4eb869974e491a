"""A risk-free instance as kinds of object in some supply, and agents who need a level of utility."""

import numpy as np
from numpy.typing import NDArray

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.presolve import Presolve
from riskfair.engines.maxmin._kernels import balance, units_of
from riskfair.model.arrays import Floats, Indices, least_positive
from riskfair.model.graph import Graph
from riskfair.tolerances import DOUBLE

# Knapsacks heed cliques if those keep this share of the objects out of any bundle,
CLIQUES_BAR = 0.4
CLIQUES_EXPLAIN = 0.8  # ... and hold this share of the conflicts


class Inventory:
    """All utilities here are per unit of entitlement."""

    def __init__(self, presolve: Presolve) -> None:
        self.instance = instance = presolve.instance
        classes = presolve.kinds.copy()
        contested = instance.conflicts.ravel()
        classes[contested] = instance.n_objects + contested  # a conflict is between single objects
        _, samples, self.kinds, supply = np.unique(
            classes, return_index=True, return_inverse=True, return_counts=True
        )
        self.supply: Indices = supply.astype(np.intc)
        self.objects = np.argsort(self.kinds, kind="stable")  # grouped by kind
        self.groups = presolve.groups

        entitlements = instance.entitlements
        worth = instance.weights * instance.mean_qualities * instance.allowed / entitlements[:, None]
        self.gains: Floats = np.ascontiguousarray(worth[:, samples])
        self.orders: Indices = np.argsort(-self.gains, axis=1, kind="stable").astype(np.intc)
        self.endowments: Floats = instance.endowments / entitlements
        self.units: Floats = units_of(self.gains)
        self._has_units, self._poorest = bool(np.count_nonzero(self.units)), float(self.endowments.min())
        amounts = np.append(self.gains, self.endowments)
        self.least_utility = least_positive(amounts)  # other than 0
        # The relative error of a sum of gains, with room to spare.
        self.rounding = 4 * DOUBLE * (instance.n_objects + 64)

        self.least_size = 1e-2 if instance.min_objects.any() else 1e-12  # see `Goal.sizes`

        self.min_objects, self.max_objects = instance.min_objects, instance.max_objects
        required = instance.required[samples]
        owns = required == np.arange(instance.n_agents)[:, None]
        self.least: Indices = owns * self.supply
        self.most: Indices = presolve.permitted[:, samples] * self.supply

        pairs = self.kinds[instance.conflicts]
        self.conflicts = np.concatenate([pairs, pairs[:, ::-1]])
        self.graph = Graph.of(pairs.astype(np.intc), len(supply))
        # By kind: its clique, or a number of its own. If there are any, the orders keep each one together.
        self.cliques = self._cliques(presolve)
        if self.cliques is not None:
            tops = np.zeros_like(self.gains)
            np.maximum.at(tops.T, self.cliques, self.gains.T)
            keys = -self.gains, np.broadcast_to(self.cliques, tops.shape), -tops[:, self.cliques]
            self.orders = np.ascontiguousarray(np.lexsort(keys), dtype=np.intc)

    def _cliques(self, presolve: Presolve) -> Indices | None:
        """Knapsacks by clique cannot take the largest objects first, so they must be worth that."""
        sizes = [len(clique) for clique in presolve.cliques]
        barred = sum(sizes) - len(sizes)
        if (
            barred <= CLIQUES_BAR * len(self.kinds)
            or sum(size * (size - 1) for size in sizes) < CLIQUES_EXPLAIN * len(self.conflicts)
            or self.max_objects.min() < min(len(self.kinds) - barred, len(self.kinds) / len(self.gains))
        ):
            return None
        cliques = np.arange(len(self.supply), dtype=np.intc)
        for clique in presolve.cliques:
            cliques[self.kinds[clique]] = self.kinds[clique[0]]
        return cliques

    def needs(self, level: float) -> Floats:
        """What each agent must gain to reach the level, a little too low so that rounding loses no bundle."""
        if not self._has_units:
            return level * (1 - self.rounding) - self.endowments
        lack, whole, steps = self._lack(level)
        lack[whole] = steps * self.units[whole] * (1 - self.rounding)
        return lack

    def below(self, level: float) -> float:
        """A bound on the utility of an agent who misses `needs(level)`."""
        if level <= self.least_utility:
            return 0.0
        if not self._has_units and level * (1 - self.rounding) > self._poorest:
            return level
        lack, whole, steps = self._lack(level)
        if not whole[lack > 0].all():
            return level
        short = self.endowments[whole] + (steps - 1) * self.units[whole]
        return min(level, float(short.max(initial=0)) * (1 + self.rounding))

    def _lack(self, level: float) -> tuple[Floats, NDArray[np.bool_], Floats]:
        """Each agent's distance to the level; who gains in whole units; and how many of them it takes."""
        lack = level * (1 - self.rounding) - self.endowments
        whole = (lack > 0) & (lack < 1e11 * self.units)
        return lack, whole, np.ceil(lack[whole] / self.units[whole])

    def relax(self, multipliers: Floats, cap: float, stride: float, record: Record) -> tuple[float, Floats]:
        """Tune the agents' multipliers; return a bound on the value and a price for each kind.

        With multipliers m >= 0, the least utility is at most their weighted mean, and no object adds more
        to that than its highest bid m * gain. If `cap` bounds the value, no gain above it is of any use.
        Prices lie midway between the two highest bids, where no agent is indifferent to her own objects.
        """
        gains = np.minimum(self.gains * (self.most > 0), cap)
        endowments = np.minimum(self.endowments, cap)
        supply = self.supply.astype(np.float64)
        balance(np.ascontiguousarray(gains.T), endowments, supply, multipliers, stride, 0.96, 60, record)
        multipliers /= multipliers.sum()
        bids = np.sort(multipliers[:, None] * gains, axis=0)[-2:]
        prices = bids.mean(axis=0)
        bound = float(bids[-1] @ supply + multipliers @ endowments)
        return bound * (1 + self.rounding + 2 * DOUBLE * len(multipliers)), prices

    def rounded(self, multipliers: Floats, record: Record) -> Indices:
        """The whole copies in the relaxation's fractional allocation, which ignores the rules."""
        worth, supply = np.ascontiguousarray(self.gains.T), self.supply.astype(np.float64)
        rounds = int(np.clip(2e7 // worth.size, 20, 2000))
        shares = balance(worth, self.endowments, supply, multipliers.copy(), 1e-3, 1, rounds, record)
        return self.owners((shares * supply + 1e-6).astype(np.intc))

    def owners(self, holdings: Indices) -> Indices:
        """An allocation in which each agent has so many copies of each kind."""
        held = holdings[:, : len(self.supply)].T
        counts = np.column_stack([self.supply - held.sum(axis=1), held])  # nobody's, then each agent's
        owners = np.empty(len(self.objects), dtype=np.intc)
        owners[self.objects] = np.arange(counts.size).repeat(counts.ravel()) % counts.shape[1] - 1
        return owners
