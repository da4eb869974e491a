"""Generate columns to find prices, enumerate those that could be in a better allocation, and pack them."""

import math
from collections.abc import Iterator

import numpy as np

from riskfair import tolerances
from riskfair.engines.bundles.column_generation import ColumnGeneration
from riskfair.engines.bundles.encoding import MOST_OBJECTS, encode
from riskfair.engines.bundles.enumeration import enumerate_columns
from riskfair.engines.bundles.grid import grid_of, lowest_grid, view_around
from riskfair.engines.bundles.packing import pack
from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.engine import BASIC_RULES, Scope, SteppedEngine, Steps
from riskfair.engines.common.task import Task
from riskfair.model.instance import Extension
from riskfair.model.limits import Limits
from riskfair.model.welfare import Aggregate

MOST_AGENTS = 64
MOST_REGIMES = 32
MOST_GRADES = 64
MOST_LIMITS = 256
CURVE_BYTES = 12e3  # on the finer cells; a thread's usual allowance covers those of one regime


class BundleSearch(SteppedEngine):
    """It idles until an allocation beats the grid's base, and for good if the columns outgrow the memory."""

    name = "bundles"
    scope = Scope(
        (Aggregate.MINIMUM, Aggregate.PRODUCT),
        (*BASIC_RULES, Limits),
        extensions=(Extension.COMPULSORY, Extension.CHORES, Extension.DEBTS, Extension.LIMITS),
    )

    def __init__(self, task: Task, record: Record, parameters: Parameters | None = None) -> None:
        parameters = parameters or Parameters()
        super().__init__(task, record, _work(task, record, parameters), parameters.work_per_effort)

    @classmethod
    def fits(cls, task: Task) -> bool:
        instance = task.instance
        return (
            2 <= instance.n_agents <= MOST_AGENTS
            and instance.n_objects <= 4 * MOST_OBJECTS  # the worthless ones take no bit
            and instance.n_regimes <= MOST_REGIMES
            and 2 <= instance.n_grades <= MOST_GRADES
            and len(instance.rule(Limits).rows) <= MOST_LIMITS
            and not (instance.is_signed and task.welfare.aggregate == Aggregate.PRODUCT)
        )

    @classmethod
    def bytes_per_thread(cls, task: Task) -> float:
        n_curves = (task.instance.n_regimes - 1) * min(task.instance.n_objects, MOST_OBJECTS)
        return super().bytes_per_thread(task) + CURVE_BYTES * n_curves


def _work(task: Task, record: Record, parameters: Parameters) -> Steps:
    encoding = encode(task.presolve)
    if encoding is None or (grid := grid_of(task.instance, encoding, task.welfare, parameters)) is None:
        return
    while True:
        if (owners := record.owners) is not None:
            if encoding.chores:
                around = view_around(task.instance, owners, parameters)
                grid = lowest_grid(task.instance, encoding, parameters, around)
            if record.cutoff > grid.base:
                break
        yield None
    generation = ColumnGeneration(encoding, grid, owners, parameters)
    while view := generation.grid.better_view(generation.heights):
        grid = lowest_grid(task.instance, encoding, parameters, view)
        generation = ColumnGeneration(encoding, grid, owners, parameters)
    yield from generation.anneal(record.cutoff)
    yield from _prove(task, record, generation)


def _prove(task: Task, record: Record, generation: ColumnGeneration) -> Iterator[float]:
    encoding, grid, parameters = generation.encoding, generation.grid, generation.parameters
    retunings, before = 0, None
    most_found: float = parameters.polish_columns
    while True:
        dual, cutoff = generation.dual(), record.cutoff
        # From the same state the same round would follow, as when a memory cut leaves no column to learn.
        if before == (before := (dual.log_bound, cutoff, record.bound, retunings, most_found)):
            return
        gap = max(0.0, dual.log_bound - grid.log_of(cutoff))
        # For columns that beat the pool's best, and for the multipliers, which are rounded up.
        headroom = gap / generation.rounds + 5e-4 + 1e-4 * len(encoding.agents)
        depth = gap + headroom
        retune = retunings < parameters.most_retunings
        patience = headroom if retune else math.inf
        found = yield from enumerate_columns(task, record, generation, dual, depth, patience, most_found)
        excess = float(np.maximum(found.best, 0) @ encoding.counts)
        if found.complete:  # each group's best is now known, or known to be below -depth
            highest = float(np.maximum(found.best, -found.depth) @ encoding.counts)
            record.tighten(grid.value_of(dual.log_bound + highest))
        if excess > headroom:
            retunings += retune
            yield from generation.learn(found.columns, retune)
        elif not found.complete:
            most_found = math.inf
            yield from generation.learn(found.columns, retune=False)
            found.columns.clear()
            yield from generation.polish()
        elif found.depth > excess:
            # An allocation with a column that was not enumerated is worth at most this.
            target = grid.value_of(dual.log_bound + excess - found.depth + tolerances.INTEGRAL)
            yield from pack(task, record, generation, found.columns, target)
            if target <= record.cutoff:
                record.close()
            if record.closed or record.cutoff == cutoff:
                return
            generation.rescore(generation.pool)
        else:
            return
