"""Price the objects, sieve out the bundles that could be in a better allocation, and pack those."""

import math
from collections.abc import Iterator

import numpy as np

from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.bundles.ceiling import ceilings
from riskfair.methods.bundles.grid import grid_of, lowest_grid
from riskfair.methods.bundles.market import MOST_OBJECTS, market_of
from riskfair.methods.bundles.packing import pack
from riskfair.methods.bundles.pricing import Pricing, Quote
from riskfair.methods.bundles.sieving import sieve
from riskfair.model.welfare import Welfare

MOST_AGENTS = 64
MOST_REGIMES = 8
MOST_GRADES = 64
IN_REACH = 32  # past this many objects, the first passes aim at a bound and not at a proof
MOST_RETUNINGS = 4
HEAD_START = 2e7  # nanoseconds of work in which a large but easy problem is simply proven


def serves(task: Task) -> bool:
    instance = task.instance
    return (
        task.welfare is not Welfare.UTILITARIAN
        and 2 <= instance.n_agents <= MOST_AGENTS
        and instance.n_objects <= 4 * MOST_OBJECTS  # the worthless ones take no bit
        and instance.n_regimes <= MOST_REGIMES
        and 2 <= instance.n_grades <= MOST_GRADES
    )


class BundleSearch:
    """It idles until some allocation has a positive value, and for good if the bundles outgrow the memory."""

    def __init__(self, task: Task, record: Record) -> None:
        self.record = record
        self.credit = 0.0  # in nanoseconds of counted work
        self.idle = False
        self.steps = _steps(task, record)

    def run(self, effort: float) -> None:
        self.credit += effort * 1e6
        while self.credit > 0 and not self.record.stopped:
            work = next(self.steps, None)
            self.idle = work is None
            self.credit = 0.0 if work is None else self.credit - work


def _steps(task: Task, record: Record) -> Iterator[float | None]:
    """Yields the work done since the last step, or None while there is nothing to work from."""
    market = market_of(task.instance)
    if market is None or (grid := grid_of(task.instance, market, task.welfare)) is None:
        return
    while not record.cutoff > grid.base or (owners := record.owners) is None:
        yield None
    pricing = Pricing(market, grid, owners)
    while view := pricing.grid.better_view(pricing.heights):
        pricing = Pricing(market, lowest_grid(task.instance, market, view), owners)
    yield from pricing.anneal(record.cutoff)
    proof = _prove(task, record, pricing)
    if len(market.objects) <= IN_REACH:
        yield from proof
        return
    # The less likely an exact pass is to finish, the more work goes to a bound that needs none.
    bounding = _certify(task, record, pricing, pricing.quote())
    share = min(1.2 ** (len(market.objects) - 40), 6.0)
    owed = -HEAD_START * share
    for work in proof:
        yield work
        owed += work * share
        while owed > 0 and (spent := next(bounding, None)) is not None:
            owed -= spent
            yield spent
    yield from bounding


def _certify(task: Task, record: Record, pricing: Pricing, quote: Quote) -> Iterator[float]:
    market, grid = pricing.market, pricing.grid
    for work, scores in ceilings(task, record, market, grid, quote, 2 * pricing.least_heights):
        record.tighten(grid.value_of(quote.level + float(scores @ market.counts)))
        yield work


def _prove(task: Task, record: Record, pricing: Pricing) -> Iterator[float]:
    market, grid = pricing.market, pricing.grid
    surprises = 0
    while True:
        quote, cutoff = pricing.quote(), record.cutoff
        gap = max(0.0, quote.level - grid.level_of(cutoff))
        # For bundles that beat the pool's best, and for the purses, which are rounded up.
        headroom = gap / pricing.rounds + 5e-4 + 1e-4 * len(market.agents)
        depth = gap + headroom
        if len(market.objects) > IN_REACH:
            target = min(grid.level_of(record.bound) - grid.level_of(cutoff), 1.0) / 2.5
            if target > 2 * gap + 0.01:
                headroom, depth = target - gap, (gap - target) / len(market.agents)
        retune = surprises < MOST_RETUNINGS
        catch = yield from sieve(task, record, pricing, quote, depth, headroom if retune else math.inf)
        excess = float(np.maximum(catch.best, 0) @ market.counts)
        if catch.complete:  # each kind's best is now known, or known to be below -depth
            highest = float(np.maximum(catch.best, -catch.depth) @ market.counts)
            record.tighten(grid.value_of(quote.level + highest))
        if excess > headroom:
            surprises += 1
            # Once the prices stand still the pool gets the true best, so this cannot go on for ever.
            yield from pricing.learn(catch.shelf, retune)
        elif catch.depth > excess:
            # An allocation with a bundle that was not caught is worth at most this.
            aim = grid.value_of(quote.level + excess - catch.depth + 1e-9)
            yield from pack(task, record, pricing, catch.shelf, aim)
            if aim <= record.cutoff:
                record.close()
            if record.closed or record.cutoff == cutoff:
                return
            pricing.rescore(pricing.pool)
        elif depth > 0 or catch.depth < depth:
            return
