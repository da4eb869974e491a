"""Enumerates the columns that could be in a better allocation, and packs them, on one grid."""

import math
from collections.abc import Callable, Generator

import numpy as np

from riskfair import tolerances
from riskfair.engines.bundles.column_generation import ColumnGeneration
from riskfair.engines.bundles.enumeration import enumerate_columns
from riskfair.engines.bundles.packing import pack
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task


def prove(
    task: Task, record: Record, generation: ColumnGeneration, tighten: Callable[[float], None]
) -> Generator[float, None, bool]:
    """`tighten` gets bounds on the allocations that the grid holds for. Returns whether none is left."""
    encoding, grid, parameters = generation.encoding, generation.grid, generation.parameters
    retunings, before = 0, None
    most_found: float = parameters.polish_columns
    while True:
        dual, cutoff = generation.dual(), record.cutoff
        # From the same state the same round would follow, as when a memory cut leaves no column to learn.
        if before == (before := (dual.log_bound, cutoff, record.bound, retunings, most_found)):
            return False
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
            tighten(grid.value_of(dual.log_bound + highest))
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
            yield from pack(task, record, generation, found.columns, target, tighten)
            if target <= record.cutoff or record.cutoff == cutoff:
                return target <= record.cutoff
            generation.rescore(generation.pool)
        else:
            return False
