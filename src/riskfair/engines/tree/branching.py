"""The shape of the tree: the order of the objects and the owners worth trying for each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskfair.engines.common.task import Task
from riskfair.engines.tree.parameters import Parameters
from riskfair.model.arrays import Floats, Indices
from riskfair.model.graph import Graph
from riskfair.model.welfare import Aggregate


@dataclass(frozen=True, eq=False)
class Branching:
    """Objects are numbered in branching order, and owner n is nobody.

    It depends on the instance, the welfare and the number of parts alone, so all parts search one tree.
    """

    order: Indices  # (l,): each object's index in the instance
    options: NDArray[np.uint8]  # (l, n + 1): the owners to try
    valued: NDArray[np.uint8]  # (l, n + 1): where the object can raise the owner's utility
    twins: NDArray[np.uint8]  # (l,): whether the object is interchangeable with the one before it
    predecessors: Indices  # (n + 1,): the previous interchangeable agent, or -1
    conflicts: Graph
    least: Indices  # (n + 1,): limits on the size of a bundle
    most: Indices
    endowed: NDArray[np.uint8]  # (n + 1,)
    part_depth: int  # the owners of this many objects decide which part an allocation belongs to


def branching_of(task: Task, parameters: Parameters) -> Branching:
    instance = task.instance
    n_agents, n_objects = instance.weights.shape
    presolve, nobody = task.presolve, np.zeros(n_objects, dtype=bool)
    valued = np.vstack([presolve.valued, nobody])
    options = np.vstack([presolve.candidates, presolve.may_stay_free(presolve.candidates)])
    classes = presolve.kinds
    stakes = _coarsened(_stakes(task, instance.weights * options[:-1], parameters))
    order = np.lexsort((classes, -stakes[classes]))

    predecessors = np.full(n_agents + 1, -1, dtype=np.intc)
    latest: dict[int, int] = {}
    for agent, group in enumerate(presolve.groups.tolist()):
        predecessors[agent], latest[group] = latest.get(group, -1), agent
    return Branching(
        order=order.astype(np.intc),
        options=np.ascontiguousarray(options.T[order], dtype=np.uint8),
        valued=np.ascontiguousarray(valued.T[order], dtype=np.uint8),
        twins=(np.diff(classes[order], prepend=-1) == 0).astype(np.uint8),
        predecessors=predecessors,
        conflicts=Graph.of(np.argsort(order).astype(np.intc)[instance.conflicts], n_objects),
        least=np.append(instance.min_objects, 0).astype(np.intc),
        most=np.append(instance.max_objects, n_objects).astype(np.intc),
        endowed=np.append(instance.endowments > 0, False).astype(np.uint8),
        part_depth=_part_depth(options.sum(axis=0)[order].tolist(), parameters.paths_per_part * task.part[1]),
    )


def suits_ticks(task: Task, parameters: Parameters) -> bool:
    """Whether the aim is the lowest utility over many scenarios. Newton steps know no size limits."""
    instance = task.instance
    return (
        task.welfare.aggregate == Aggregate.MINIMUM
        and instance.n_grades == 1
        and instance.n_regimes >= parameters.fewest_tick_scenarios
        and 2 <= instance.n_agents <= parameters.most_tick_agents
        and instance.n_agents < instance.n_objects <= parameters.most_tick_objects
        and not instance.min_objects.any()
        and bool((instance.max_objects == instance.n_objects).all())
    )


def _part_depth(choices: list[int], enough: int) -> int:
    """The first depth with enough paths, counted in integers so that all machines agree."""
    paths = 1
    for depth, count in enumerate(choices):
        if paths >= enough:
            return depth
        paths *= max(count, 1)
    return len(choices)


def _coarsened(stakes: Floats) -> Floats:
    """Rounded to 20 bits. Machines sum in different orders, which must not decide between equal stakes."""
    mantissas, exponents = np.frexp(stakes)
    coarse: Floats = np.ldexp(np.rint(mantissas * 2**20), exponents - 21)  # halved, so none can overflow
    return coarse


def _stakes(task: Task, weights: Floats, parameters: Parameters) -> Floats:
    """How much the bound gains when an object gets its owner. This guides the search and proves nothing."""
    instance = task.instance
    means = instance.mean_qualities
    if task.welfare.lexicographic and instance.n_objects <= instance.n_agents:
        # Bundles will be single objects, and the poorest objects decide the first ranks.
        tops = (instance.qualities * (instance.chances > 0)).max(axis=(0, 2))
        lowest_first: Floats = -tops * (weights / instance.entitlements[:, np.newaxis]).max(axis=0)
        return lowest_first
    if not task.welfare.linear:
        totals = weights @ np.maximum(means, 1e-100) + instance.endowments
        weights = weights / np.where(totals > 0, totals, 1)[:, np.newaxis]
    if suits_ticks(task, parameters):  # no risk is ignored, so all that counts is the worth being shared
        worths: Floats = np.sqrt((weights**2).mean(axis=0)) * means
        return worths
    # The bound ignores the risk of a free object, and also lets agents share it.
    within = np.einsum("rjg,rjg->rj", instance.chances, instance.qualities)
    squares = np.einsum("rjg,rjg->rj", instance.chances, instance.qualities**2)
    spread = instance.regimes @ (squares - 0.95 * within**2)
    stakes: Floats = weights.max(axis=0) * np.sqrt(spread)
    return stakes
