"""What a search can overlook because a chance or a gain is too small for a float."""

import math

import numpy as np

from riskfair.methods.base import Task
from riskfair.model.arrays import least_positive
from riskfair.model.instance import Instance
from riskfair.model.welfare import Aggregate
from riskfair.tolerances import PRUNED, VANISHING


def hidden_by_underflow(task: Task) -> float:
    """The most that underflow may hide from any allocation's value."""
    instance = task.instance
    least_chance = least_positive(instance.chances)
    least_gain = least_positive(instance.weights) * least_positive(instance.qualities)
    gains_vanish = least_gain * least_chance < 1e-307
    states_vanish = _states_vanish(instance, least_chance)
    if not (gains_vanish or states_vanish):
        return 0.0
    largest = float(instance.weights.max(initial=0) + np.abs(instance.endowments).max())
    if largest == 0:
        return 0.0
    log_top = math.log(largest) + math.log(
        1 + (instance.supply.units.sum() if instance.supply.plural else instance.n_objects)
    )
    least_share = float(instance.counted[1].min())
    hidden = 0.0
    if states_vanish:
        hidden += math.exp(min(math.log(VANISHING) + log_top - math.log(least_share), 709))
    if gains_vanish:
        # A utility is then short by less than 1e-300, which a geometric mean magnifies.
        power = least_share / instance.n_agents if task.welfare.aggregate == Aggregate.PRODUCT else 1.0
        log_shortfall = power * math.log(1e-300) + (1 - power) * log_top
        hidden += instance.n_agents / least_share * math.exp(min(log_shortfall, 600))
    if hidden and task.welfare.aggregate == Aggregate.TARGET:  # a chance, whatever the weights
        return instance.n_agents * VANISHING
    return hidden / task.welfare.level


def lost_beside(value: float, hidden: float) -> float:
    """What to add to a bound: nothing, where the margin for pruning covers what is hidden."""
    return 0.0 if abs(value) * PRUNED > hidden else hidden


def _states_vanish(instance: Instance, least_chance: float) -> bool:
    """Whether the least likely state has a vanishing chance."""
    if min(least_chance, 1.0) ** instance.n_objects * instance.regimes.min() > 2 * VANISHING:
        return False
    likely = np.where(instance.chances > 0, instance.chances, 1.0)
    logs = np.log(likely.min(axis=2)).sum(axis=1) + np.log(instance.regimes)
    return bool(logs.min() < math.log(VANISHING))
