"""Passes on ever finer diagrams, between which the prices are tuned."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import BASIC_RULES, Scope, SteppedEngine, Steps
from riskfair.engines.common.task import Task
from riskfair.engines.diagram.branching import branches, dear_object
from riskfair.engines.diagram.column_generation import ColumnGeneration
from riskfair.engines.diagram.duals import Pool, first_duals, specialised_duals, tuned
from riskfair.engines.diagram.parameters import PARAMETERS, Parameters
from riskfair.engines.diagram.pricing import Leaders, Pricing
from riskfair.engines.diagram.relaxation import Relaxation, relaxation_of
from riskfair.model.arrays import least_positive
from riskfair.model.welfare import Aggregate

MOST_REGIMES = 64
MOST_OBJECTS = 50_000  # in all regimes, so that no step is long and sums of whole prices fit a C int
WIDEST_RATIO = 1e30  # between two amounts, so that no product of a few overflows


class DiagramBound(SteppedEngine):
    """Lowers the bound. It idles until some allocation has a positive value, and after its finest pass."""

    name = "diagrams"
    # The mean of the worst outcomes is bounded by that of all.
    scope = Scope((Aggregate.MINIMUM, Aggregate.PRODUCT, Aggregate.TAIL), BASIC_RULES, alternatives=True)

    def __init__(self, task: Task, record: Record, parameters: Parameters = PARAMETERS) -> None:
        super().__init__(task, record, _work(task, record, parameters), parameters.work_per_effort)

    @classmethod
    def fits(cls, task: Task) -> bool:
        instance = task.instance
        return (
            instance.n_agents >= 2
            and 0 < instance.n_objects * instance.n_regimes <= MOST_OBJECTS
            and instance.n_regimes <= MOST_REGIMES
            and instance.n_grades > 1
        )

    @classmethod
    def bytes_per_thread(cls, task: Task) -> float:
        instance = task.instance
        return (
            5e5 + (100 * instance.n_grades + 8 * Parameters.pricer_levels) * instance.qualities[:, :, 0].size
        )


def _work(task: Task, record: Record, parameters: Parameters) -> Steps:
    while not record.value > 0:
        yield None
    instance, spare = task.instance, (1 - parameters.diagram_memory) * task.memory_limit
    if not _is_in_range(task, record.value) or DiagramBound.bytes_per_thread(task) > spare:
        return
    if (
        task.welfare.aggregate != Aggregate.PRODUCT
        and len(np.unique(task.presolve.groups)) >= parameters.many_groups
    ):
        yield from _merged_passes(task, record, parameters)
    if 80 * instance.weights.size <= spare:
        yield from _passes(task, record, parameters)


def _is_in_range(task: Task, value: float) -> bool:
    instance = task.instance
    amounts = np.concatenate([instance.weights.ravel(), instance.endowments, [value]])
    largest = float(amounts.max())
    return 1e-200 < largest < 1e200 and all(
        least_positive(each) * WIDEST_RATIO > top
        for each, top in [
            (amounts, largest),
            (instance.entitlements, 1),
            (instance.qualities, 1),
            (instance.chances, 1),
            (instance.regimes, 1),
        ]
    )


def _relaxed(
    task: Task, record: Record, parameters: Parameters, *, merged: bool = False
) -> Generator[float, None, Relaxation]:
    owners = record.owners
    assert owners is not None
    relaxation = relaxation_of(task, owners, record.value, parameters, merged=merged)
    yield 4e6 + 50 * task.instance.weights.size + 3e4 * relaxation.qualities[:, :, 0].size
    return relaxation


def _merged_passes(task: Task, record: Record, parameters: Parameters) -> Iterator[float]:
    """One diagram for all. Among many agents, an object's holder values it nearly as much as anyone."""
    if task.instance.probabilities is not None:
        parameters = replace(
            parameters, most_searches=parameters.merged_searches, stall=parameters.merged_stall
        )
        relaxation = yield from _relaxed(task, record, parameters, merged=True)
        for caution in parameters.cautions if relaxation.sizes[0] <= parameters.largest_merged else ():
            duals = specialised_duals(relaxation, caution)
            yield from _bound(Pricing(task, record, relaxation, duals, parameters.merged, parameters))


@dataclass
class _Branch:
    bound: float
    generation: ColumnGeneration  # with the branch's relaxation and duals
    passes: int = 0  # the resolutions that it has had, or skips
    leaders: Leaders = field(default_factory=dict)


def _passes(task: Task, record: Record, parameters: Parameters) -> Iterator[float]:
    """Work on the branch with the highest bound: divide it, or give it a finer pass."""
    value, open_branches = 0.0, list[_Branch]()
    most_open = min(parameters.most_open, task.memory_limit / 10 / DiagramBound.bytes_per_thread(task))
    while True:
        is_early = len(open_branches) == 1 and open_branches[0].passes == 1
        if record.value > (parameters.early_stale if is_early else parameters.stale) * value:
            value = record.value
            relaxation = yield from _relaxed(task, record, parameters)
            root = ColumnGeneration(task, record, relaxation, first_duals(relaxation), parameters)
            open_branches = [_Branch(math.inf, root)]
            yield 3e6 + min(1e3 * relaxation.weights.size, 1e8)
        branch = max(open_branches, key=lambda each: each.bound)
        generation, relaxation = branch.generation, branch.generation.relaxation
        dear = dear_object(relaxation, generation.duals, parameters)
        if dear is not None and branch.passes > 1 and len(open_branches) < most_open:
            open_branches = [each for each in open_branches if each is not branch] + [
                _Branch(branch.bound, ColumnGeneration(task, record, *each, parameters, warm=True), passes=1)
                for each in branches(relaxation, generation.duals, dear)
            ]
            yield parameters.call_work
            continue
        if branch.passes == len(parameters.resolutions):
            return
        if branch.passes or (relaxation.is_lumpy and relaxation.weights.size > parameters.slow_pass):
            yield from generation.improve(branch.leaders)
        resolution = parameters.resolutions[branch.passes]
        pricing = Pricing(task, record, relaxation, generation.duals, resolution, parameters)
        others = max((each.bound for each in open_branches if each is not branch), default=0)
        branch.bound = min(branch.bound, (yield from _bound(pricing, others)))
        branch.passes, branch.leaders = branch.passes + 1, pricing.leaders
        del pricing  # before the next is built


def _bound(pricing: Pricing, others: float = 0) -> Generator[float, None, float]:
    """One pass, whose multipliers are tuned on its own columns. `others` bounds the other branches."""
    record, parameters, duals, pools, lowest = pricing.record, pricing.parameters, pricing.duals, [], math.inf
    if (yield from pricing.build()):
        for _ in range(parameters.most_searches):
            log_bound, pool = yield from pricing.search(duals)
            lowest = min(math.exp(min(log_bound, 709)), lowest)
            record.tighten(max(lowest, others))
            pools.append(pool)
            found, promise, work = tuned(
                pricing.relaxation, duals, Pool.joined(pools), 0, parameters.cold, parameters
            )
            duals = pricing.with_multipliers(found)
            yield work
            if lowest <= record.value or promise < parameters.stall * math.log(lowest / record.value):
                break
    return lowest
