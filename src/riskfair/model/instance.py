"""A problem as the label-free arrays that the kernels read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from riskfair.model.arrays import Booleans, Flags, Floats, Holdings, Indices
from riskfair.model.dependence import Dependence
from riskfair.model.holdings import as_counts
from riskfair.model.limits import Limits
from riskfair.model.risk import Mixture
from riskfair.model.rules import Conflicts, Forbidden, MaxObjects, MinObjects, Required, Rule
from riskfair.model.supply import Namer, Supply
from riskfair.tolerances import LEAST_NORMAL

_Rule = TypeVar("_Rule", bound=Rule)

# In the order in which `Problem` lists them and files hold them.
RULES: tuple[type[Rule], ...] = (MinObjects, MaxObjects, Forbidden, Required, Conflicts, Limits)


class Extension(StrEnum):
    """What an instance can have beyond single goods under the basic rules. Code must declare each."""

    UNITS = "copies, parts or seats"
    COMPULSORY = "objects that must be given out"
    CHORES = "chores"
    DEBTS = "negative endowments"
    UNENTITLED = "entitlements of 0"
    LIMITS = "limits"
    DEPENDENCE = "substitutes or complements"


@dataclass(frozen=True, eq=False)
class Instance:
    """Validated, C-contiguous arrays for n agents and l objects.

    Every risk model is a mixture of R regimes, within which objects are independent and take one of G
    grades. Plain probabilities have R = 1 and G = 2. Scenarios have G = 1, and no risk has R = G = 1.
    """

    weights: Floats  # (n, l)
    regimes: Floats  # (R,): positive, summing to 1
    qualities: Floats  # (R, l, G): in [0, 1]
    chances: Floats  # (R, l, G): summing to 1 over the grades; 0 pads
    entitlements: Floats  # (n,): those above 0 have mean 1, and the other agents do not count
    endowments: Floats  # (n,)
    rules: Mapping[str, Rule]  # by keyword, whether or not they bind
    supply: Supply
    dependence: Dependence | None = None
    targets: Floats | None = None  # (n,): the least utility that reaches each, if the welfare has targets

    def __getstate__(self) -> dict[str, object]:
        # Parts of a search order the objects by their means, so no worker may round those its own way.
        return {**self.__dict__, "mean_qualities": self.mean_qualities}

    @property
    def n_agents(self) -> int:
        return int(self.weights.shape[0])

    @property
    def n_objects(self) -> int:
        return int(self.weights.shape[1])

    @property
    def n_regimes(self) -> int:
        return int(self.qualities.shape[0])

    @property
    def n_grades(self) -> int:
        return int(self.qualities.shape[2])

    @property
    def mixture(self) -> Mixture:
        return Mixture(self.regimes, self.qualities, self.chances)

    @property
    def is_certain(self) -> bool:
        """Whether there is just one outcome, however many grades pad it."""
        return bool(self.n_regimes == 1 and np.count_nonzero(self.chances) == self.n_objects)

    @cached_property
    def mean_qualities(self) -> Floats:
        """Each object's expected quality."""
        means: Floats = np.einsum("r,rjg,rjg->j", self.regimes, self.qualities, self.chances)
        return np.minimum(means, 1)  # the regimes' chances may sum to just over 1

    @cached_property
    def has_vanishing_means(self) -> bool:
        """Whether the mean quality of an object that can be good is too small for a float."""
        faint = self.mean_qualities < LEAST_NORMAL
        return bool(np.count_nonzero(faint) and np.logical_and(self.qualities, self.chances)[:, faint].any())

    @cached_property
    def gains(self) -> Floats:
        """(n, l): what a unit of quality 1 adds to the agent's utility. A chore's is negative."""
        supply = self.supply
        if not (supply.plural or np.count_nonzero(supply.chores)):
            return self.weights
        gains: Floats = self.weights / np.where(supply.chores, -supply.parts, supply.parts) + 0.0
        return gains

    def expected_gains(self, counts: Floats | Indices) -> Floats:
        """What each agent expects from her row of counts, without her endowment."""
        if self.dependence is None:
            return (self.gains * counts) @ self.mean_qualities
        dependence = self.dependence
        gains: Floats = (self.gains * counts * (dependence.set_of < 0)) @ self.mean_qualities
        for linked in dependence.sets:
            gains += dependence.expected_gains(
                linked, self.gains[:, linked.members], counts[:, linked.members] > 0
            )
        return gains

    @cached_property
    def is_drawn(self) -> Booleans:
        """By object: whether it has copies that each have a risk of their own."""
        risky = (np.count_nonzero(self.chances, axis=2) > 1).any(axis=0)
        drawn: Booleans = risky & ~self.supply.one_fate & (self.supply.units > 1)
        return drawn

    @cached_property
    def counted(self) -> tuple[Indices, Floats, Floats]:
        """Each agent's place among the entitled, or -1, and their entitlements and endowments."""
        if Extension.UNENTITLED not in self.extensions:
            return np.arange(self.n_agents, dtype=np.intc), self.entitlements, self.endowments
        counts = self.entitlements > 0
        slots = (counts.cumsum() * counts - 1).astype(np.intc)
        return slots, self.entitlements[counts], self.endowments[counts]

    @cached_property
    def extensions(self) -> tuple[Extension, ...]:
        supply = self.supply
        present = {
            Extension.UNITS: supply.plural,
            Extension.CHORES: np.count_nonzero(supply.chores),
            Extension.COMPULSORY: np.count_nonzero(supply.least),
            Extension.DEBTS: np.count_nonzero(self.endowments < 0),
            Extension.UNENTITLED: np.count_nonzero(self.entitlements) < self.n_agents,
            Extension.LIMITS: self.rule(Limits).binds,
            Extension.DEPENDENCE: self.dependence is not None,
        }
        return tuple(extension for extension, is_present in present.items() if is_present)

    @cached_property
    def is_signed(self) -> bool:
        """Whether a utility may be negative."""
        return Extension.CHORES in self.extensions or Extension.DEBTS in self.extensions

    def breach(self, holdings: Holdings, agent: Namer = str, thing: Namer = str) -> str | None:
        """How an allocation breaks a rule or misses the supply, if it does."""
        if not (self.has_rules or self.extensions):
            return None
        counts, supply = as_counts(holdings, self.n_agents), self.supply
        breaches = (rule.breach(counts, supply, agent, thing) for rule in self.binding_rules)
        return supply.breach(counts, agent, thing) or next(filter(None, breaches), None)

    def rule(self, sort: type[_Rule]) -> _Rule:
        return cast(_Rule, self.rules[sort.keyword])

    @cached_property
    def binding_rules(self) -> tuple[Rule, ...]:
        return tuple(rule for rule in self.rules.values() if rule.binds)

    @property
    def has_rules(self) -> bool:
        """Whether some rule binds."""
        return bool(self.binding_rules)

    @property
    def min_objects(self) -> Indices:
        return self.rule(MinObjects).sizes

    @property
    def max_objects(self) -> Indices:
        """At most the size of the largest bundle."""
        return self.rule(MaxObjects).sizes

    @property
    def allowed(self) -> Flags:
        """(n, l): 0 where forbidden."""
        return self.rule(Forbidden).allowed

    @property
    def required(self) -> Indices:
        """(l,): the agent who must hold the object, or -1."""
        return self.rule(Required).holders

    @property
    def conflicts(self) -> Indices:
        """(pairs, 2)"""
        return self.rule(Conflicts).pairs

    @cached_property
    def probabilities(self) -> Floats | None:
        """Each object's chance of being good, if the risk is the paper's: independent, and all or nothing."""
        partial = (self.chances > 0) & (self.qualities > 0) & (self.qualities < 1)
        return None if self.n_regimes > 1 or partial.any() else self.mean_qualities

    def risk_free(self) -> "Instance":
        """The ex-ante problem: each object surely has its mean quality, and each set its mean gain."""
        qualities = self.mean_qualities.reshape(1, -1, 1)
        sure = replace(
            self,
            regimes=np.ones(1),
            qualities=qualities,
            chances=np.ones_like(qualities),
            dependence=self.dependence and self.dependence.averaged(),
        )
        for name in ("mean_qualities", "gains", "counted", "extensions", "binding_rules"):  # these carry over
            if name in self.__dict__:
                sure.__dict__[name] = self.__dict__[name]
        sure.__dict__["has_vanishing_means"] = self.has_vanishing_means  # which it could not tell itself
        return sure
