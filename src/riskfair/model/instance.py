"""A problem as the label-free arrays that the kernels read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from riskfair.model.arrays import Flags, Floats, Indices
from riskfair.model.rules import Conflicts, Forbidden, MaxObjects, MinObjects, Required, Rule

_Rule = TypeVar("_Rule", bound=Rule)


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
    entitlements: Floats  # (n,): positive, with mean 1
    endowments: Floats  # (n,)
    rules: Mapping[str, Rule]  # by keyword, whether or not they bind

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

    @cached_property
    def mean_qualities(self) -> Floats:
        """Each object's expected quality."""
        means: Floats = np.einsum("r,rjg,rjg->j", self.regimes, self.qualities, self.chances)
        return np.minimum(means, 1)  # the regimes' chances may sum to just over 1

    def rule(self, sort: type[_Rule]) -> _Rule:
        return cast(_Rule, self.rules[sort.keyword])

    @cached_property
    def binding_rules(self) -> tuple[Rule, ...]:
        return tuple(rule for rule in self.rules.values() if rule.binds)

    @property
    def has_rules(self) -> bool:
        """Whether some allocation is ruled out."""
        return bool(self.binding_rules)

    @property
    def min_objects(self) -> Indices:
        return self.rule(MinObjects).sizes

    @property
    def max_objects(self) -> Indices:
        """At most l."""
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
        """The ex-ante problem: every object surely has its expected quality."""
        qualities = self.mean_qualities.reshape(1, -1, 1)
        return replace(self, regimes=np.ones(1), qualities=qualities, chances=np.ones_like(qualities))
