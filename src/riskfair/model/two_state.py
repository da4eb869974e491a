"""The paper's model of risk, as the arrays that its algorithms read."""

from dataclasses import dataclass

import numpy as np

from riskfair.model.arrays import Floats
from riskfair.model.instance import Instance

OTHER_RISK = "needs independent objects that are either good or worthless, not scenarios, regimes or grades"


@dataclass(frozen=True, eq=False)
class TwoStateModel:
    """Independent objects, each worth its weight with some probability and otherwise nothing."""

    weights: Floats  # (n, l)
    probabilities: Floats  # (l,)
    endowments: Floats  # (n,)

    @classmethod
    def of(cls, instance: Instance, per_entitlement: bool = True) -> "TwoStateModel":
        """An instance that `has_two_states`. Ex-ante is one: each object surely has its mean quality."""
        worth = _worth(instance)
        good = np.where(worth > 0, instance.chances[0], 0).sum(axis=1)
        shares = instance.entitlements if per_entitlement else np.ones(instance.n_agents)
        return cls(
            instance.weights * worth.max(axis=1) / shares[:, np.newaxis],
            np.minimum(good, 1),
            instance.endowments / shares,
        )


def has_two_states(instance: Instance) -> bool:
    """Whether objects are independent, and none has more than one quality above 0."""
    worth = _worth(instance)
    return instance.n_regimes == 1 and bool(
        ((worth == 0) | (worth == worth.max(axis=1, keepdims=True))).all()
    )


def _worth(instance: Instance) -> Floats:
    return np.where(instance.chances[0] > 0, instance.qualities[0], 0)
