"""Upper bounds on each kind's best score that fall with time, for when the exact pass is out of reach.

Size limits, conflicts and required objects are ignored, which can only raise a best score.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from riskfair.methods._record import Record
from riskfair.methods.base import Task
from riskfair.methods.bundles._ceiling import Ceiling
from riskfair.methods.bundles.crew import unfinished, work_shift
from riskfair.methods.bundles.grid import Grid, Singles, aligned
from riskfair.methods.bundles.market import Market
from riskfair.methods.bundles.pricing import Quote
from riskfair.model.instance import Floats, Indices

MOST_BUDGETS = 96
SAMPLES = 2  # levels that are looked at in each cell
ALIKE = 0.002  # cells share a table while that lowers an agent's share of the prices by less than this
SPREAD = 0.8  # the range of the budgets, against the spending that makes a cell worth its usual share
WINDOW = 0.2  # how far past that spending a branch looks
SLICE = 2e6  # nanoseconds of work between two looks at the record


@dataclass(frozen=True)
class Outlook:
    """One kind's objects, the likeliest first, because hindsight about those helps a buyer least."""

    lifts: Indices  # (objects, blocks, grades)
    chances: Floats
    prices: Floats  # (objects, all cells)
    purse: Floats  # per cell
    windows: Floats  # per cell: with less than this left in her purse, the cell hardly counts
    starts: Indices  # per block
    power: int
    rows: int
    cells: int
    stride: int
    n_budgets: int
    bands: Indices  # per cell: the run of neighbouring cells whose table it shares
    band_prices: Floats  # (bands, objects): the lowest in the band
    units: Floats  # per band: the price that one step of the budget stands for
    bonuses: Floats  # (bands, objects + 1): the most that rounding adds to the prices from an object on
    band_blocks: Indices
    band_levels: Indices
    band_starts: NDArray[np.intp]  # (bands + 1,): where each table lies in a thread's memory


@dataclass
class _Surveyor:
    """One thread. A job is a kind's search and the work to spend on it."""

    record: Record
    tables: Singles
    jobs: list[tuple[Ceiling, float]]
    ceiling: Ceiling | None = field(default=None, init=False)
    owed: float = field(default=0.0, init=False)

    @property
    def busy(self) -> bool:
        return self.ceiling is not None

    def share(self) -> None:
        """A kind's search is not divided."""

    def run(self, budget: float) -> float:
        work = 0.0
        while work < budget and not self.record.stopped:
            if self.ceiling is None:
                try:
                    self.ceiling, self.owed = self.jobs.pop()
                except IndexError:
                    break
                self.ceiling.borrow(self.tables)
            done = self.ceiling.run(min(SLICE, budget))
            work, self.owed = work + done, self.owed - done
            if self.owed <= 0 or self.ceiling.finished:
                self.ceiling = None
        return work


def ceilings(
    task: Task, record: Record, market: Market, grid: Grid, quote: Quote, usual_heights: Singles
) -> Iterator[tuple[float, Floats]]:
    """Yield the work done and a bound on each kind's best score, until the bounds can fall no further.

    `usual_heights` is about what a good bundle's curve is in each cell. It only guides the rounding.
    """
    if grid.slopes is not None:  # Nash welfare has no levels to tabulate
        return
    n_kinds = len(grid.starts)
    threads = min(task.threads, n_kinds)
    room = min(task.memory_limit / 4 / threads, 1e8)
    outlooks = [outlook_of(market, grid, quote, usual_heights, kind, room) for kind in range(n_kinds)]
    size = max(int(outlook.band_starts[-1]) for outlook in outlooks)
    if 4 * size > room:
        return
    searches = [Ceiling(outlook, int(task.memory_limit / 400 / n_kinds)) for outlook in outlooks]
    jobs: list[tuple[Ceiling, float]] = []

    def hire() -> _Surveyor:
        return _Surveyor(record, aligned((size,)), jobs)

    surveyors = [hire()]
    turn = 1.5 * size * grid.lifts.shape[3]  # a few times what filling the tables takes
    while not all(search.finished for search in searches):
        jobs += [(search, turn) for search in searches if not search.finished]
        while unfinished(surveyors, jobs):
            work = work_shift(surveyors, jobs, threads, hire, record)
            yield work, np.array([search.score for search in searches])
        turn *= 1.6


def outlook_of(
    market: Market, grid: Grid, quote: Quote, usual_heights: Singles, kind: int, room: float
) -> Outlook:
    """With tables of at most `room` bytes, if the fewest budgets allow that."""
    lifts, power = grid.lifts[kind], len(market.agents)
    likelihoods = (lifts * grid.chances).sum(axis=(1, 2)) / lifts.max(axis=(1, 2), initial=1)
    order = np.argsort(-likelihoods, kind="stable")
    order = order[market.usable[kind] >> order.astype(np.uint64) & np.uint64(1) > 0]
    all_prices = quote.prices[: len(lifts)].astype(np.float64)
    prices, purse = all_prices[order], quote.purses[kind].astype(np.float64)

    firsts = [0]
    for cell in range(1, len(purse)):
        band = all_prices[:, firsts[-1] : cell + 1]
        if cell % grid.cells == 0 or (band.sum(axis=0).max() - band.min(axis=1).sum()) / power > ALIKE:
            firsts.append(cell)
    lasts = np.append(firsts[1:], len(purse)) - 1
    band_prices = np.ascontiguousarray(np.minimum.reduceat(prices, firsts, axis=1).T)
    band_levels = (lasts % grid.cells + 1) * grid.rows
    heights = (len(order) + 1) * (band_levels + 1)
    n_budgets = int(np.clip(room / 4 / heights.sum() // 16 * 16, 32, MOST_BUDGETS))

    # Spending until `shares` is left in her purse makes even a sure curve earn only the cell's usual share.
    shares = power * np.log(usual_heights.astype(np.float64)) + grid.spans
    shares = np.maximum(shares - np.logaddexp.reduce(shares), -7) / power
    spending = np.maximum(purse - shares, all_prices.sum(axis=0) / power)
    units = np.clip(SPREAD * np.maximum.reduceat(spending, firsts), 1e-3, 10) / n_budgets
    rounded = np.floor(np.clip(band_prices / units[:, None] + 0.5, 0, n_budgets)) * units[:, None]
    excess = np.pad(np.maximum(rounded - band_prices, 0), ((0, 0), (0, 1)))
    return Outlook(
        lifts=np.ascontiguousarray(lifts[order]),
        chances=np.ascontiguousarray(grid.chances[order]),
        prices=np.ascontiguousarray(prices),
        purse=purse,
        windows=shares - WINDOW,
        starts=np.ascontiguousarray(grid.starts[kind]),
        power=power,
        rows=grid.rows,
        cells=grid.cells,
        stride=-(-grid.rows // SAMPLES),
        n_budgets=n_budgets,
        bands=(np.searchsorted(firsts, np.arange(len(purse)), side="right") - 1).astype(np.intc),
        band_prices=band_prices,
        units=units,
        bonuses=np.ascontiguousarray(excess[:, ::-1].cumsum(axis=1)[:, ::-1]),
        band_blocks=(lasts // grid.cells).astype(np.intc),
        band_levels=band_levels.astype(np.intc),
        band_starts=np.append(0, heights.cumsum() * n_budgets).astype(np.intp),
    )
