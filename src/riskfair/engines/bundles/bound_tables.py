"""The plan of the tables over budgets on which the pricing bound rests."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskfair.engines.bundles.encoding import Encoding
from riskfair.engines.bundles.grid import Grid
from riskfair.engines.bundles.parameters import Parameters
from riskfair.model.arrays import Floats, Indices, Singles


@dataclass(frozen=True)
class BoundTables:
    """One group's objects, the likeliest first, because hindsight about those helps a buyer least."""

    lifts: Indices  # (objects, blocks, grades)
    chances: Floats
    prices: Floats  # (objects, all cells)
    multiplier: Floats  # per cell
    windows: Floats  # per cell: with less than this left of her multiplier, the cell hardly counts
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


def tables_of(
    encoding: Encoding,
    grid: Grid,
    duals: tuple[Singles, Singles],
    usual_heights: Singles,
    group: int,
    memory: float,
    parameters: Parameters,
) -> BoundTables:
    """With tables of at most `memory` bytes, if the fewest budgets allow that."""
    lifts, power = grid.lifts[group], len(encoding.agents)
    likelihoods = (lifts * grid.chances).sum(axis=(1, 2)) / lifts.max(axis=(1, 2), initial=1)
    order = np.argsort(-likelihoods, kind="stable")
    order = order[encoding.usable[group] >> order.astype(np.uint64) & np.uint64(1) > 0]
    all_prices = duals[0][: len(lifts)].astype(np.float64)
    prices, multiplier = all_prices[order], duals[1][group].astype(np.float64)

    firsts = [0]
    for cell in range(1, len(multiplier)):
        band = all_prices[:, firsts[-1] : cell + 1]
        spread = (band.sum(axis=0).max() - band.min(axis=1).sum()) / power
        if cell % grid.cells == 0 or spread > parameters.alike:
            firsts.append(cell)
    lasts = np.append(firsts[1:], len(multiplier)) - 1
    band_prices = np.ascontiguousarray(np.minimum.reduceat(prices, firsts, axis=1).T)
    band_levels = (lasts % grid.cells + 1) * grid.rows
    heights = (len(order) + 1) * (band_levels + 1)
    n_budgets = int(np.clip(memory / 4 / heights.sum() // 16 * 16, 32, parameters.most_budgets))

    # Spending until `shares` is left of her multiplier makes even a sure curve earn only its usual share.
    shares = power * np.log(usual_heights.astype(np.float64)) + grid.spans
    shares = np.maximum(shares - np.logaddexp.reduce(shares), -7) / power
    spending = np.maximum(multiplier - shares, all_prices.sum(axis=0) / power)
    units = np.clip(parameters.budget_range * np.maximum.reduceat(spending, firsts), 1e-3, 10) / n_budgets
    rounded = np.floor(np.clip(band_prices / units[:, None] + 0.5, 0, n_budgets)) * units[:, None]
    excess = np.pad(np.maximum(rounded - band_prices, 0), ((0, 0), (0, 1)))
    return BoundTables(
        lifts=np.ascontiguousarray(lifts[order]),
        chances=np.ascontiguousarray(grid.chances[order]),
        prices=np.ascontiguousarray(prices),
        multiplier=multiplier,
        windows=shares - parameters.window,
        starts=np.ascontiguousarray(grid.starts[group]),
        power=power,
        rows=grid.rows,
        cells=grid.cells,
        stride=-(-grid.rows // parameters.samples),
        n_budgets=n_budgets,
        bands=(np.searchsorted(firsts, np.arange(len(multiplier)), side="right") - 1).astype(np.intc),
        band_prices=band_prices,
        units=units,
        bonuses=np.ascontiguousarray(excess[:, ::-1].cumsum(axis=1)[:, ::-1]),
        band_blocks=(lasts // grid.cells).astype(np.intc),
        band_levels=band_levels.astype(np.intc),
        band_starts=np.append(0, heights.cumsum() * n_budgets).astype(np.intp),
    )
