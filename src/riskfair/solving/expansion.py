"""A small problem in counts, written out with an object for each unit, for the engines that need that."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from riskfair.engines.common.engine import COUNTS_SCOPE
from riskfair.engines.common.states import conditioned_on, n_regimes_given
from riskfair.engines.common.task import Task
from riskfair.model.arrays import Booleans, Counts, Holdings, Indices
from riskfair.model.dependence import Dependence
from riskfair.model.instance import Extension, Instance
from riskfair.model.limits import Limits
from riskfair.model.risk import Mixture
from riskfair.model.rules import Conflicts, Forbidden, MaxObjects, MinObjects, Required
from riskfair.model.supply import Supply
from riskfair.solving.reformulation import Reformulation

MOST_OBJECTS = 64  # after the expansion, or
MOST_GROWTH = 1.5  # ... this many times those before
MOST_REGIMES = 32  # into which shared fates may split the risk
MOST_CONFLICTS = 20_000


@dataclass(frozen=True, eq=False)
class Expansion(Reformulation):
    """Both problems have the same allocations with the same values, up to the order of an object's units.

    An object's seats are in conflict with each other. Units with one fate are sure within each regime.
    Agents without an entitlement are left out, if nothing has to be given to them.
    """

    agents: Indices  # those who are kept
    origins: Indices  # by unit: its object

    @classmethod
    def of(cls, task: Task) -> "Expansion | None":
        instance, supply = task.instance, task.instance.supply
        if not (instance.extensions and COUNTS_SCOPE.covers(task)):
            return None
        units = supply.units.astype(np.int64)
        if not 0 < units.sum() <= max(MOST_OBJECTS, MOST_GROWTH * instance.n_objects):
            return None
        n_conflicts = units[instance.conflicts].prod(axis=1).sum() + (units[supply.seated] ** 2).sum() / 2
        n_regimes = n_regimes_given(instance, _shared(instance))
        if n_conflicts > MOST_CONFLICTS or n_regimes > max(MOST_REGIMES, instance.n_regimes):
            return None
        if supply.in_parts.any() and (instance.rule(MinObjects).binds or instance.rule(MaxObjects).binds):
            return None
        counts = instance.entitlements > 0
        if _needed(instance)[~counts].any():
            return None
        origins = np.repeat(np.arange(instance.n_objects, dtype=np.intc), units)
        return cls(instance, np.flatnonzero(counts).astype(np.intc), origins)

    def tasks(self, task: Task) -> Iterator[Task]:
        """The expanded task, and then one without the limits and the need to give objects out."""
        instance = self.instance()
        yield replace(task, instance=instance)
        if set(instance.extensions) - {Extension.DEPENDENCE} and not instance.is_signed:
            rules = {**instance.rules, Limits.keyword: Limits((), (instance.n_agents, instance.n_objects))}
            yield replace(
                task, instance=replace(instance, rules=rules, supply=Supply.ordinary(instance.n_objects))
            )

    def instance(self) -> Instance:
        whole, agents, origins = self.whole, self.agents, self.origins
        supply, n_units = whole.supply, len(origins)
        risk = conditioned_on(whole, _shared(whole))
        order = np.arange(n_units) - np.searchsorted(origins, origins)
        least = (order < supply.least[origins]).astype(np.intc)
        plain = Supply.ordinary(n_units)
        most = whole.rule(MaxObjects)
        sizes = np.where(most.sizes < most.n_objects, np.minimum(most.sizes, n_units), n_units)
        rules = (
            MinObjects(whole.min_objects[agents], n_units),
            MaxObjects(sizes[agents].astype(np.intc), n_units),
            Forbidden(whole.allowed[np.ix_(agents, origins)]),
            Required(self.owners(whole.rule(Required).counts), len(agents)),
            Conflicts(self._conflicts(), n_units),
            self._limits(),
        )
        return Instance(
            weights=np.abs(whole.gains)[np.ix_(agents, origins)],
            regimes=risk.regimes,
            qualities=np.take(risk.qualities, origins, axis=1),
            chances=np.take(risk.chances, origins, axis=1),
            entitlements=whole.entitlements[agents],
            endowments=whole.endowments[agents],
            rules={rule.keyword: rule for rule in rules},
            supply=replace(plain, least=least, chores=supply.chores[origins]),
            dependence=self._dependence(),
            targets=None if whole.targets is None else whole.targets[agents],
        )

    def owners(self, counts: Counts) -> Indices:
        """An object's first units are given out, those that are required before the others."""
        counts, required = counts[self.agents], self.whole.rule(Required).counts[self.agents]
        amounts = np.vstack([required, counts - required, self.whole.supply.units - counts.sum(axis=0)])
        holders = np.append(np.tile(np.arange(len(self.agents)), 2), -1)
        return np.repeat(np.tile(holders, counts.shape[1]), amounts.T.ravel()).astype(np.intc)

    def counts(self, owners: Indices) -> Counts:
        counts, given = np.zeros(self.whole.weights.shape, dtype=np.intc), owners >= 0
        np.add.at(counts, (self.agents[owners[given]], self.origins[given]), 1)
        return counts

    def translated(self, counts: Counts) -> Holdings:
        return self.owners(counts)

    def restored(self, holdings: Holdings) -> Iterator[tuple[Counts, bool]]:
        yield self.counts(holdings), True

    def _dependence(self) -> Dependence | None:
        """A member of a set has one unit."""
        if (dependence := self.whole.dependence) is None:
            return None
        units = np.searchsorted(self.origins, np.arange(self.whole.n_objects)).astype(np.intc)
        regimes, *tables = dependence.risk
        return Dependence(
            tuple(each._replace(members=units[each.members]) for each in dependence.sets),
            Mixture(regimes, *(np.take(table, self.origins, axis=1) for table in tables)),
        )

    def _conflicts(self) -> Indices:
        supply, origins = self.whole.supply, self.origins
        seated = np.flatnonzero(supply.seated).tolist()
        starts = np.searchsorted(origins, np.arange(self.whole.n_objects + 1)).tolist()
        pairs = [
            (a, b)
            for first, second in [*self.whole.conflicts.tolist(), *zip(seated, seated, strict=True)]
            for a in range(starts[first], starts[first + 1])
            for b in range(max(starts[second], a + 1), starts[second + 1])
        ]
        return np.array(sorted(pairs), dtype=np.intc).reshape(-1, 2)

    def _limits(self) -> Limits:
        supply, origins, rows = self.whole.supply, self.origins, []
        for row in self.whole.rule(Limits).rows:
            sizes = np.zeros(self.whole.n_objects)
            sizes[row.objects] = row.sizes / supply.parts[row.objects]
            units = np.flatnonzero(sizes[origins]).astype(np.intc)
            sides = (row.least, row.most) if row.total else (row.least[self.agents], row.most[self.agents])
            rows.append(
                replace(row, objects=units, sizes=sizes[origins[units]], least=sides[0], most=sides[1])
            )
        fellows = np.where(supply.seated[origins], np.searchsorted(origins, origins), np.arange(len(origins)))
        seats_of = fellows.astype(np.intc) if supply.seated.any() else None
        return Limits(tuple(rows), (len(self.agents), len(origins)), seats_of)


def _shared(instance: Instance) -> Indices:
    return np.flatnonzero(instance.supply.one_fate).astype(np.intc)


def _needed(instance: Instance) -> Booleans:
    """The pairs that may be needed for a rule, or for an object that must be given out."""
    compulsory = np.broadcast_to(instance.supply.least > 0, instance.weights.shape)
    return reduce(np.logical_or, (rule.needs() for rule in instance.binding_rules), compulsory)
