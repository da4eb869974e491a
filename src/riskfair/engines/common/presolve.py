"""The facts about an instance that engines share. Each is worked out once, when it is first asked for."""

import math
from collections.abc import Hashable
from functools import cached_property, reduce

import numpy as np

from riskfair.engines.common._kernels import RuleSet
from riskfair.engines.common.constraints import Constraints
from riskfair.model.additive import additive
from riskfair.model.arrays import Booleans, Flags, Floats, Indices
from riskfair.model.instance import Instance
from riskfair.model.rules import Conflicts, Keys

MOST_CONFLICTS = 50_000  # among which cliques are sought


class Presolve:
    """Tables are by agent and object. `candidates` and `may_stay_free` assume an increasing welfare."""

    def __init__(self, instance: Instance, keeps_all: bool = False) -> None:
        """It `keeps_all` the allocations to which no good can be added, or else just some best one."""
        self.instance, self.keeps_all = instance, keeps_all

    def __reduce__(self) -> tuple[type["Presolve"], tuple[Instance, bool]]:
        return Presolve, (self.instance, self.keeps_all)

    @cached_property
    def additive(self) -> Instance:
        """What bounds are computed on: no bundle is worth less there, in any state."""
        return additive(self.instance)

    @cached_property
    def rule_set(self) -> RuleSet:
        return RuleSet(self.instance)

    @cached_property
    def live_by_regime(self) -> Flags:
        """By regime and object: whether it can have a positive quality."""
        live = np.logical_and(self.instance.qualities, self.instance.chances).any(axis=2)
        return np.asarray(live, dtype=np.uint8)

    @cached_property
    def live(self) -> Flags:
        """By object: the same in any regime."""
        return np.asarray(self.live_by_regime.any(axis=0), dtype=np.uint8)

    @cached_property
    def valued(self) -> Booleans:
        """Where the object can raise the utility of an agent who counts."""
        instance = self.additive
        live = self.live if instance is self.instance else Presolve(instance).live
        valued = (instance.gains > 0) & (live > 0) & (instance.entitlements > 0)[:, np.newaxis]
        for members in self._complements:
            valued[:, members] = valued[:, members[:1]]
        return valued

    @cached_property
    def worth(self) -> Floats:
        """What she expects from a unit. Complements share the worth of their set equally."""
        worth = self.additive.gains * self.additive.mean_qualities
        for members in self._complements:
            worth[:, members] = worth[:, members[:1]] / len(members)
        return worth

    @property
    def _complements(self) -> list[Indices]:
        dependence = self.instance.dependence
        return [each.members for each in dependence.sets if each.are_complements] if dependence else []

    @cached_property
    def permitted(self) -> Booleans:
        """Where no rule bars the agent from the object outright."""
        return self._permitted_of(np.ones(self.instance.weights.shape, dtype=bool))

    @cached_property
    def candidates(self) -> Booleans:
        """The pairs that some best allocation keeps to.

        Taking an object that may stay free from an agent who neither values it nor needs it for a rule lowers
        no utility that counts, and breaks no rule.
        """
        if self.keeps_all:
            return self.permitted
        needs = (rule.needs() for rule in self.instance.binding_rules)
        wanted = reduce(np.logical_or, needs, self.valued | (self.instance.supply.least > 0))
        return self._permitted_of(wanted)

    @cached_property
    def constraints(self) -> Constraints:
        """On the candidates."""
        return Constraints(self.instance, self.candidates)

    @cached_property
    def all_constraints(self) -> Constraints:
        """On all permitted pairs."""
        return Constraints(self.instance, self.permitted)

    def may_stay_free(self, candidates: Booleans) -> Booleans:
        """By object: whether a search among these pairs must also try leaving it without an owner.

        Handing a leftover good to a candidate whom it always fits breaks no rule and lowers no welfare.
        """
        rules, supply = self.instance.binding_rules, self.instance.supply
        fits = (rule.always_fits(candidates) for rule in rules)
        taken = reduce(np.logical_and, fits, candidates).any(axis=0)
        taken = (taken & ~supply.chores) | (supply.least > 0)
        return ~np.asarray(reduce(np.logical_or, (rule.gives_out() for rule in rules), taken))

    @cached_property
    def groups(self) -> Indices:
        """For each agent, the lowest index of an agent with whom she can swap bundles."""
        instance = self.instance
        by_agent = instance.entitlements, instance.endowments, instance.targets
        numbers = [each.tolist() for each in by_agent if each is not None]
        by_rule = [rule.agent_keys(instance.n_agents) for rule in instance.binding_rules]
        return _first_alike(map(np.ndarray.tobytes, instance.weights), *numbers, *by_rule)

    @cached_property
    def kinds(self) -> Indices:
        """For each object, the lowest index of an object with which it can swap owners.

        The two must be alike within every regime, not just on average: then swapping them leaves the joint
        distribution of the qualities as it was.
        """
        instance = self.instance
        tables = instance.gains, instance.qualities, instance.chances
        columns = [map(np.ndarray.tobytes, table.swapaxes(0, 1)) for table in tables]
        by_rule = [rule.object_keys(instance.n_objects) for rule in instance.binding_rules]
        supply = instance.supply
        fields = supply.units, supply.least, supply.in_parts, supply.seated, supply.chores
        if (dependence := instance.dependence) is not None:  # even ex-ante, a set's gain depends on its risk
            _, qualities, chances = dependence.risk
            by_rule.append(
                [
                    (number, qualities[:, j].tobytes(), chances[:, j].tobytes()) if number >= 0 else None
                    for j, number in enumerate(dependence.set_of.tolist())
                ]
            )
        return _first_alike(*columns, *by_rule, *(field.tolist() for field in fields if instance.extensions))

    @cached_property
    def cliques(self) -> list[list[int]]:
        """Disjoint sets of objects in mutual conflict, so that no agent holds two of a set."""
        conflicts = self.instance.rule(Conflicts)
        return conflicts.graph.cliques() if 0 < len(conflicts.pairs) <= MOST_CONFLICTS else []

    @cached_property
    def typical_outcomes(self) -> float:
        """About how many steps the evaluator's curve of one bundle has, in an even allocation."""
        instance = self.instance
        size = min(instance.n_objects / instance.n_agents + 0.5, int(instance.max_objects.max()) or 1)
        most = max(6e6 / (instance.n_agents * instance.n_regimes), 4096)
        outcomes = min(instance.n_grades ** min(size, 24), most)
        if outcomes > 512 and instance.probabilities is not None:
            sample = instance.weights[:16, :256]
            if (sample % 1 == 0).all():
                outcomes = min(outcomes, size * float(sample.max()) * (0.5 + size / 50))
        return float(outcomes)

    @cached_property
    def evaluation_work(self) -> float:
        """About the nanoseconds of one exact evaluation, for any supply."""
        instance, supply = self.instance, self.instance.supply
        n_agents, size = instance.n_agents, instance.weights.size if supply.plural else instance.n_objects
        if instance.n_grades == 1:
            return 50.0 + 2.0 * (instance.n_regimes + 2) * (n_agents + size)
        grades = np.count_nonzero(instance.chances, axis=2).max(axis=0)
        is_shared = (supply.units > 1) & supply.one_fate
        draws = np.where(instance.is_drawn, supply.units, ~is_shared) @ np.log(grades)
        outcomes = math.exp(min(draws / n_agents, 9))
        states = math.exp(min(np.log(grades[is_shared]).sum(), 12))
        return 3.0 * size + 30.0 * instance.n_regimes * n_agents * min((2 + outcomes) * states, 1e6)

    def _permitted_of(self, pairs: Booleans) -> Booleans:
        return reduce(np.logical_and, (rule.permits() for rule in self.instance.binding_rules), pairs)


def _first_alike(*keys: Keys) -> Indices:
    first: dict[Hashable, int] = {}
    joined = zip(*(each for each in keys if each is not None), strict=True)
    return np.array([first.setdefault(key, index) for index, key in enumerate(joined)], dtype=np.intc)
