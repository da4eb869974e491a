"""The shape of the tree: the order of the objects and the owners worth trying for each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskfair.methods.base import Task
from riskfair.methods.symmetry import agent_classes, object_classes
from riskfair.model.instance import Floats, Indices, Instance
from riskfair.model.welfare import Welfare

_PATHS_PER_PART = 512


@dataclass(frozen=True, eq=False)
class Layout:
    """Objects are numbered in branching order, and owner n is nobody.

    It depends on the instance, the welfare and the number of parts alone, so all parts search one tree.
    """

    order: Indices  # (l,): each object's index in the instance
    options: NDArray[np.uint8]  # (l, n + 1): the owners to try
    valued: NDArray[np.uint8]  # (l, n + 1): where the object can raise the owner's utility
    twins: NDArray[np.uint8]  # (l,): whether the object is interchangeable with the one before it
    elders: Indices  # (n + 1,): the previous interchangeable agent, or -1
    rival_starts: Indices  # (l + 1,): object j conflicts with rivals[rival_starts[j]:rival_starts[j + 1]]
    rivals: Indices
    least: Indices  # (n + 1,): limits on the size of a bundle
    most: Indices
    endowed: NDArray[np.uint8]  # (n + 1,)
    part_depth: int  # the owners of this many objects decide which part an allocation belongs to


def lay_out(task: Task) -> Layout:
    instance = task.instance
    n_agents, n_objects = instance.weights.shape
    possible = ((instance.qualities > 0) & (instance.chances > 0)).any(axis=(0, 2))
    valued = np.vstack([(instance.weights > 0) & possible, np.zeros(n_objects, dtype=bool)])
    options = _options(instance, valued)
    classes = object_classes(instance)
    stakes = _coarsened(_stakes(task, instance.weights * options[:-1]))
    order = np.lexsort((classes, -stakes[classes]))

    pairs = np.argsort(order)[instance.conflicts]
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    elders = np.full(n_agents + 1, -1, dtype=np.intc)
    youngest: dict[int, int] = {}
    for agent, kind in enumerate(agent_classes(instance).tolist()):
        elders[agent], youngest[kind] = youngest.get(kind, -1), agent
    return Layout(
        order=order.astype(np.intc),
        options=np.ascontiguousarray(options.T[order], dtype=np.uint8),
        valued=np.ascontiguousarray(valued.T[order], dtype=np.uint8),
        twins=(np.diff(classes[order], prepend=-1) == 0).astype(np.uint8),
        elders=elders,
        rival_starts=np.searchsorted(pairs[:, 0], np.arange(n_objects + 1)).astype(np.intc),
        rivals=pairs[:, 1].astype(np.intc),
        least=np.append(instance.min_objects, 0).astype(np.intc),
        most=np.append(instance.max_objects, n_objects).astype(np.intc),
        endowed=np.append(instance.endowments > 0, False).astype(np.uint8),
        part_depth=_part_depth(options.sum(axis=0)[order].tolist(), task.part[1]),
    )


def _part_depth(choices: list[int], n_parts: int) -> int:
    """The first level with enough paths, counted in integers so that all machines agree."""
    paths = 1
    for depth, count in enumerate(choices):
        if paths >= _PATHS_PER_PART * n_parts:
            return depth
        paths *= max(count, 1)
    return len(choices)


def _coarsened(stakes: Floats) -> Floats:
    """Rounded to 20 bits. Machines sum in different orders, which must not decide between equal stakes."""
    mantissas, exponents = np.frexp(stakes)
    coarse: Floats = np.ldexp(np.rint(mantissas * 2**20), exponents - 21)  # halved, so none can overflow
    return coarse


def _options(instance: Instance, valued: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The owners that some best allocation keeps to.

    Taking an object from an agent who neither values it nor needs it to fill her bundle changes no utility
    and breaks no rule. Handing a leftover to an agent who can always take it lowers no welfare.
    """
    allowed = instance.allowed.astype(bool)
    options = allowed & (valued[:-1] | (instance.min_objects > 0)[:, np.newaxis])
    taken = np.flatnonzero(instance.required >= 0)
    options[:, taken] = False
    options[instance.required[taken], taken] = allowed[instance.required[taken], taken]
    roomy = instance.max_objects >= options.sum(axis=1)
    leftover = ~options[roomy].any(axis=0)
    leftover[instance.conflicts.ravel()] = True
    leftover[taken] = False
    return np.vstack([options, leftover])


def _stakes(task: Task, weights: Floats) -> Floats:
    """How much the bound gains when an object gets its owner. This guides the search and proves nothing."""
    instance = task.instance
    means = instance.mean_qualities
    if task.welfare == Welfare.LEXIMIN and instance.n_objects <= instance.n_agents:
        # Bundles will be single objects, and the poorest objects decide the first levels.
        tops = (instance.qualities * (instance.chances > 0)).max(axis=(0, 2))
        lowest_first: Floats = -tops * (weights / instance.entitlements[:, np.newaxis]).max(axis=0)
        return lowest_first
    if task.welfare != Welfare.UTILITARIAN:
        totals = weights @ np.maximum(means, 1e-100) + instance.endowments
        weights = weights / np.where(totals > 0, totals, 1)[:, np.newaxis]
    # The bound ignores the risk of a free object, and also lets agents share it.
    within = np.einsum("rjg,rjg->rj", instance.chances, instance.qualities)
    squares = np.einsum("rjg,rjg->rj", instance.chances, instance.qualities**2)
    spread = instance.regimes @ (squares - 0.95 * within**2)
    stakes: Floats = weights.max(axis=0) * np.sqrt(spread)
    return stakes
