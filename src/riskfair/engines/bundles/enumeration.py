"""Runs the reduced-cost enumeration on threads, within the memory."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from riskfair.engines.bundles._kernels import ColumnEvaluator, ColumnPool, Enumerator
from riskfair.engines.bundles.column_generation import ColumnGeneration, DualSolution
from riskfair.engines.bundles.resources import most_columns, run_slice, worker_pool
from riskfair.engines.common._kernels import Record
from riskfair.engines.common.task import Task
from riskfair.model.arrays import Floats


@dataclass
class Enumeration:
    """If it is complete, it holds every column that scores at least -depth."""

    columns: ColumnPool
    best: Floats  # per group
    depth: float
    complete: bool = False


def enumerate_columns(
    task: Task,
    record: Record,
    generation: ColumnGeneration,
    dual: DualSolution,
    depth: float,
    headroom: float,
    most_found: float = math.inf,
) -> Generator[float, None, Enumeration]:
    """List the columns down to `depth`, or less deep to stay within the memory.

    A long enumeration is given up when columns exceed the pool's best by more than `headroom` in all.
    Any is given up when it holds more than `most_found` columns.
    """
    encoding, parameters, width = generation.encoding, generation.parameters, generation.pool.width
    floors = np.full(len(encoding.counts), -depth)
    choices = (encoding.usable & ~encoding.required).tolist()
    jobs = [(group, required, choices[group]) for group, required in enumerate(encoding.required.tolist())]
    evaluators = [generation.evaluator]

    def spawn() -> Enumerator:
        evaluator = evaluators.pop() if evaluators else ColumnEvaluator(encoding, generation.grid)
        least = generation.least_heights
        return Enumerator(evaluator, record, jobs, dual.prices, dual.multipliers, least, floors)

    pool, most = worker_pool(record, jobs, spawn, parameters), most_columns(task, width, parameters)

    def is_full() -> bool:
        return sum(each.count for each in pool.workers) > most / 8

    found, work = Enumeration(ColumnPool(width), np.full(len(floors), -math.inf), depth), 0.0
    while pool.unfinished:
        beaten = work > generation.work / 4 and np.maximum(found.best, 0) @ encoding.counts > headroom
        if beaten or found.columns.count > most_found:
            return found
        done = run_slice(pool, task.threads, parameters, is_full)
        record.count("bundles", sum(each.collect(found.columns, found.best) for each in pool.workers))
        while found.columns.count > most:
            found.depth -= 0.05 * abs(found.depth) + 1e-5
            floors[:] = -found.depth
            found.columns.keep(floors)
        work += done
        yield done
    found.complete = True
    return found
