"""Upper bounds on each group's best score that fall with time, for when the enumeration is out of reach.

Size limits, conflicts and required objects are ignored, which can only raise a best score.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from riskfair.engines.bundles._kernels import PricingBound
from riskfair.engines.bundles.bound_tables import tables_of
from riskfair.engines.bundles.column_generation import DualSolution
from riskfair.engines.bundles.encoding import Encoding
from riskfair.engines.bundles.grid import Grid
from riskfair.engines.bundles.parameters import Parameters
from riskfair.engines.bundles.resources import run_slice, worker_pool
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.buffers import aligned
from riskfair.engines.common.task import Task
from riskfair.model.arrays import Floats, Singles


@dataclass
class _Worker:
    """One thread. A job is a group's search and the work to spend on it."""

    record: Record
    tables: Singles
    jobs: list[tuple[PricingBound, float]]
    search: PricingBound | None = field(default=None, init=False)
    owed: float = field(default=0.0, init=False)

    @property
    def busy(self) -> bool:
        return self.search is not None

    def share(self) -> None:
        """A group's search is not divided."""

    def run(self, budget: float) -> float:
        work = 0.0
        while work < budget and not self.record.stopped:
            if self.search is None:
                try:
                    self.search, self.owed = self.jobs.pop()
                except IndexError:
                    break
                self.search.borrow(self.tables)
            done = self.search.run(budget)
            work, self.owed = work + done, self.owed - done
            if self.owed <= 0 or self.search.finished:
                self.search = None
        return work


def pricing_bounds(
    task: Task,
    record: Record,
    encoding: Encoding,
    grid: Grid,
    dual: DualSolution,
    usual_heights: Singles,
    parameters: Parameters,
) -> Iterator[tuple[float, Floats]]:
    """Yield the work done and a bound on each group's best score, until the bounds can fall no further.

    `usual_heights` is about what a good bundle's curve is in each cell. It only guides the rounding.
    """
    if grid.slopes is not None:  # Nash welfare has no levels to tabulate
        return
    n_groups = len(grid.starts)
    threads = min(task.threads, n_groups)
    memory = min(task.memory_limit * parameters.table_memory / threads, parameters.most_table_bytes)
    duals = dual.prices, dual.multipliers
    plans = [tables_of(encoding, grid, duals, usual_heights, k, memory, parameters) for k in range(n_groups)]
    size = max(int(plan.band_starts[-1]) for plan in plans)
    if 4 * size > memory:
        return
    searches = [
        PricingBound(plan, task.memory_limit * parameters.branch_memory / n_groups, parameters)
        for plan in plans
    ]
    jobs: list[tuple[PricingBound, float]] = []
    pool = worker_pool(record, jobs, lambda: _Worker(record, aligned((size,)), jobs), parameters)
    turn = 1.5 * size * grid.lifts.shape[3]  # a few times what filling the tables takes
    while not all(search.finished for search in searches):
        jobs += [(search, turn) for search in searches if not search.finished]
        while pool.unfinished:
            work = run_slice(pool, threads, parameters)
            yield work, np.array([search.score for search in searches])
        turn *= 1.6
