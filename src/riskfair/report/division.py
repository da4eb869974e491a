"""An allocation as the audit reads it: counts, each agent's claims, and what counts as a tie."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskfair.model import shares
from riskfair.model.arrays import Booleans, Counts, Floats, Indices
from riskfair.model.instance import Instance
from riskfair.report.distribution import TIE
from riskfair.report.groups import Held, groups_in


def signed_weights(instance: Instance) -> Floats:
    """With the cost of a chore below 0."""
    signed: Floats = np.where(instance.supply.chores, -instance.weights, instance.weights) + 0.0
    return signed


@dataclass(frozen=True, eq=False)
class Lots:
    """The columns of a state, which are independent within a regime.

    A lot is an object whose units share one fate, or else those copies of it that one agent, or nobody,
    holds. Its quality is the sum over its `copies`, each of which is drawn on its own.
    """

    objects: NDArray[np.intp]
    copies: Indices
    held: Counts  # (n, lots): how many times each agent receives the lot's quality


@dataclass(frozen=True, eq=False)
class Division:
    instance: Instance
    counts: Counts

    @cached_property
    def signed_weights(self) -> Floats:
        return signed_weights(self.instance)

    @cached_property
    def fractions(self) -> Floats:
        return shares.fractions_of(self.instance)

    @cached_property
    def stock(self) -> Floats:
        return shares.stock_of(self.instance)

    @cached_property
    def shares(self) -> Floats:
        return shares.shares_of(self.instance)

    @cached_property
    def share_targets(self) -> Floats:
        """The least utility, with the endowment, that reaches each share, as `TargetChance()` has it."""
        return shares.least_reaching(self.instance, self.shares)

    @cached_property
    def is_grouped(self) -> Booleans:
        """By object: whether it is a substitute or a complement."""
        dependence = self.instance.dependence
        return np.zeros(self.instance.n_objects, dtype=bool) if dependence is None else dependence.set_of >= 0

    @cached_property
    def groups(self) -> list[list[Held]]:
        """By agent: the groups that can yield something in her bundle."""
        return [list(groups_in(self.instance, row)) for row in self.counts]

    def noise(self, gross: ArrayLike) -> Floats:
        """What rounding may leave where terms whose sizes add up to `gross` cancel. Goods never cancel."""
        return np.asarray(gross, dtype=np.float64) * (TIE * self.instance.is_signed)

    @cached_property
    def bundle_noise(self) -> Floats:
        """(n, n): in the worth of the column's bundle to the row."""
        if not self.instance.is_signed:
            return np.broadcast_to(0.0, (self.instance.n_agents,) * 2)
        return self.noise(np.abs(self.instance.gains)) @ self.counts.T

    @cached_property
    def utility_noise(self) -> Floats:
        return self.bundle_noise.diagonal() + self.noise(np.abs(self.instance.endowments))

    @cached_property
    def share_noise(self) -> Floats:
        """In the difference between her bundle and her share."""
        gross = (np.abs(self.instance.gains) * self.stock).sum(axis=1) * self.fractions
        return self.bundle_noise.diagonal() + self.noise(gross)

    @cached_property
    def envy_scales(self) -> Floats:
        """(n, n): agent i envies k if scales[i, k] * her bundle < scales[k, i] * his, both by her weights.

        That compares them per unit of entitlement, but divides by none, so an entitlement may be 0.
        """
        entitlements = self.instance.entitlements
        larger = np.maximum.outer(entitlements, entitlements)
        scales: Floats = entitlements / np.where(larger > 0, larger, 1)
        return scales

    @cached_property
    def envy_noise(self) -> Floats:
        """(n, n): in the difference between the two sides of that comparison."""
        noise, scales = self.bundle_noise, self.envy_scales
        return noise.diagonal()[:, np.newaxis] * scales + noise * scales.T

    @cached_property
    def is_shared(self) -> Booleans:
        """By object: whether one draw of it reaches several agents."""
        shared: Booleans = (np.count_nonzero(self.counts, axis=0) > 1) & ~self.instance.is_drawn
        return shared

    def lots(self) -> Lots:
        """Those that matter to somebody, in the order of their first holders, after those with none."""
        instance, counts = self.instance, self.counts
        valued = instance.weights.any(axis=0) | self.is_grouped  # a weight of 0 can spoil its complements
        whole = np.flatnonzero(valued & ~instance.is_drawn)
        drawn = np.flatnonzero(valued & instance.is_drawn)
        piles = np.vstack([instance.supply.units[drawn] - counts[:, drawn].sum(axis=0), counts[:, drawn]])
        rows, columns = np.nonzero(piles)  # row 0 is nobody's
        held = np.hstack([counts[:, whole], rows - 1 == np.arange(instance.n_agents)[:, np.newaxis]])
        copies = np.concatenate([np.ones(len(whole)), piles[rows, columns]]).astype(np.intc)
        order = np.argsort(np.where(held.any(axis=0), (held > 0).argmax(axis=0), -1), kind="stable")
        return Lots(np.concatenate([whole, drawn[columns]])[order], copies[order], held[:, order])
