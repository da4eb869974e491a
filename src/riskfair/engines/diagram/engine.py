"""Passes on ever finer diagrams, between which the prices are tuned."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import BASIC_RULES, Scope, SteppedEngine, Steps
from riskfair.engines.common.task import Task
from riskfair.engines.diagram.column_generation import ColumnGeneration
from riskfair.engines.diagram.duals import Pool, first_duals, specialised_duals, tuned
from riskfair.engines.diagram.parameters import Parameters
from riskfair.engines.diagram.pricing import Pricing
from riskfair.engines.diagram.relaxation import Relaxation, relaxation_of
from riskfair.model.arrays import Indices
from riskfair.model.welfare import Aggregate

MOST_REGIMES = 64
MOST_OBJECTS = 50_000  # in all regimes, so that no step is long and sums of whole prices fit a C int
WIDEST_RATIO = 1e30  # between two amounts, so that no product of a few overflows


class DiagramBound(SteppedEngine):
    """Lowers the bound. It idles until some allocation has a positive value, and after its finest pass."""

    name = "diagrams"
    scope = Scope((Aggregate.MINIMUM, Aggregate.PRODUCT), BASIC_RULES)

    def __init__(self, task: Task, record: Record, parameters: Parameters | None = None) -> None:
        super().__init__(task, record)
        parameters = parameters or Parameters()
        self.steps = (work and work / parameters.work_per_effort for work in _work(task, record, parameters))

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
        task.welfare.aggregate == Aggregate.MINIMUM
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
        each.min(where=each > 0, initial=top) * WIDEST_RATIO > top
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
        relaxation = yield from _relaxed(task, record, parameters, merged=True)
        for caution in parameters.cautions if relaxation.sizes[0] <= parameters.largest_merged else ():
            duals = specialised_duals(relaxation, caution)
            yield from _bound(Pricing(task, record, relaxation, duals, parameters.merged, parameters))


def _passes(task: Task, record: Record, parameters: Parameters) -> Iterator[float]:
    value, leaders = 0.0, dict[int, list[Indices]]()
    for k, resolution in enumerate(parameters.resolutions):
        if record.value > parameters.stale * value:
            value, leaders = record.value, {}
            relaxation = yield from _relaxed(task, record, parameters)
            generation = ColumnGeneration(task, record, relaxation, first_duals(relaxation), parameters)
            yield 3e6 + min(1e3 * relaxation.weights.size, 1e8)
        if k or (relaxation.is_lumpy and relaxation.weights.size > parameters.slow_pass):
            yield from generation.improve(leaders)
        leaders = yield from _bound(
            Pricing(task, record, relaxation, generation.duals, resolution, parameters)
        )


def _bound(pricing: Pricing) -> Generator[float, None, dict[int, list[Indices]]]:
    """One pass, whose multipliers are tuned on its own columns. Returns the best bundles."""
    record, parameters, duals, pools = pricing.record, pricing.parameters, pricing.duals, []
    if (yield from pricing.build()):
        for _ in range(parameters.most_searches):
            log_bound, pool = yield from pricing.search(duals)
            record.tighten(math.exp(min(log_bound, 709)))
            pools.append(pool)
            found, promise, work = tuned(
                pricing.relaxation, duals, Pool.joined(pools), 0, parameters.cold, parameters
            )
            duals = pricing.with_multipliers(found)
            yield work
            if promise < parameters.stall * math.log(record.bound / record.value):
                break
    return pricing.leaders
