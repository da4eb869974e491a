"""Which objects can be worth something together."""

import numpy as np

from riskfair.engines.common.presolve import Presolve
from riskfair.engines.start._kernels import Matching
from riskfair.engines.start.parameters import PARAMETERS
from riskfair.model.arrays import Indices


def serve_in_one_regime(
    presolve: Presolve, matching: Matching, wishes: Indices, patience: float = 0
) -> tuple[Indices | None, bool]:
    """Owners that give all agents something in one regime, if found, and whether every regime was tried."""
    by_regime = presolve.live_by_regime
    counts = by_regime.sum(axis=1, dtype=np.intp)
    needy = np.count_nonzero(presolve.instance.endowments == 0)
    most_work = matching.work + PARAMETERS.scan_work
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
