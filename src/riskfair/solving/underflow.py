"""What a search can overlook because a chance or a gain is too small for a float."""

import math

import numpy as np

from riskfair.methods.base import Task
from riskfair.model.arrays import least_positive
from riskfair.model.instance import Instance
from riskfair.model.welfare import Aggregate
from riskfair.tolerances import LEAST_NORMAL, PRUNED, VANISHING


def hidden_by_underflow(task: Task) -> float:
    """The most that underflow may hide from any allocation's value."""
    instance = task.instance
    least_chance = least_positive(instance.chances)
    least_gain = least_positive(instance.weights) * least_positive(instance.qualities)
    gains_vanish = least_gain * least_chance < LEAST_NORMAL
    means_vanish = instance.has_vanishing_means or _joint_means_vanish(instance)
    states_vanish = _states_vanish(instance, least_chance)
    if not (gains_vanish or means_vanish or states_vanish):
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
    if gains_vanish or means_vanish:
        # A utility is then short by less than this, which a geometric mean magnifies.
        log_short = max(math.log(1e-300), math.log(VANISHING) + log_top if means_vanish else -math.inf)
        power = least_share / instance.n_agents if task.welfare.aggregate == Aggregate.PRODUCT else 1.0
        log_shortfall = power * log_short + (1 - power) * log_top
        hidden += instance.n_agents / least_share * math.exp(min(log_shortfall, 600))
    if hidden and task.welfare.aggregate == Aggregate.TARGET:  # a chance, whatever the weights
        return instance.n_agents * VANISHING
    return hidden / task.welfare.level


def lost_beside(value: float, hidden: float) -> float:
    """What to add to a bound: nothing, where the margin for pruning covers what is hidden."""
    return 0.0 if abs(value) * PRUNED > hidden else hidden


def _states_vanish(instance: Instance, least_chance: float) -> bool:
    """Whether the least likely state has a vanishing chance."""
    draws = np.where(instance.is_drawn, instance.supply.units, 1) if instance.supply.plural else None
    n_draws = instance.n_objects if draws is None else int(draws.sum())
    if min(least_chance, 1.0) ** n_draws * instance.regimes.min() > 2 * VANISHING:
        return False
    logs = np.log(instance.chances.min(axis=2, where=instance.chances > 0, initial=1))
    logs = (logs if draws is None else logs * draws).sum(axis=1) + np.log(instance.regimes)
    return bool(logs.min() < math.log(VANISHING))


def _joint_means_vanish(instance: Instance) -> bool:
    """Whether some complements may have a vanishing mean together, under the risk that was stated."""
    if instance.dependence is None:
        return False
    regimes, qualities, chances = instance.dependence.risk
    good = chances.sum(axis=2, where=qualities > 0)
    logs = np.log(np.where(good > 0, good, 1))
    # In a regime where all can be good, they then yield at least the least quality.
    least = math.log(regimes.min()) + math.log(min(least_positive(qualities), 1))
    sets = (linked.members for linked in instance.dependence.sets if linked.are_complements)
    return any(least + logs[:, members].sum(axis=1).min() < math.log(VANISHING) for members in sets)
