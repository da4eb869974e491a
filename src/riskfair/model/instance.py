"""A problem as the label-free arrays that the kernels read."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intc]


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
    min_objects: Indices  # (n,)
    max_objects: Indices  # (n,): at most l
    required: Indices  # (l,): the agent who must hold the object, or -1
    allowed: NDArray[np.uint8]  # (n, l): 0 where forbidden
    conflicts: Indices  # (pairs, 2)

    @classmethod
    def plain(cls, weights: ArrayLike, probabilities: ArrayLike | None = None) -> "Instance":
        """The paper's model, unchecked: independent objects, equal agents and no rules."""
        table = np.ascontiguousarray(weights, dtype=np.float64)
        n_agents, n_objects = table.shape
        qualities = chances = np.ones((1, n_objects, 1))
        if probabilities is not None:
            good = np.asarray(probabilities, dtype=np.float64)
            qualities = np.tile([0.0, 1.0], (1, n_objects, 1))
            chances = np.stack([1 - good, good], axis=1)[np.newaxis]
        return cls(
            weights=table,
            regimes=np.ones(1),
            qualities=qualities,
            chances=chances,
            entitlements=np.ones(n_agents),
            endowments=np.zeros(n_agents),
            min_objects=np.zeros(n_agents, dtype=np.intc),
            max_objects=np.full(n_agents, n_objects, dtype=np.intc),
            required=np.full(n_objects, -1, dtype=np.intc),
            allowed=np.ones(table.shape, dtype=np.uint8),
            conflicts=np.empty((0, 2), dtype=np.intc),
        )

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

    @cached_property
    def has_rules(self) -> bool:
        """Whether some allocation is ruled out."""
        return bool(
            self.min_objects.any()
            or (self.max_objects < self.n_objects).any()
            or (self.required >= 0).any()
            or not self.allowed.all()
            or len(self.conflicts)
        )

    @cached_property
    def probabilities(self) -> Floats | None:
        """Each object's chance of being good, if the risk is the paper's: independent, and all or nothing."""
        partial = (self.chances > 0) & (self.qualities > 0) & (self.qualities < 1)
        return None if self.n_regimes > 1 or partial.any() else self.mean_qualities

    def risk_free(self) -> "Instance":
        """The ex-ante problem: every object surely has its expected quality."""
        qualities = self.mean_qualities.reshape(1, -1, 1)
        return replace(self, regimes=np.ones(1), qualities=qualities, chances=np.ones_like(qualities))
