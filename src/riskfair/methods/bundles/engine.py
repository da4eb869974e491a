"""Price the objects, sieve out the bundles that could be in a better allocation, and pack those."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from riskfair._core import Evaluator
from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.bundles._appraiser import Appraiser
from riskfair.methods.bundles._packer import Packer, priced_table
from riskfair.methods.bundles._shelf import Shelf
from riskfair.methods.bundles._sieve import Sieve
from riskfair.methods.bundles.crew import unfinished, work_shift
from riskfair.methods.bundles.grid import Grid, Singles, grid_of
from riskfair.methods.bundles.market import MOST_OBJECTS, Market, market_of
from riskfair.methods.bundles.pricing import Pricing, Quote
from riskfair.model.instance import Floats
from riskfair.model.welfare import Welfare

MOST_AGENTS = 64
MOST_REGIMES = 8
MOST_GRADES = 64
IN_REACH = 32  # past this many objects, the first passes aim at a bound and not at a proof
ALONE = 500  # survivors that one thread packs before a second could start
MANY = 20_000  # survivors that are worth packing in stages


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
    market = market_of(task.instance)
    if market is None:
        return
    grid = grid_of(task.instance, market, task.welfare)
    if grid is None:
        return
    while not record.cutoff > grid.base or (owners := record.owners) is None:
        yield None
    yield from _Proof(task, record, market, grid, Pricing(market, grid, owners)).steps()


@dataclass
class _Catch:
    """What a pass found: all the bundles that score at least -depth, if it is complete."""

    shelf: Shelf
    best: Floats  # per kind
    depth: float
    complete: bool = False


class _Proof:
    """Its generators yield the work that they do. A level is the log of a value above the grid's base."""

    def __init__(self, task: Task, record: Record, market: Market, grid: Grid, pricing: Pricing) -> None:
        self.task, self.record, self.market, self.grid, self.pricing = task, record, market, grid, pricing
        self.n_agents = len(market.agents)
        self.appraisers = [pricing.appraiser]
        # Single precision errs by less than this in an agent's score: 6e-8 for each product and sum in her
        # curve, and under 4e-5 in the logs, powers and sums that follow. Prices add up exactly.
        self.margin = self.n_agents * (5e-5 + 1.2e-7 * len(market.objects) * task.instance.n_grades)
        # A survivor is held on the shelf, in the table of priced heights, and in each thread's lists.
        self.most_survivors = task.memory_limit / 2 / (10 * len(grid.spans) + 32 + 64 * task.threads)

    def level_of(self, value: float) -> float:
        return math.log(value - self.grid.base) - self.grid.scale - self.margin

    def value_of(self, level: float) -> float:
        return self.grid.base + math.exp(min(level + self.grid.scale + self.margin, 709.7))

    def steps(self) -> Iterator[float]:
        record, pricing, counts = self.record, self.pricing, self.market.counts
        yield from pricing.anneal()
        surprises = 0
        while True:
            quote, cutoff = pricing.quote(), record.cutoff
            gap = max(0.0, quote.level - self.level_of(cutoff))
            headroom = gap / pricing.rounds + 5e-4  # for bundles that beat the pool's best
            depth = gap + headroom
            if len(self.market.objects) > IN_REACH:
                target = min(self.level_of(record.bound) - self.level_of(cutoff), 1.0) / 2.5
                if target > 2 * gap + 0.01:
                    headroom, depth = target - gap, (gap - target) / self.n_agents
            catch = yield from self.sieve(quote, depth, headroom if surprises < 4 else math.inf)
            excess = float(np.maximum(catch.best, 0) @ counts)
            if catch.complete:  # each kind's best is now known, or known to be below -depth
                record.tighten(
                    self.value_of(quote.level + float(np.maximum(catch.best, -catch.depth) @ counts))
                )
            if excess > headroom:
                surprises += 1
                # Once the prices stand still the pool holds the true best, so this cannot go on for ever.
                yield from pricing.learn(catch.shelf, retune=surprises <= 4)
            elif catch.depth > excess:
                # An allocation with a bundle that was not caught is worth at most this.
                aim = self.value_of(quote.level + excess - catch.depth + 1e-9)
                yield from self.pack(catch.shelf, aim)
                if aim <= record.cutoff:
                    record.close()
                if record.closed or record.cutoff == cutoff:
                    return
            elif depth > 0:
                return

    def sieve(self, quote: Quote, depth: float, headroom: float) -> Generator[float, None, _Catch]:
        """Catch the bundles down to `depth`, or less deep to stay within the memory.

        A long pass is given up when bundles exceed the quote by more than `headroom` in all.
        """
        market, record, pricing = self.market, self.record, self.pricing
        floors = np.full(len(market.counts), -depth)
        jobs = [
            (kind, required, usable & ~required)
            for kind, (required, usable) in enumerate(
                zip(market.required.tolist(), market.usable.tolist(), strict=True)
            )
        ]
        while len(self.appraisers) < self.task.threads:
            self.appraisers.append(Appraiser(market, self.grid))
        sieves = [
            Sieve(appraiser, record, jobs, quote.prices, quote.purses, pricing.least_heights, floors)
            for appraiser in self.appraisers
        ]
        catch, work = _Catch(Shelf(pricing.pool.width), np.full(len(floors), -math.inf), depth), 0.0
        while unfinished(sieves, jobs):
            if work > pricing.work / 4 and np.maximum(catch.best, 0) @ market.counts > headroom:
                return catch
            done = work_shift(sieves, jobs, record)
            for sieve in sieves:
                record.count("bundles", sieve.collect(catch.shelf, catch.best))
            while catch.shelf.count > self.most_survivors:
                catch.depth -= 0.05 * abs(catch.depth) + 1e-5
                floors[:] = -catch.depth
                catch.shelf.keep(floors)
            work += done
            yield done
        catch.complete = True
        return catch

    def pack(self, survivors: Shelf, aim: float) -> Iterator[float]:
        """Offer every allocation of the survivors that beats the aim and the cutoff."""
        record, pricing = self.record, self.pricing
        yield from pricing.refit(survivors, self.level_of(max(aim, record.cutoff)))
        if np.isfinite(pricing.best).all():
            quote = pricing.quote()
            if self.task.part[1] > 1:  # parts divide the allocations by the bundle that holds one object
                survivors.keep_share(self.market.pivot, *self.task.part)
            table = priced_table(survivors, quote.prices, quote.purses)
            # The narrow searches are short. They lower the bound early, and find the better allocations.
            for part in (0.5, 0.7) if survivors.count > MANY else ():
                level = (1 - part) * quote.level + part * self.level_of(max(aim, record.cutoff))
                yield from self.pack_above(max(aim, self.value_of(level)), survivors, table, quote)
            yield from self.pack_above(aim, survivors, table, quote)
        record.tighten(aim)

    def pack_above(self, aim: float, survivors: Shelf, table: Singles, quote: Quote) -> Iterator[float]:
        jobs: list[tuple[tuple[int, int], ...]] = [()]
        packers = []
        for _ in range(self.task.threads if survivors.count > ALONE else 1):
            evaluator = Evaluator(self.task.instance, self.task.welfare)
            lowered = quote.level + self.grid.scale + self.margin
            packers.append(
                Packer(
                    self.market, evaluator, self.record, jobs, survivors, table, self.grid.base, lowered, aim
                )
            )
            yield 50.0 * survivors.count
        while unfinished(packers, jobs):
            done = work_shift(packers, jobs, self.record)
            self.record.count("nodes", sum(packer.collect() for packer in packers))
            yield done
        self.record.tighten(aim)
