"""Prepares the survivors of the exact pass, and runs the search over them on threads."""

from collections.abc import Iterator

import numpy as np

from riskfair._core import Evaluator
from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.bundles._packer import Packer
from riskfair.methods.bundles._shelf import Shelf
from riskfair.methods.bundles.crew import unfinished, work_shift
from riskfair.methods.bundles.grid import FINER, lowest_grid
from riskfair.methods.bundles.pricing import Pricing

MANY = 30_000  # survivors that repay finer cells, and a narrow search before the full one
BATCH = 10_000


def room_for(task: Task, width: int) -> float:
    """How many survivors fit: on a shelf that has room to grow, and in each thread's lists."""
    return task.memory_limit / 2 / (5 * width + 32 + 64 * task.threads)


def pack(task: Task, record: Record, pricing: Pricing, survivors: Shelf, aim: float) -> Iterator[float]:
    """Offer every allocation of the survivors that beats the aim and the cutoff. It empties their shelf."""
    caught, market = survivors, pricing.market
    yield from pricing.refit(survivors, max(aim, record.cutoff), rounds=0)
    # How far the cells overstate an allocation. Every one that is this close to the best is evaluated.
    slack = np.logaddexp.reduce(pricing.heights + pricing.grid.spans) - pricing.grid.level_of(record.cutoff)
    many = survivors.count * max(1, slack / 0.015) ** 2 > MANY
    if many and pricing.grid.slopes is None and survivors.count < room_for(task, (1 + FINER) * caught.width):
        # Hölder's inequality within a cell is all the slack left near the leaves, where most nodes are.
        pricing = pricing.on(lowest_grid(task.instance, market, pricing.grid.view, FINER))
        survivors = Shelf(pricing.pool.width)
        for first in range(0, caught.count, BATCH):
            yield pricing.appraiser.redraw(caught, first, BATCH, survivors)
        caught.clear()
    yield from pricing.refit(survivors, max(aim, record.cutoff), rounds=min(8, 3 + survivors.count // MANY))
    if np.isfinite(pricing.best).all():
        grid, quote = pricing.grid, pricing.quote()
        if task.part[1] > 1:  # parts divide the allocations by the bundle that holds one object
            survivors.keep_share(market.pivot, *task.part)
        survivors.charge(quote.prices, quote.purses)
        if many:  # this is short, lowers the bound early, and finds a far better allocation if there is one
            halfway = grid.value_of((quote.level + grid.level_of(max(aim, record.cutoff))) / 2)
            yield from _search(task, record, pricing, survivors, quote.level, max(aim, halfway))
        yield from _search(task, record, pricing, survivors, quote.level, aim)
    survivors.clear()
    record.tighten(aim)


def _search(
    task: Task, record: Record, pricing: Pricing, charged: Shelf, level: float, aim: float
) -> Iterator[float]:
    jobs: list[tuple[tuple[int, int], ...]] = [()]

    def worker() -> Packer:
        evaluator = Evaluator(task.instance, task.welfare)
        return Packer(pricing.market, pricing.grid, evaluator, record, jobs, charged, level, aim)

    packers = [worker()]
    yield 2.0 * charged.count * charged.width
    while unfinished(packers, jobs):
        done = work_shift(packers, jobs, task.threads, worker, record)
        record.count("nodes", sum(packer.collect() for packer in packers))
        yield done
    record.tighten(aim)
