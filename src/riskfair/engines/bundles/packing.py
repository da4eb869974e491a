"""Prepares the enumerated columns, and runs the set packing over them on threads."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from riskfair._core import Evaluator
from riskfair.engines.bundles._kernels import ColumnEvaluator, ColumnPool, SetPacking
from riskfair.engines.bundles.column_generation import ColumnGeneration
from riskfair.engines.bundles.grid import lowest_grid
from riskfair.engines.bundles.resources import Splitter, most_columns, run_slice, worker_pool
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task


def pack(
    task: Task,
    record: Record,
    generation: ColumnGeneration,
    columns: ColumnPool,
    target: float,
    tighten: Callable[[float], None],
) -> Iterator[float]:
    """Offer every allocation of the columns that beats the target and the cutoff. It empties their pool."""
    encoding, grid, parameters = generation.encoding, generation.grid, generation.parameters
    splitter = Splitter(record, task.threads, parameters)
    yield from generation.refit(columns, max(target, record.cutoff), 0, splitter)
    # How far the cells overstate an allocation. Every one that is this close to the best is evaluated.
    slack = np.logaddexp.reduce(generation.heights + grid.spans) - grid.log_of(record.cutoff)
    many = columns.count * max(1, slack / 0.015) ** 2 > parameters.many_columns
    fit = columns.count < most_columns(task, (1 + parameters.finer) * columns.width, parameters)
    if many and fit and grid.slopes is None:
        # Hölder's inequality within a cell is all the slack left near the leaves, where most nodes are.
        grid = lowest_grid(task.presolve.additive, encoding, parameters, grid.view, parameters.finer)
        generation = generation.on(grid)
        coarse, columns = columns, columns.widened(generation.pool.width)
        coarse.clear()
        yield from _redraw(generation, columns, splitter)
    if many or columns.count >= parameters.few_columns:
        rounds = min(parameters.most_refits, 3 + columns.count // parameters.many_columns)
        yield from generation.refit(columns, max(target, record.cutoff), rounds, splitter)
    if np.isfinite(generation.best).all():
        dual = generation.dual()
        if task.part[1] > 1:  # parts divide the allocations by the bundle that holds one object
            columns.keep_share(encoding.pivot, *task.part)
        splitter.divide(partial(columns.charge, dual.prices, dual.multipliers), 0, columns.count)
        if many:  # this is short, lowers the bound early, and finds a far better allocation if there is one
            halfway = grid.value_of((dual.log_bound + grid.log_of(max(target, record.cutoff))) / 2)
            yield from _branch(task, record, generation, columns, dual.log_bound, max(target, halfway))
            tighten(max(target, halfway))
        yield from _branch(task, record, generation, columns, dual.log_bound, target)
    columns.clear()
    tighten(target)


def _redraw(generation: ColumnGeneration, columns: ColumnPool, splitter: Splitter) -> Iterator[float]:
    def redraw(first: int, end: int) -> float:
        return ColumnEvaluator(generation.encoding, generation.grid).redraw(columns, first, end)

    batch = generation.parameters.batch * splitter.threads
    for first in range(0, columns.count, batch):
        yield max(splitter.divide(redraw, first, min(first + batch, columns.count)))


def _branch(
    task: Task,
    record: Record,
    generation: ColumnGeneration,
    charged: ColumnPool,
    log_bound: float,
    target: float,
) -> Iterator[float]:
    jobs: list[tuple[tuple[int, int], ...]] = [()]

    def spawn() -> SetPacking:
        exact = Evaluator(task.instance, task.welfare)
        return SetPacking(
            generation.encoding, generation.grid, exact, record, jobs, charged, log_bound, target
        )

    pool = worker_pool(record, jobs, spawn, generation.parameters)
    yield 2.0 * charged.count * charged.width
    while pool.unfinished:
        done = run_slice(pool, task.threads, generation.parameters)
        record.count("nodes", sum(each.collect() for each in pool.workers))
        yield done
