"""Which objects can be worth something together."""

import numpy as np
from numpy.typing import NDArray

from riskfair.methods.start._matching import Matching
from riskfair.model.instance import Indices, Instance

Flags = NDArray[np.uint8]

# The table entries that one scan of the regimes may read: about a fifth of a second.
_SCAN_WORK = 1e8


def live_objects(instance: Instance) -> tuple[Flags, Flags]:
    """Which objects can have a positive quality: in each regime, and in any."""
    by_regime = np.logical_and(instance.qualities, instance.chances).any(axis=2)
    return np.asarray(by_regime, dtype=np.uint8), np.asarray(by_regime.any(axis=0), dtype=np.uint8)


def serve_in_one_regime(
    instance: Instance, matching: Matching, wishes: Indices, by_regime: Flags, patience: float = 0
) -> tuple[Indices | None, bool]:
    """Owners that give all agents something in one regime, if found, and whether every regime was tried."""
    counts = by_regime.sum(axis=1, dtype=np.intp)
    needy = np.count_nonzero(instance.endowments == 0)
    most_work = matching.work + _SCAN_WORK
    for tried, regime in enumerate(np.argsort(-counts, kind="stable")):
        if counts[regime] < needy:
            break
        if matching.work + 1000 * tried > most_work:
            return None, False
        owners = matching.match(wishes, by_regime[regime], patience / (1 + tried) ** 2)
        if owners is not None and not matching.unserved:
            return owners, True
        if matching.gave_up:
            return None, False
    return None, True
